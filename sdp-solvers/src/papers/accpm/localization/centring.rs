//! The two loops of Newton's method. Both end on a point whose Gram matrix has just been factored.

use super::{Localization, longest_step};
use crate::step::last_where;

impl<T: Send + Sync> Localization<T> {
    /// Goes to where the multipliers and the slacks are safely inside. False if that fails, or if `give_up` says so.
    pub fn centre_loosely(&mut self, mut give_up: impl FnMut(&Self) -> bool) -> bool {
        const MOST_STEPS: usize = 200;
        for _ in 0..MOST_STEPS {
            let Some(decrement) = self.newton().filter(|_| !give_up(self)) else { return false };
            if decrement <= 2.0 && self.deviations().iter().all(|(_, value)| value.abs() <= 0.8) {
                return true;
            }
            self.advance(self.best_step());
        }
        false
    }

    /// The same by the thesis's Algorithm 1 or 2, to a proximity of θ.
    pub fn centre_closely(&mut self, theta: f64, mut give_up: impl FnMut(&Self) -> bool) -> bool {
        /// Below this proximity, they take the pure Newton step.
        const PURE_STEPS: f64 = 0.75;
        const MOST_STEPS: usize = 500;
        for _ in 0..MOST_STEPS {
            let Some(proximity) = self.newton().filter(|_| !give_up(self)) else { return false };
            if proximity <= theta {
                return true;
            }
            self.advance(if proximity < PURE_STEPS { 1.0 } else { self.best_step() });
        }
        false
    }

    /// The step that minimises the potential, Σ weight · (step · e (1 − e) − ln(1 + step · e)) with e = ±E.
    fn best_step(&self) -> f64 {
        let (deviations, sign) = (self.deviations(), self.centering.sign());
        let slope = |step: f64| -> f64 {
            let term = |e: f64| e * (1.0 - e) - e / (1.0 + step * e);
            deviations.iter().map(|&(weight, value)| weight * term(sign * value)).sum()
        };
        last_where((0.95 * longest_step(&deviations, sign)).min(4.0), |step| slope(step) < 0.0)
    }
}
