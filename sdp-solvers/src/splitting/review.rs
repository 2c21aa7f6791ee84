//! When to stop.

use std::ops::ControlFlow;

use sdp_linalg::vector::{fast_dot, largest, magnitude};
use sdp_model::internal::Sampled;
use sdp_model::internal::methods::*;
use sdp_model::{Halt, Iteration, Monitor};

use super::{ROUND, Splitting};
use crate::or_stall;

impl Splitting<'_> {
    /// Measures and reports the iterate, and says whether to go on.
    pub(super) fn review(
        &mut self,
        history: &mut ErrorHistory,
        monitor: &mut Monitor<'_>,
    ) -> ControlFlow<Halt> {
        let goal = crate::MARGIN * self.finish.tolerance;
        let (mut iteration, mut error) = self.measure();
        // Projections from a warm-started partial spectrum are inexact, so a point that seems done is measured again after an exact one.
        if error <= goal && !self.cones.is_exact() {
            self.cones.forget();
            or_stall(self.evaluate())?;
            (iteration, error) = self.measure();
        }
        let flow = monitor.report(iteration);
        if (error <= goal && self.finish.accepts(self.problem, self.point(), monitor))
            || (history.note(error) && self.find_ray())
        {
            return ControlFlow::Break(Halt::Finished);
        }
        flow?;
        or_stall(history.is_hopeful(goal).then_some(()))
    }

    /// Returns the log record and the error that decides termination. It also gives the residuals to the update of σ.
    fn measure(&mut self) -> (Iteration, f64) {
        let (Self { problem, space, x, v, .. }, sigma) = (&*self, self.penalty.sigma);
        let (form, length) = (problem.sparse(), |vector: &[f64]| fast_dot(vector, vector).sqrt());
        let mut primal_residual = vec![0.0; form.rows()];
        space.residual(x, &mut primal_residual);
        let mut dual_residual: Vec<f64> =
            space.cost.iter().zip(x.iter().zip(v)).map(|(c, (x, v))| c - sigma * (x - v)).collect();
        let y = space.off_rows(&mut dual_residual);
        let (primal, dual, dual_norm) =
            (fast_dot(&space.cost, x), fast_dot(form.rhs(), &y), length(&dual_residual));
        let leverages = [magnitude(&y, &primal_residual), magnitude(x, &dual_residual)];
        let doubt = largest([primal - dual, leverages[0] + leverages[1]]);
        let mut iteration = Iteration::new(
            primal,
            dual,
            problem.primal_error(&primal_residual, &mut Vec::new()),
            problem.dual_error(dual_norm),
        );
        iteration.gap = problem.gap(primal, dual, doubt);

        let mut error = iteration.worst_error();
        if error <= self.finish.tolerance || problem.wants_any_point() {
            // On the pattern, an off-diagonal entry of X stands for its mirror image too.
            let [x, z, dual_residual] = [(x, 2.0), (&self.slack(), 1.0), (&dual_residual, 1.0)]
                .map(|(vector, mirror)| space.on_pattern(vector, mirror));
            let point = Sampled {
                x: &x,
                y: &y,
                z: &z,
                primal_residual: &primal_residual,
                dual_residual: &dual_residual,
            };
            let checked = problem.checked_error(point, doubt);
            error = if problem.wants_any_point() { checked } else { error.max(checked) };
        }

        // The fixed-point residual has two orthogonal parts, from the dual and from the primal infeasibility.
        let across = dual_norm / sigma;
        let along = (self.residual.powi(2) - across.powi(2)).max(1e-12 * across.powi(2)).sqrt();
        let sizes = [length(x), (fast_dot(v, v) - fast_dot(x, x)).max(0.0).sqrt()];
        let in_gap = leverages.map(|leverage| 2.0 * iteration.gap * leverage / doubt);
        let errors = [iteration.primal_error.max(in_gap[0]), iteration.dual_error.max(in_gap[1])];
        self.penalty.observe(self.steps, [along, across], sizes, errors, iteration.gap);
        (iteration, error)
    }
}

/// The least error at each review. Its rate schedules the tests for a ray, and says when to give up.
pub(super) struct ErrorHistory {
    errors: Vec<f64>,
    /// The estimated work of the next method in line, if there is one, in steps of this one.
    budget: Option<f64>,
    next_ray: usize,
}

impl ErrorHistory {
    pub fn new(budget: Option<f64>) -> Self {
        Self { errors: Vec::new(), budget, next_ray: 3 }
    }

    /// Records an error. Returns whether to test for a ray, as is done now and then if the later half of the run has not halved the
    /// error.
    fn note(&mut self, error: f64) -> bool {
        self.errors.push(self.errors.last().map_or(error, |last| last.min(error)));
        let rounds = self.errors.len();
        let is_due = rounds >= self.next_ray && error > 0.5 * self.errors[rounds / 2];
        if is_due {
            self.next_ray = rounds + 2 + rounds / 8;
        }
        is_due
    }

    /// Whether the linear rate of the later half of the run would reach the `goal` within the budget.
    fn is_hopeful(&self, goal: f64) -> bool {
        const FIRST_LOOK: f64 = 50.0;
        const LEAST_STEPS: f64 = 100.0;
        const PATIENCE: f64 = 4000.0;
        const MOST_STEPS: f64 = 1e6;
        let (rounds, error) = (self.errors.len(), self.errors[self.errors.len() - 1]);
        let steps = (rounds * ROUND) as f64;
        let remaining = 0.5 * steps * (error / goal).ln() / (self.errors[rounds / 2] / error).ln();
        // While the error is above 0.1, the test applies after 3% of the budget, and otherwise after 10%.
        let share = if error > 0.1 { 0.03 } else { 0.1 };
        match self.budget {
            Some(budget) if steps > (share * budget).clamp(LEAST_STEPS, PATIENCE) => {
                remaining <= budget && steps <= 2.0 * budget
            }
            // With another method next in line, a run gives up early if its error is above 1 and has not fallen in its later half.
            Some(_) if steps >= FIRST_LOOK && error > 1.0 => error < self.errors[rounds / 2],
            _ => steps <= PATIENCE || steps + remaining <= MOST_STEPS,
        }
    }
}
