//! The six error measures of the seventh DIMACS implementation challenge.

use std::fmt;

use sdp_linalg::vector::{largest, norm};

use super::Reading;
use super::measures::Measures;
use crate::conic::form::StandardForm;

/// The denominators of the relative infeasibilities: 1 plus the largest entry of b, and of C.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    pub rhs: f64,
    pub cost: f64,
}

impl Scales {
    pub fn of(form: &StandardForm) -> Self {
        Self { rhs: 1.0 + largest(form.rhs.iter().copied()), cost: 1.0 + largest(form.cost.iter().copied()) }
    }
}

/// How far a point is from optimal, by the six DIMACS measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Errors(pub(crate) [f64; 6]);

impl Errors {
    /// In the usual order: the rows' residual, X's distance from its cone, the dual residual,
    /// Z's distance from its cone, the gap between the objectives, and ⟨X, Z⟩. Each is relative.
    pub fn to_array(self) -> [f64; 6] {
        self.0
    }

    /// The largest magnitude among them. A point that holds NaN is infinitely wrong.
    pub fn worst(self) -> f64 {
        Some(largest(self.0)).filter(|worst| !worst.is_nan()).unwrap_or(f64::INFINITY)
    }

    pub(super) fn of(form: &StandardForm, measures: &Measures<'_>) -> Self {
        let (scales, sampled, (primal, dual)) = (Scales::of(form), measures.sampled(), measures.objectives);
        let gap_scale = 1.0 + primal.abs() + dual.abs();
        let mismatch = form.pattern.norm(sampled.dual_residual.iter().copied().enumerate());
        Self([
            norm(sampled.primal_residual) / scales.rhs,
            measures.outside(Reading::Primal) / scales.rhs,
            mismatch.hypot(norm(&measures.off_pattern)) / scales.cost,
            measures.outside(Reading::Dual) / scales.cost,
            measures.gap / gap_scale,
            measures.complementarity / gap_scale,
        ])
    }
}

impl fmt::Display for Errors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|error| format!("{error:.1e}")).join(" "))
    }
}
