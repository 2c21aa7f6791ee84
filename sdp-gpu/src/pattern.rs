//! The way between values on a symmetric pattern, which the processor holds, and dense matrices on the card.

use sdp_linalg::sparse::Position;

use crate::Matrix;
use crate::card::{Array, Card};

pub struct Pattern {
    count: usize,
    positions: Array<u64>,
    values: Array<f64>,
}

/// A position as the kernels' `Spot`.
pub(crate) fn spot(Position { row, col }: Position) -> u64 {
    u64::from(row) | u64::from(col) << 32
}

impl Pattern {
    pub fn new(card: &Card, positions: &[Position]) -> Self {
        let (count, spots) = (positions.len(), positions.iter().copied().map(spot).collect::<Vec<_>>());
        Self { count, positions: Array::of(card, &spots), values: Array::zeros(card, count) }
    }

    /// Makes `out` the symmetric matrix with these `values`.
    pub fn scatter(&mut self, values: &[f64], out: &mut Matrix) {
        self.values.write(values);
        out.clear();
        self.launch("scatter", out);
    }

    /// The vector whose dot product with values on the pattern is the inner product with `matrix`.
    pub fn sample(&mut self, matrix: &Matrix, out: &mut [f64]) {
        self.launch("sample", matrix);
        self.values.read(out);
    }

    fn launch(&self, kernel: &str, matrix: &Matrix) {
        let arguments =
            [self.positions.address(), self.values.address(), matrix.rows() as u64, matrix.values.address()];
        matrix.card().launch_for_each(kernel, self.count, &arguments);
    }
}
