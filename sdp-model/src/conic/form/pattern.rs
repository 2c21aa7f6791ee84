//! The positions at which a problem's matrices may be non-zero.

use std::ops::Range;

use super::{Block, Cone, Position, Sparse};

/// The union of the diagonal and of the sparsity of C and every Aᵢ, block by block and column by column.
///
/// C, the Aᵢ and the dual slack are all plain vectors over it, so that the maps between them are
/// products with one sparse matrix, whatever the blocks are.
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    pub(super) cones: Vec<Cone>,
    pub(super) starts: Vec<usize>,
    pub(super) positions: Vec<Position>,
}

impl Pattern {
    /// Every position, in order.
    pub fn positions(&self) -> &[Position] {
        &self.positions
    }

    /// The indices of the positions of one block.
    pub fn range(&self, block: usize) -> Range<usize> {
        self.starts[block]..self.starts[block + 1]
    }

    /// The block that the position with this index lies in.
    pub fn block_of(&self, index: usize) -> usize {
        self.starts.partition_point(|&start| start <= index) - 1
    }

    /// The index of an entry in a block's lower triangle, if the pattern has it.
    pub(crate) fn index_of(&self, block: usize, row: usize, col: usize) -> Option<usize> {
        let own = &self.positions[self.range(block)];
        let found = own.binary_search_by_key(&(col, row), |position| (position.at().1, position.at().0));
        found.ok().map(|k| self.starts[block] + k)
    }

    /// The identity of every block's cone, or the centre that stands for one.
    pub fn identity(&self) -> Vec<f64> {
        let of_block = |(block, cone): (usize, &Cone)| {
            let (cone, positions) = (*cone, &self.positions[self.range(block)]);
            positions.iter().map(move |position| {
                let (row, col) = position.at();
                if row == col { cone.oracles().centre(row, false) } else { 0.0 }
            })
        };
        self.cones.iter().enumerate().flat_map(of_block).collect()
    }

    /// Gershgorin's interval, which holds every eigenvalue of a matrix on the pattern.
    pub fn spectral_bounds(&self, values: &[f64]) -> (f64, f64) {
        let mut bounds = (f64::INFINITY, f64::NEG_INFINITY);
        for (block, cone) in self.cones.iter().enumerate() {
            let mut discs = vec![(0.0, 0.0); cone.order()];
            for index in self.range(block) {
                match self.positions[index].at() {
                    (row, col) if row == col => discs[row].0 = values[index],
                    (row, col) => [row, col].into_iter().for_each(|i| discs[i].1 += values[index].abs()),
                }
            }
            for (centre, radius) in discs {
                bounds = (bounds.0.min(centre - radius), bounds.1.max(centre + radius));
            }
        }
        bounds
    }

    /// The vector whose dot product with a matrix M on the pattern is ⟨M, X⟩.
    pub fn sample(&self, x: &[Block]) -> Vec<f64> {
        let mut samples = self.entries(x);
        samples
            .iter_mut()
            .zip(&self.positions)
            .for_each(|(sample, position)| *sample *= position.multiplicity());
        samples
    }

    /// The entries that blocks have at the positions.
    pub fn entries(&self, blocks: &[Block]) -> Vec<f64> {
        let mut entries = Vec::with_capacity(self.positions.len());
        blocks
            .iter()
            .enumerate()
            .for_each(|(block, value)| value.entries_at(&self.positions[self.range(block)], &mut entries));
        entries
    }

    /// A matrix on the pattern, whose large sparse blocks stay sparse.
    pub fn compact_blocks(&self, values: &[f64]) -> Vec<Block> {
        (0..self.cones.len()).map(|block| self.compact_block(block, &values[self.range(block)])).collect()
    }

    /// One block of it, from that block's `own` values.
    pub(crate) fn compact_block(&self, block: usize, own: &[f64]) -> Block {
        let (cone, positions) = (self.cones[block], &self.positions[self.range(block)]);
        let order = cone.order();
        if cone.is_matrix() && order > Sparse::LEAST_ORDER && 20 * positions.len() <= order * order {
            return Block::Sparse(Sparse { order, positions: positions.to_vec(), values: own.to_vec() });
        }
        let mut dense = Block::zero(cone);
        positions.iter().zip(own).for_each(|(at, &value)| dense.add(at.at().0, at.at().1, value));
        dense
    }

    /// The dense form of one block of a matrix on the pattern.
    pub fn block(&self, block: usize, values: &[f64]) -> Block {
        let mut dense = Block::zero(self.cones[block]);
        self.add_to(block, 1.0, values, &mut dense);
        dense
    }

    /// The dense form of a matrix on the pattern.
    pub fn blocks(&self, values: &[f64]) -> Vec<Block> {
        (0..self.cones.len()).map(|block| self.block(block, values)).collect()
    }

    pub(crate) fn add_to(&self, block: usize, factor: f64, values: &[f64], dense: &mut Block) {
        for index in self.range(block) {
            let (row, col) = self.positions[index].at();
            dense.add(row, col, factor * values[index]);
        }
    }

    /// The factor that turns the entry at `index` into a coordinate in an orthonormal basis.
    #[inline]
    pub(crate) fn isometry(&self, index: usize) -> f64 {
        let position = self.positions[index];
        if position.row == position.col { 1.0 } else { std::f64::consts::SQRT_2 }
    }

    /// The Frobenius norm of a matrix given by its entries on the pattern.
    pub fn norm(&self, entries: impl Iterator<Item = (usize, f64)> + Clone) -> f64 {
        let scale = sdp_linalg::vector::largest(entries.clone().map(|(_, value)| value));
        if scale == 0.0 {
            return 0.0;
        }
        let squares =
            entries.map(|(index, value)| self.positions[index].multiplicity() * (value / scale).powi(2));
        scale * squares.sum::<f64>().sqrt()
    }
}
