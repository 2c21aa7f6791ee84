//! The start (ρ I, σ I), which must be larger than a solution. From a smaller one, the steps shrink in proportion.
//!
//! The data don't show how large a solution is, and on control problems it is far larger. The iterates do. Both residuals and τ
//! fall by the same factor, so with the degree n, every solution has
//!
//! ```text
//! tr X / ρ + tr Z / σ ≤ 2 n + tr X* / ρ + tr Z* / σ
//! ```

use sdp_linalg::simd::dot;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use crate::ipm::iterate::Iterate;
use crate::ipm::start::Start;

/// The start grows once the left side exceeds this many times n. Above 4, that proves it too small. More spares a start that is
/// nearly large enough.
const OUTGROWN: f64 = 10.0;

/// Each digit of ρ σ costs a few steps.
const GROWTH: f64 = 100.0;

/// An infeasible problem outgrows every start, and its ray shows only if the run goes on.
const MOST_GROWTHS: usize = 3;

pub(super) struct Envelope {
    /// ρ and σ.
    sizes: (f64, f64),
    growths: usize,
    /// I on the pattern.
    identity: Vec<f64>,
}

impl Envelope {
    pub fn new(form: &StandardForm, sizes: (f64, f64)) -> Self {
        Self { sizes, growths: 0, identity: form.pattern().identity() }
    }

    pub fn start(&self, form: &StandardForm) -> Start {
        Start::multiples(form, self.sizes.0, self.sizes.1)
    }

    /// Grows, and says so, if the iterate shows that no solution lies within it.
    pub fn grow_around(&mut self, iterate: &Iterate<'_>) -> bool {
        let (rho, sigma) = self.sizes;
        let size = dot(&self.identity, &iterate.x) / rho + dot(&self.identity, &iterate.z) / sigma;
        let grows = size > OUTGROWN * iterate.degree && self.growths < MOST_GROWTHS;
        if grows {
            (self.sizes, self.growths) = ((GROWTH * rho, GROWTH * sigma), self.growths + 1);
        }
        grows
    }
}
