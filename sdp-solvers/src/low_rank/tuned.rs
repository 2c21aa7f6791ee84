//! The tuned variant: spheres, sweeps, Newton-CG, and a rank that starts small and grows.

use std::ops::ControlFlow;

use sdp_linalg::Threads;
use sdp_linalg::vector::norm;
use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Result};

use super::descent::Descent;
use super::{Lagrangian, Method, NEWTON_ENTRIES, Spheres};
use crate::headway::Headway;

/// The limits of one minimisation: on sweeps, on products with the slack, and on how many of those go to L-BFGS.
const MOST_SWEEPS: usize = 300;
const MOST_WORK: usize = 600;
const QUASI_NEWTON_WORK: usize = 60;

#[derive(Clone, Copy, Default)]
pub(crate) struct LowRank {
    /// The rank to start from.
    pub rank: Option<usize>,
    pub seed: u64,
    /// Whether another method is next in line, so that slow progress counts as a stall.
    pub is_impatient: bool,
}

impl LowRank {
    pub fn solve(self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        let plain = problem.plain()?;
        let threads = Threads::new(monitor.threads());
        let mut method =
            Method::new(&plain, Spheres::find, (self.rank, self.seed), monitor.tolerance(), threads)?;
        if let Some(start) = monitor.start(problem) {
            method.resume(&plain.forward(start.clone()), plain.multipliers_of(start.y()))?;
        }
        let mut headway = Headway::new(if self.is_impatient { 6 } else { 30 });
        let halt = threads.repeat(|| method.iterate(monitor, &mut headway, self.is_impatient));
        monitor.note(format!("the rank is {}", method.rank));
        Ok(Outcome::new(method.into_point(), halt))
    }
}

impl Method<'_> {
    fn iterate(
        &mut self,
        monitor: &mut Monitor<'_>,
        headway: &mut Headway,
        is_impatient: bool,
    ) -> ControlFlow<Halt> {
        self.minimize(monitor);
        let (measures, least) = self.assess();
        let verdict = monitor.report(measures);
        if measures.worst_error() <= crate::MARGIN * self.tolerance || self.find_ray(&measures) {
            return ControlFlow::Break(Halt::Finished);
        }
        verdict?;
        // Without an interior, the residual keeps falling while the multipliers diverge. An impatient run doesn't count that as
        // progress.
        let of_rows = if is_impatient { 1.0 } else { measures.primal_error.max(0.1 * self.tolerance) };
        headway.note(&[measures.worst_error(), of_rows, 1.0 / self.rank as f64])?;

        let excess = measures.gap.max(measures.dual_error) / self.tolerance;
        let has_grown = excess > 0.5 && self.escape(least, excess);
        self.update_multipliers(has_grown, excess);
        ControlFlow::Continue(())
    }

    /// Works towards the target: by sweeps where they apply, else by L-BFGS, and by Newton-CG once those are slow.
    fn minimize(&mut self, monitor: &Monitor<'_>) {
        let (size, threads) = (self.factor.dot(&self.factor).sqrt().max(1e-100), self.lagrangian.threads);
        let goal = self.target * size;
        if let Some(sweeps) = self.sweeps.as_ref().filter(|_| self.target > self.sweep_floor) {
            self.reached = sweeps.run(&mut self.factor, threads, |norm, count| {
                norm <= goal || count >= MOST_SWEEPS || monitor.overdue().is_some()
            }) / size;
            self.lagrangian.spheres.retract(&mut self.factor);
            if self.reached > 3.0 * self.target && self.factor.values.len() <= NEWTON_ENTRIES {
                self.sweep_floor = f64::INFINITY;
            }
            return self.lagrangian.evaluate_multipliers(&self.factor);
        }
        let mut descent = Descent::new(&mut self.lagrangian, &mut self.factor);
        let quasi_newton_work = if self.sweeps.is_some() { 0 } else { QUASI_NEWTON_WORK };
        while descent.gradient_norm() > goal && descent.work < MOST_WORK && monitor.overdue().is_none() {
            let gains = if descent.work < quasi_newton_work {
                descent.quasi_newton()
            } else {
                descent.newton(0.5 * goal, MOST_WORK / 3)
            };
            if !gains {
                break;
            }
        }
        self.reached = descent.gradient_norm() / size;
    }

    /// Takes the new multipliers, raises σ if the rows lag, and sets the next target.
    fn update_multipliers(&mut self, has_grown: bool, excess: f64) {
        let Lagrangian { others, y, multipliers, misses, penalty, .. } = &mut self.lagrangian;
        y.iter_mut().zip(&*others).for_each(|(y, &i)| *y = multipliers[i]);
        let miss = norm(misses);
        let is_met = self.reached <= 2.0 * self.target;
        if others.is_empty() {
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
