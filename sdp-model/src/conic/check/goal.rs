//! What an answer has to achieve.

use super::Reading;
use crate::conic::form::StandardForm;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub reading: Reading,
    pub tolerance: f64,
    /// The constant that the user's objective has besides ⟨C, X⟩.
    pub offset: f64,
    /// An objective that can't be told from zero has no size of its own, and is measured against this.
    pub zero: f64,
}

impl Goal {
    /// Whether an error misses the tolerance, but would do for a nearly optimal answer.
    pub fn is_merely_near(self, error: f64) -> bool {
        error > self.tolerance && error <= super::NEARLY_OPTIMAL
    }

    /// Two errors of objectives that may be off by `doubt`: relative to their size, and as approximations of zero. Either may pass.
    pub fn errors(self, primal: f64, dual: f64, doubt: f64) -> [f64; 2] {
        let size = self.size(primal, dual);
        // A large constant must not excuse an error in the rest.
        let least = doubt / (1.0 + primal.abs() + dual.abs());
        [doubt / size.max(f64::MIN_POSITIVE), (0.5 * size + doubt) / self.zero].map(|error| error.max(least))
    }

    /// The largest `doubt` at which these objectives are within the tolerance.
    pub fn allowed(self, primal: f64, dual: f64) -> f64 {
        let size = self.size(primal, dual);
        (self.tolerance * size)
            .max(self.tolerance * self.zero - 0.5 * size)
            .min(self.tolerance * (1.0 + primal.abs() + dual.abs()))
    }

    fn size(self, primal: f64, dual: f64) -> f64 {
        (primal + self.offset).abs() + (dual + self.offset).abs()
    }
}

impl StandardForm {
    /// The coefficients of one side's objective.
    pub(crate) fn objective_on(&self, side: Reading) -> &[f64] {
        if side == Reading::Primal { &self.cost } else { &self.rhs }
    }

    pub(crate) fn has_objective_on(&self, side: Reading) -> bool {
        self.objective_on(side).iter().any(|&value| value != 0.0)
    }
}
