//! The slack's least eigenvalue, which certifies that R is optimal, and the eigenvectors that give descent if it isn't.

use sdp_linalg::dense::{eigenpairs, eigenvalues};
use sdp_linalg::vector::norm;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use super::layout::Layout;
use super::rows::Symmetric;
use sdp_linalg::Threads;

/// The slack, on the pattern and by rows.
pub(super) struct Spectrum<'a> {
    pub form: &'a StandardForm,
    pub layout: &'a Layout,
    pub values: &'a [f64],
    pub matrix: &'a Symmetric,
    pub threads: Threads,
}

impl Spectrum<'_> {
    /// Small blocks, and full ones, go to a dense decomposition.
    fn is_dense(&self) -> bool {
        let is_dense = |(block, cone): (usize, &sdp_model::Cone)| {
            !cone.is_matrix()
                || cone.order() <= 130
                || 20 * self.form.pattern().range(block).len() > cone.order().pow(2)
        };
        self.form.cones().iter().enumerate().all(is_dense)
    }

    /// A lower bound on the least eigenvalue, or zero. It is within `accuracy`, unless the eigenvalue is well below zero.
    pub fn least(&self, accuracy: f64) -> f64 {
        if !self.is_dense() {
            let ritz = self.matrix.lanczos(self.threads).least(accuracy, 0.25);
            return ritz.value - ritz.residual;
        }
        let of_block = |block: usize| match self.form.pattern().block(block, self.values) {
            sdp_model::Block::Matrix(matrix) => {
                eigenvalues(matrix.as_ref(), Threads::ONE).map_or(f64::NEG_INFINITY, |values| values[0])
            }
            vector => (0..vector.order()).map(|i| vector.get(i, i)).fold(f64::INFINITY, f64::min),
        };
        (0..self.form.cones().len()).map(of_block).fold(f64::INFINITY, f64::min)
    }

    /// Up to `count` new columns for R. Within each block, a column is a unit eigenvector of a negative eigenvalue.
    pub fn negative_directions(&self, count: usize, accuracy: f64) -> Vec<Vec<f64>> {
        if !self.is_dense() {
            let mut recurrence = self.matrix.lanczos(self.threads);
            recurrence.least(accuracy, 0.5);
            let vector = recurrence.least_vector();
            let length = norm(&vector);
            return if length > 0.0 {
                vec![vector.iter().map(|value| value / length).collect()]
            } else {
                Vec::new()
            };
        }
        // The blocks share the columns.
        let mut columns = vec![vec![0.0; self.layout.order()]; count];
        for block in 0..self.form.cones().len() {
            match self.form.pattern().block(block, self.values) {
                sdp_model::Block::Matrix(matrix) => {
                    let Some((values, vectors)) = eigenpairs(matrix.as_ref()) else { continue };
                    for (k, column) in
                        columns.iter_mut().enumerate().take(values.partition_point(|&value| value < 0.0))
                    {
                        self.layout
                            .rows_of(block)
                            .zip(vectors.col_as_slice(k))
                            .for_each(|(i, value)| column[i] = *value);
                    }
                }
                vector => self
                    .layout
                    .rows_of(block)
                    .enumerate()
                    .for_each(|(k, i)| columns[0][i] = f64::from(vector.get(k, k) < 0.0)),
            }
        }
        columns.retain(|column| norm(column) > 0.0);
        columns
    }
}
