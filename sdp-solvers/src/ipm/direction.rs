//! A step from an iterate.

use sdp_linalg::real::Real;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

/// A direction. The cones hold the whole of ΔX, and `dx` is its samples.
pub(crate) struct Direction<T = f64> {
    pub dx: Vec<T>,
    pub dy: Vec<T>,
    pub dz: Vec<T>,
    /// ΔZ without the rows that cones apply by their factors.
    pub(super) sparse_dz: Vec<T>,
}

impl<T: Real> Direction<T> {
    pub fn zero(form: &StandardForm) -> Self {
        let zeros = || vec![T::ZERO; form.cost().len()];
        Self { dx: zeros(), dy: vec![T::ZERO; form.rows()], dz: zeros(), sparse_dz: zeros() }
    }
}
