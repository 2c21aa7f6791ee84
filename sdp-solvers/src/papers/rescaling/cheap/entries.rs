//! A non-negative block, whose entries are their own small blocks.

use super::{Blocks, Part};

pub(super) struct Entries(Vec<f64>);

impl Entries {
    pub fn new(order: usize) -> Self {
        Self(vec![1.0; order])
    }
}

impl Blocks for Entries {
    fn reset(&mut self) {
        self.0.fill(1.0);
    }

    fn sum(&self) -> Part {
        Part::Diagonal(self.0.clone())
    }

    fn spread(&self, slack: &Part) -> Part {
        Part::Diagonal(self.0.iter().zip(slack.diagonal()).map(|(y, s)| y * y * s).collect())
    }

    fn rates(&self, slack: &Part) -> Option<Vec<f64>> {
        Some(self.0.iter().zip(slack.diagonal()).map(|(y, s)| 1.0 - y * s).collect())
    }

    fn advance(&mut self, slack: &Part, length: f64) -> Option<()> {
        self.0.iter_mut().zip(slack.diagonal()).for_each(|(y, s)| *y *= 1.0 + length * (1.0 - *y * s));
        Some(())
    }
}
