//! Which small blocks make up a matrix.

use std::ops::Range;

use faer::Mat;
use sdp_linalg::Threads;

use super::entries::Entries;
use super::pairs::Pairs;
use super::parts::Parts;
use super::subsets::Subsets;
use super::{Blocks, Dominance};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Entries,
    Semidefinite,
    Pairs(Dominance),
}

/// The indices are cut into consecutive parts, and there is a small block on each choice of `width` parts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cover {
    order: usize,
    parts: usize,
    width: usize,
    shape: Shape,
    per_index: f64,
}

impl Cover {
    pub fn factor_width(order: usize, width: usize, parts: usize) -> Self {
        let parts = parts.min(order);
        if parts <= width {
            return Self::whole(order);
        }
        let shape =
            if (parts, width) == (order, 2) { Shape::Pairs(Dominance::Scaled) } else { Shape::Semidefinite };
        Self { order, parts, width, shape, per_index: binomial(parts - 1, width - 1) }
    }

    pub fn dominant(order: usize, dominance: Dominance) -> Self {
        if order == 1 {
            return Self::whole(order);
        }
        Self { order, parts: order, width: 2, shape: Shape::Pairs(dominance), per_index: (order - 1) as f64 }
    }

    pub fn whole(order: usize) -> Self {
        Self { order, parts: 1, width: 1, shape: Shape::Semidefinite, per_index: 1.0 }
    }

    pub(super) fn entries(order: usize) -> Self {
        Self { shape: Shape::Entries, ..Self::whole(order) }
    }

    /// This cone as it acts on a direction in a basis that makes the direction diagonal: like C times −log det.
    pub fn aligned(self) -> Self {
        /// A larger C would ask for a centring closer than rounding allows.
        const MOST_PER_INDEX: f64 = 1e6;
        Self { per_index: self.per_index.min(MOST_PER_INDEX), ..Self::whole(self.order) }
    }

    pub fn order(&self) -> usize {
        self.order
    }

    /// C, the number of small blocks that hold an index.
    pub fn per_index(&self) -> f64 {
        self.per_index
    }

    /// w, the share of those that also hold a given index of another part.
    pub fn overlap(&self) -> f64 {
        if self.parts == 1 { 1.0 } else { (self.width - 1) as f64 / (self.parts - 1) as f64 }
    }

    /// The number of small blocks, and their largest order.
    pub fn size(&self) -> (f64, usize) {
        (binomial(self.parts, self.width), (self.width * self.order).div_ceil(self.parts))
    }

    pub fn has_single_indices(&self) -> bool {
        self.parts == self.order
    }

    /// The indices of a part.
    pub fn part(&self, part: usize) -> Option<Range<usize>> {
        (part < self.parts).then(|| part * self.order / self.parts..(part + 1) * self.order / self.parts)
    }

    /// Passes on the indices of each small block, ascending.
    pub fn for_each_set(&self, mut visit: impl FnMut(&[usize])) {
        let (mut chosen, mut set): (Vec<usize>, _) = ((0..self.width).collect(), Vec::new());
        loop {
            set.clear();
            set.extend(chosen.iter().filter_map(|&part| self.part(part)).flatten());
            visit(&set);
            let Some(last) = (0..self.width).rfind(|&i| chosen[i] < self.parts - self.width + i) else {
                return;
            };
            chosen[last] += 1;
            (last + 1..self.width).for_each(|i| chosen[i] = chosen[i - 1] + 1);
        }
    }

    /// Multiplies the entries whose row and column lie in different parts.
    pub(super) fn weigh_between_parts(&self, matrix: &mut Mat<f64>, weight: f64) {
        for part in (0..).map_while(|part| self.part(part)) {
            for j in part.clone() {
                let (above, rest) = matrix.col_as_slice_mut(j).split_at_mut(part.start);
                [above, &mut rest[part.len()..]]
                    .into_iter()
                    .for_each(|values| values.iter_mut().for_each(|value| *value *= weight));
            }
        }
    }

    pub(super) fn blocks(&self, threads: Threads) -> Box<dyn Blocks> {
        match self.shape {
            Shape::Entries => Box::new(Entries::new(self.order)),
            Shape::Pairs(dominance) => Box::new(Pairs::new(self.order, dominance)),
            Shape::Semidefinite if self.parts > 1 && self.has_single_indices() => {
                Box::new(Subsets::new(*self, threads))
            }
            Shape::Semidefinite => Box::new(Parts::new(*self, threads)),
        }
    }
}

/// C(n, k).
fn binomial(n: usize, k: usize) -> f64 {
    (1..=k.min(n - k)).fold(1.0, |count, i| count * (n + 1 - i) as f64 / i as f64).round()
}
