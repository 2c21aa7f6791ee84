//! A step from an iterate.

use sdp_linalg::real::Real;
use sdp_linalg::simd::axpy;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

/// A direction. The cones hold the whole of ΔX, and `dx` is its samples.
pub(crate) struct Direction<T = f64> {
    pub dx: Vec<T>,
    pub dy: Vec<T>,
    pub dz: Vec<T>,
    /// ΔZ without the rows that cones apply by their factors.
    pub(super) sparse_dz: Vec<T>,
    /// Δτ and Δκ of the homogeneous embedding, over τ.
    pub(super) d_tau: f64,
    pub(super) d_kappa: f64,
}

impl<T: Real> Direction<T> {
    pub fn zero(form: &StandardForm) -> Self {
        let zeros = || vec![T::ZERO; form.cost().len()];
        Self {
            dx: zeros(),
            dy: vec![T::ZERO; form.rows()],
            dz: zeros(),
            sparse_dz: zeros(),
            d_tau: 0.0,
            d_kappa: 0.0,
        }
    }

    pub(super) fn parts(&self) -> [&[T]; 4] {
        [&self.dx, &self.dy, &self.dz, &self.sparse_dz]
    }

    pub(super) fn parts_mut(&mut self) -> [&mut [T]; 4] {
        [&mut self.dx, &mut self.dy, &mut self.dz, &mut self.sparse_dz]
    }

    pub(super) fn add(&mut self, weight: f64, other: &Self) {
        self.parts_mut()
            .into_iter()
            .zip(other.parts())
            .for_each(|(own, other)| axpy(weight.into(), other, own));
    }
}
