//! A semidefinite cut Σ uᵢBᵢ ⪯ D. Symmetric matrices are packed so that ⟨·,·⟩ is the dot product.

use std::f64::consts::SQRT_2;

use faer::{Mat, MatRef};

use sdp_linalg::simd::{axpy, dot, vectorized};

#[derive(Clone)]
pub(super) struct Cut {
    pub order: usize,
    /// Row i is Bᵢ, packed.
    pub columns: Mat<f64>,
    /// D, packed.
    pub constant: Vec<f64>,
}

impl Cut {
    /// Σ uᵢBᵢ, packed.
    pub fn image(&self, point: &[f64]) -> Vec<f64> {
        vectorized(
            #[inline(always)]
            || (0..self.constant.len()).map(|k| dot(self.columns.col_as_slice(k), point)).collect(),
        )
    }

    /// D − Σ uᵢBᵢ, packed.
    pub fn slack(&self, point: &[f64]) -> Vec<f64> {
        self.image(point).into_iter().zip(&self.constant).map(|(image, d)| d - image).collect()
    }

    /// Adds the cut, weighted by a packed multiplier, to the linear cut `sum`.
    pub fn add_weighted(&self, multiplier: &[f64], sum: &mut Self) {
        vectorized(
            #[inline(always)]
            || {
                for (k, &weight) in multiplier.iter().enumerate() {
                    axpy(weight, self.columns.col_as_slice(k), sum.columns.col_as_slice_mut(0));
                }
            },
        );
        sum.constant[0] += dot(multiplier, &self.constant);
    }

    /// The linear cut 0 ≤ 0.
    pub fn zero(dimension: usize) -> Self {
        Self { order: 1, columns: Mat::zeros(dimension, 1), constant: vec![0.0] }
    }
}

/// The row, column and factor of each packed entry.
pub(super) fn packed_entries(order: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..order).flat_map(move |j| (j..order).map(move |i| (i, j, if i == j { 1.0 } else { SQRT_2 })))
}

pub(super) fn pack(matrix: MatRef<'_, f64>) -> Vec<f64> {
    packed_entries(matrix.nrows()).map(|(i, j, factor)| factor * matrix[(i, j)]).collect()
}

pub(super) fn unpack(order: usize, packed: &[f64]) -> Mat<f64> {
    let mut matrix = Mat::zeros(order, order);
    for ((i, j, factor), value) in packed_entries(order).zip(packed) {
        (matrix[(i, j)], matrix[(j, i)]) = (value / factor, value / factor);
    }
    matrix
}

/// The matrix K for which Kᵀ takes a packed M to the packed RᵀMR.
pub(super) fn congruence(root: &Mat<f64>) -> Mat<f64> {
    let order = root.nrows();
    let size = order * (order + 1) / 2;
    let mut matrix = Mat::zeros(size, size);
    for (k, (i, j, factor)) in packed_entries(order).enumerate() {
        let (left, right, mut rest) =
            (root.col_as_slice(i), root.col_as_slice(j), matrix.col_as_slice_mut(k));
        for b in 0..order {
            let run = rest.split_off_mut(..order - b).unwrap_or_default();
            let (to_left, to_right) = (factor / SQRT_2 * right[b], factor / SQRT_2 * left[b]);
            for (out, (left, right)) in run.iter_mut().zip(left[b..].iter().zip(&right[b..])) {
                *out = to_left * left + to_right * right;
            }
            run[0] /= SQRT_2;
        }
    }
    matrix
}
