//! The primal and the dual logarithmic barrier methods of Kočvara, *Algorithms for linear SDP*.
//!
//! For μ = 1 / t, one minimises t ⟨C, X⟩ − ln det X subject to the rows, and the other maximises
//! t bᵀy + ln det(C − Aᵀy). Both take damped Newton steps, and cut μ by the share θ once the decrement is at most τ.
//! With τ < 1, the multipliers of such a step are a feasible point of the other side.

mod dual;
mod primal;
#[cfg(test)]
mod tests;

use sdp_model::{Canonical, Monitor, Outcome, Result};

use crate::dual_scaling;
use crate::papers::rescaling;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Side {
    Primal,
    Dual,
}

#[derive(Clone, Copy)]
pub(crate) struct LogBarrier {
    pub tau: f64,
    pub theta: f64,
}

impl LogBarrier {
    pub fn solve(self, side: Side, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        match side {
            Side::Primal => rescaling::solve_sparse(problem, &self, monitor),
            Side::Dual => {
                let patience = 100 + (10.0 / self.theta).min(1e6) as usize;
                dual_scaling::ascend(problem, monitor, patience, &mut |ascent, monitor| {
                    self.dual_step(ascent, monitor)
                })
            }
        }
    }

    /// The t for the next step, given the decrement at the present one.
    fn next_t(self, t: f64, decrement: f64, monitor: &mut Monitor<'_>) -> f64 {
        let is_centred = decrement <= self.tau;
        monitor.count("newton_steps", 1);
        monitor.count("barrier_updates", usize::from(is_centred));
        if is_centred { t / (1.0 - self.theta) } else { t }
    }
}
