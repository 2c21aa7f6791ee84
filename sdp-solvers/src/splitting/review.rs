//! When to stop.

use std::ops::ControlFlow;

use sdp_linalg::vector::{fast_dot, largest, magnitude};
use sdp_model::internal::Sampled;
use sdp_model::internal::methods::*;
use sdp_model::{Halt, Iteration, Monitor};

use super::Splitting;
use super::history::History;
use crate::or_stall;

impl Splitting<'_> {
    /// Measures and reports the iterate, and returns its primal and dual error unless the run is over.
    pub(super) fn review(
        &mut self,
        history: &mut History,
        monitor: &mut Monitor<'_>,
    ) -> ControlFlow<Halt, [f64; 2]> {
        let goal = crate::MARGIN * self.finish.tolerance;
        let (mut iteration, mut error, errors) = self.measure();
        // Projections from a warm-started partial spectrum are inexact, so a point that seems done is measured again after an exact one.
        if error <= goal && !self.cones.is_exact() {
            self.cones.forget();
            or_stall(self.evaluate())?;
            (iteration, error, _) = self.measure();
        }
        let flow = monitor.report(iteration);
        history.note(error);
        if (error <= goal && self.finish.accepts(self.problem, self.point(), monitor))
            || (history.suggests_a_ray(error) && self.find_ray())
        {
            return ControlFlow::Break(Halt::Finished);
        }
        flow?;
        ControlFlow::Continue(errors)
    }

    /// Returns the log record and the error that decides termination. It also gives the residuals to the update of σ.
    fn measure(&mut self) -> (Iteration, f64, [f64; 2]) {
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
        (iteration, error, errors)
    }
}
