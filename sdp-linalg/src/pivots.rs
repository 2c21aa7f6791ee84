//! Cholesky's method on a semidefinite matrix with a unit diagonal, leaving out the rows that depend on earlier ones.

use faer::linalg::cholesky::llt::factor::LltRegularization;

/// Pivots below `least` are replaced by one so large that their rows drop out of every solve.
#[derive(Clone, Copy)]
pub(crate) struct Skipping {
    pub least: f64,
}

impl Skipping {
    pub fn regularization(self) -> LltRegularization<f64> {
        LltRegularization { dynamic_regularization_delta: 1e200, dynamic_regularization_epsilon: self.least }
    }

    /// Whether this diagonal entry of the factor is the root of a pivot that was not replaced.
    pub fn has_kept(self, diagonal: f64) -> bool {
        (0.5 * self.least.sqrt()..2.0).contains(&diagonal)
    }
}
