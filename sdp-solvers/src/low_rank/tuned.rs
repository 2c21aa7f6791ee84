//! The tuned variant: a manifold, sweeps, a trust region, and a rank that starts small and grows.

use std::ops::ControlFlow;

use sdp_linalg::Threads;
use sdp_linalg::vector::norm;
use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Result};

use super::descent::Descent;
use super::trust_region::TrustRegion;
use super::{Lagrangian, Manifold, Method, NEWTON_ENTRIES, Shifted, work_of_a_product, work_of_a_sweep};
use crate::headway::Headway;

/// The limits of one minimisation: on sweeps, on products with the slack, and on how many of those go to L-BFGS.
const MOST_SWEEPS: usize = 300;
const MOST_WORK: usize = 600;
const QUASI_NEWTON_WORK: usize = 60;

/// The limit where the slack is factored after each minimisation. The preconditioner is then soon out of date.
const PRECONDITIONED_WORK: usize = 30;

/// The iterations without progress after which a run stalls. It takes fewer once it has spent this share of its successor's work.
const PATIENCE: usize = 30;
const IMPATIENCE: (usize, f64) = (6, 0.1);

#[derive(Clone, Copy, Default)]
pub(crate) struct LowRank {
    /// The rank to start from.
    pub rank: Option<usize>,
    pub seed: u64,
    /// The work of the method that is next in line. Slow progress counts as a stall once a share of that is spent.
    pub successor: Option<f64>,
}

impl LowRank {
    pub fn solve(self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        let plain = problem.plain()?;
        let threads = Threads::new(monitor.threads());
        let mut method =
            Method::new(&plain, Manifold::find, (self.rank, self.seed), monitor.tolerance(), threads)?;
        if let Some(start) = monitor.start(problem) {
            method.resume(&plain.forward(start.clone()), plain.multipliers_of(start.y()))?;
        }
        method.try_the_chordal_start();
        let mut headway = Headway::new(PATIENCE);
        let halt = threads.repeat(|| method.iterate(monitor, &mut headway, self.successor));
        monitor.note(format!("the rank is {}", method.rank));
        Ok(Outcome::new(method.into_point(), halt))
    }
}

impl Method<'_> {
    fn iterate(
        &mut self,
        monitor: &mut Monitor<'_>,
        headway: &mut Headway,
        successor: Option<f64>,
    ) -> ControlFlow<Halt> {
        self.minimize(monitor);
        let (measures, least) = self.assess();
        let verdict = monitor.report(measures);
        if measures.worst_error() <= crate::MARGIN * self.tolerance || self.find_ray(&measures) {
            return ControlFlow::Break(Halt::Finished);
        }
        verdict?;
        let is_impatient = successor.is_some_and(|work| self.work > IMPATIENCE.1 * work);
        // Without an interior, the residual keeps falling while the multipliers diverge. An impatient run doesn't count that as
        // progress.
        let of_rows = if is_impatient { 1.0 } else { measures.primal_error.max(0.1 * self.tolerance) };
        // On the manifold alone, the errors lag behind the gradient until the optimum is near.
        let of_gradient = if self.lagrangian.others.is_empty() { self.reached } else { 1.0 };
        headway.note(&[measures.worst_error(), of_rows, of_gradient, 1.0 / self.rank as f64])?;
        crate::or_stall((!is_impatient || headway.idle < IMPATIENCE.0).then_some(()))?;

        let excess = measures.gap.max(measures.dual_error) / self.tolerance;
        let has_grown = excess > 0.5 && self.escape(least, excess);
        self.update_multipliers(has_grown, excess);
        ControlFlow::Continue(())
    }

    /// Works towards the target: by sweeps where they apply, else by L-BFGS, and by the trust region once those are slow.
    fn minimize(&mut self, monitor: &Monitor<'_>) {
        let (size, threads) = (self.factor.dot(&self.factor).sqrt().max(1e-100), self.lagrangian.threads);
        let goal = self.target * size;
        if let Some(sweeps) = self.sweeps.as_ref().filter(|_| self.target > self.sweep_floor) {
            let (norm, count) = sweeps.run(&mut self.factor, threads, |norm, count| {
                norm <= goal || count >= MOST_SWEEPS || monitor.overdue().is_some()
            });
            self.reached = norm / size;
            self.work += (count * self.rank) as f64 * work_of_a_sweep(self.plain.form());
            self.lagrangian.manifold.retract(&mut self.factor, threads);
            if self.reached > 3.0 * self.target && self.factor.values.len() <= NEWTON_ENTRIES {
                self.sweep_floor = f64::INFINITY;
            }
            return self.lagrangian.evaluate_multipliers(&self.factor);
        }
        let each = self.rank as f64 * work_of_a_product(self.plain.form());
        if !self.lagrangian.others.is_empty() {
            let mut descent = Descent::new(&mut self.lagrangian, &mut self.factor);
            while descent.gradient_norm() > goal
                && descent.work < QUASI_NEWTON_WORK
                && monitor.overdue().is_none()
                && descent.quasi_newton()
            {}
            self.work += descent.work as f64 * each;
        }
        // The slack is most of the Hessian only where no rows are penalised.
        let is_pure = self.lagrangian.others.is_empty();
        let preconditioner = self.shifted.as_mut().filter(|shifted| is_pure && shifted.is_factored());
        let most_work = if is_pure && (self.may_order || preconditioner.is_some()) {
            PRECONDITIONED_WORK
        } else {
            MOST_WORK
        };
        let mut region = TrustRegion::new(
            &mut self.lagrangian,
            &mut self.factor,
            preconditioner,
            self.radius.take().map(|r| 2.0 * r),
        );
        while region.gradient_norm() > goal
            && region.work < most_work
            && monitor.overdue().is_none()
            && region.step(0.5 * goal, most_work.min(MOST_WORK / 3))
        {}
        (self.reached, self.radius) = (region.gradient_norm() / size, region.radius);
        self.work += region.work as f64 * each;
        if region.longest_run >= most_work && std::mem::take(&mut self.may_order) {
            (self.shifted, self.radius) = (Shifted::new(self.plain.form(), &self.layout, threads), None);
            self.try_the_chordal_start();
        }
    }

    /// Takes the new multipliers, raises σ if the rows lag, and sets the next target.
    fn update_multipliers(&mut self, has_grown: bool, excess: f64) {
        let Lagrangian { others, y, multipliers, misses, penalty, .. } = &mut self.lagrangian;
        y.iter_mut().zip(&*others).for_each(|(y, &i)| *y = multipliers[i]);
        let miss = norm(misses);
        let is_met = self.reached <= 2.0 * self.target;
        if others.is_empty() && (self.sweeps.is_none() || self.target <= self.sweep_floor) {
            self.target = if has_grown { 0.3 } else { (0.3 / excess).clamp(0.01, 0.3) } * self.reached;
            return;
        } else if others.is_empty() {
            self.target = if has_grown { 0.3 } else { (0.6 / excess).clamp(0.2, 0.5) } * self.reached;
            return;
        }
        // The step in y moves the slack by about this much in each direction, so a finer minimum would be wasted.
        let moved = *penalty * miss / (self.layout.order() as f64).sqrt();
        if is_met && miss > 0.4 * self.last_miss {
            *penalty *= 2.0;
        } else if !is_met {
            *penalty *= 0.7;
        }
        self.target = (0.03 * moved).min(if is_met && !has_grown { 0.8 } else { 1.5 } * self.target);
        self.last_miss = miss;
    }
}
