//! A numbering of all entries of X: each block's lower triangle, column by column.

use faer::Mat;

use crate::conic::form::{Block, Cone, StandardForm};

#[derive(Debug)]
pub(super) struct Cells {
    pub cones: Vec<Cone>,
    starts: Vec<usize>,
}

impl Cells {
    pub fn new(cones: &[Cone]) -> Self {
        let mut starts = vec![0];
        cones.iter().for_each(|cone| starts.push(starts[starts.len() - 1] + cone.packed_size()));
        Self { cones: cones.to_vec(), starts }
    }

    pub fn count(&self) -> usize {
        self.starts[self.cones.len()]
    }

    #[inline]
    pub fn number(&self, block: usize, row: usize, col: usize) -> usize {
        let (cone, row, col) = (self.cones[block], row.max(col), row.min(col));
        self.starts[block] + row + if cone.is_matrix() { col * cone.order() - col * (col + 1) / 2 } else { 0 }
    }

    /// The block, row and column of each.
    pub fn places(&self) -> impl Iterator<Item = [usize; 3]> {
        self.cones.iter().enumerate().flat_map(|(block, cone)| {
            let end = move |col: usize| if cone.is_matrix() { cone.order() } else { col + 1 };
            (0..cone.order()).flat_map(move |col| (col..end(col)).map(move |row| [block, row, col]))
        })
    }

    /// The cell of each position of a form's pattern.
    pub fn of_pattern(&self, form: &StandardForm) -> Vec<usize> {
        let of_block = |block: usize| {
            let positions = form.pattern.positions()[form.pattern.range(block)].iter();
            positions.map(move |position| self.number(block, position.at().0, position.at().1))
        };
        (0..self.cones.len()).flat_map(of_block).collect()
    }

    pub fn matrix(&self, block: usize, values: &[f64]) -> Mat<f64> {
        let n = self.cones[block].order();
        Mat::from_fn(n, n, |i, j| values[self.number(block, i, j)])
    }

    pub fn blocks(&self, values: &[f64]) -> Vec<Block> {
        let block = |(block, cone): (usize, &Cone)| match cone.is_matrix() {
            true => Block::Matrix(self.matrix(block, values)),
            false => Block::Vector(values[self.starts[block]..self.starts[block + 1]].to_vec()),
        };
        self.cones.iter().enumerate().map(block).collect()
    }
}
