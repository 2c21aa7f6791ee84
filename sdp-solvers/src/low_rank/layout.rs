//! Where the indices of all the blocks stand among the rows of R. A non-negative entry is a row's squared length.

use std::ops::Range;

use sdp_model::internal::methods::*;
use sdp_model::{Block, Factor, StandardForm};

use super::rows::Rows;
use sdp_linalg::simd::dot;

pub(super) struct Layout {
    /// Where each block's indices start among all, and where they end.
    pub firsts: Vec<usize>,
    /// The row of each index.
    pub places: Vec<u32>,
}

impl Layout {
    pub fn new(form: &StandardForm) -> Self {
        let mut firsts = vec![0];
        form.cones().iter().for_each(|cone| firsts.push(firsts[firsts.len() - 1] + cone.order()));
        Self { places: (0..firsts[firsts.len() - 1] as u32).collect(), firsts }
    }

    pub fn order(&self) -> usize {
        self.places.len()
    }

    pub fn rows_of(&self, block: usize) -> impl Iterator<Item = usize> {
        let range: Range<usize> = self.firsts[block]..self.firsts[block + 1];
        self.places[range].iter().map(|&place| place as usize)
    }

    /// The two rows of each position of the pattern.
    pub fn ends(&self, form: &StandardForm) -> Vec<[u32; 2]> {
        let of_block = |block: usize| {
            let positions = form.pattern().positions()[form.pattern().range(block)].iter();
            positions.map(move |at| [at.row, at.col].map(|i| self.places[self.firsts[block] + i as usize]))
        };
        (0..form.cones().len()).flat_map(of_block).collect()
    }

    /// The blocks of X, from the first `rank` columns.
    pub fn blocks(&self, form: &StandardForm, factor: &Rows, rank: usize) -> Vec<Block> {
        let of_block = |(block, cone): (usize, &sdp_model::Cone)| {
            let rows = self.rows_of(block).map(|i| &factor.row(i)[..rank]);
            if !cone.is_matrix() {
                return Block::Vector(rows.map(|row| dot(row, row)).collect());
            }
            let mut entries = Vec::with_capacity(cone.order() * rank);
            rows.for_each(|row| entries.extend_from_slice(row));
            Block::Factor(Factor::from_rows(cone.order(), entries))
        };
        form.cones().iter().enumerate().map(of_block).collect()
    }
}
