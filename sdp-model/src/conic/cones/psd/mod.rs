//! Positive semidefinite matrices, a cone that is its own dual. Each index has a unit, since D X D keeps X inside.

mod distance;
mod projection;

use std::f64::consts::SQRT_2;

use faer::Mat;
pub use projection::Spectrum;
use sdp_linalg::Threads;
use sdp_linalg::dense::{Cholesky, Kernels, factor_of, symmetrize_with};
use sdp_linalg::real::Wide;
use sdp_linalg::vector::largest;

use super::{Block, Family, Geometry, Oracles};

pub(super) struct Psd;

impl Geometry for Psd {
    fn centre(&self, _: usize, _: bool) -> f64 {
        1.0
    }

    fn is_signed(&self, _: usize) -> bool {
        true
    }

    fn must_vanish(&self, (row, col): (usize, usize), is_zero: &dyn Fn(usize) -> bool, _: bool) -> bool {
        is_zero(row) || is_zero(col)
    }

    fn distance(&self, value: &Block, _: bool, allowed: f64, threads: Threads) -> f64 {
        distance::of(value, allowed, threads)
    }

    /// The least power of ten by which a shift gives the matrix a Cholesky factor.
    fn distance_in_full(&self, [head, tail]: [&Block; 2], threads: Threads) -> Option<f64> {
        let (n, entry) = (head.order(), |i: usize, j: usize| Wide::sum_of(head.get(i, j), tail.get(i, j)));
        let size = largest((0..n).map(|i| head.get(i, i))).max(1e-100);
        let mut shifts = (-32..20).map(|digits| if digits < -31 { 0.0 } else { size * 10_f64.powi(digits) });
        let is_enough = |&shift: &f64| {
            let mut shifted = Mat::from_fn(n, n, |i, j| entry(i, j) + (shift * f64::from(i == j)).into());
            Wide::factor(&mut Cholesky::new(0), shifted.as_mut(), false, threads)
        };
        Some(shifts.find(is_enough).unwrap_or(f64::INFINITY))
    }

    /// The matrix is scaled to diagonal terms of 1, so that small indices count as much as large ones.
    fn nearly_contains(
        &self,
        value: &Block,
        terms: &Block,
        share: f64,
        is_dual: bool,
        threads: Threads,
    ) -> bool {
        let relative = |i: usize, j: usize| match value.get(i, j) {
            0.0 => 0.0,
            entry => entry / (terms.get(i, i).abs().sqrt() * terms.get(j, j).abs().sqrt()),
        };
        let loosened = |i: usize, j: usize| relative(i, j) + if i == j { share } else { 0.0 };
        matches!(value, Block::Factor(_))
            || ((0..value.order()).all(|i| loosened(i, i) >= 0.0)
                && self.outside(&value.mapped(loosened), is_dual, 0.0, threads) == 0.0)
    }
}

impl Oracles for Psd {
    fn family(&self) -> Family<'_> {
        Family::Psd
    }

    /// A method that projects again and again keeps its own [`Spectrum`].
    fn project(&self, v: &[f64], x: &mut [f64]) {
        if Spectrum::new((2 * v.len()).isqrt()).project(v, x, 0.0, Threads::ONE).is_none() {
            x.fill(f64::NAN);
        }
    }

    fn barrier(&self, x: &Block) -> f64 {
        let factor = factor_of(&x.clone().into_matrix());
        factor.map_or(f64::INFINITY, |factor| (0..x.order()).map(|i| -2.0 * factor[(i, i)].ln()).sum())
    }
}

/// Fills both triangles with `sign` times the packed matrix.
pub fn unpack(mut packed: &[f64], sign: f64, matrix: &mut Mat<f64>) {
    for j in 0..matrix.ncols() {
        let column = &mut matrix.col_as_slice_mut(j)[j..];
        let own = packed.split_off(..column.len()).unwrap_or_default();
        column.iter_mut().zip(own).for_each(|(entry, value)| *entry = value * (sign / SQRT_2));
        column[0] = sign * own[0];
    }
    symmetrize_with(matrix, |lower, _| lower);
}

/// The lower triangle by columns, times √2 off the diagonal, so that inner products are kept.
pub fn pack(matrix: &Mat<f64>, mut packed: &mut [f64]) {
    for j in 0..matrix.ncols() {
        let column = &matrix.col_as_slice(j)[j..];
        let own = packed.split_off_mut(..column.len()).unwrap_or_default();
        own.iter_mut().zip(column).for_each(|(value, entry)| *value = entry * SQRT_2);
        own[0] = column[0];
    }
}
