//! A method's run under one bound on the trace: its start, the problem that it follows, and when it is done.

use std::ops::ControlFlow;

use sdp_linalg::Threads;
use sdp_linalg::simd::axpy;
use sdp_linalg::vector::{largest, norm};
use sdp_model::internal::methods::*;
use sdp_model::{Block, Canonical, Halt, Iteration, Monitor, Result, StandardForm};

use super::enclosure::{bounded, order, shift, trace, widened, widening};
use super::path::{self, End, Observer, State};
use super::start::{self, Found};
use super::{Basis, Method, View};

pub(super) struct Run<'a> {
    pub problem: &'a Canonical,
    pub view: View<'a>,
    pub method: &'a dyn Method,
    pub threads: Threads,
    pub has_constant_trace: bool,
    /// Whether an X would pass the check as a ray.
    pub is_ray: &'a (dyn Fn(&[Block]) -> bool + Sync),
}

impl Run<'_> {
    /// Solves under a bound on the trace. Also says whether that bound got in the way.
    pub fn within(&self, bound: f64, monitor: &mut Monitor<'_>) -> Result<(End, bool)> {
        /// With so small a residual left and still no way in, any interior is too thin to work in.
        const THIN: f64 = 1e-6;
        let form = self.view.form;
        // With a constant objective, the search has to give the answer itself.
        let least_residual =
            if self.view.constant.is_some() { (1e-3 * monitor.tolerance()).clamp(1e-13, THIN) } else { THIN };
        let presses = |x: &[Block]| !self.has_constant_trace && trace(x, form.cones()) > 0.99 * bound;
        let found = match start::feasible_identity(form).filter(|x| trace(x, form.cones()) < bound) {
            Some(x) => Found::Interior(x),
            None => start::search(form, bound, least_residual, self.method, monitor)?,
        };
        let (mut end, is_bounded) = match (found, &self.view.constant) {
            (Found::Nothing(end), _) if end.halt != Halt::Stalled => return Ok((end, false)),
            (Found::Nothing(end), _) => {
                let was_in_the_way = presses(&end.x);
                return Ok((End { halt: Halt::NoInterior, ..end }, was_in_the_way));
            }
            // With a constant objective, every feasible point is optimal.
            (Found::Interior(x) | Found::Boundary(x), Some(y)) => {
                (End { x, y: Some(y.clone()), halt: Halt::Finished }, false)
            }
            (Found::Interior(x), None) => self.start_inside(x, bound, monitor)?,
            (Found::Boundary(x), None) => (self.start_widened(x, bound, monitor)?, true),
        };
        end.x.truncate(form.cones().len());
        let was_in_the_way =
            is_bounded && matches!(end.halt, Halt::Finished | Halt::Stalled) && presses(&end.x);
        Ok((end, was_in_the_way))
    }

    /// Goes on from a definite point. Also says whether that took the bound.
    fn start_inside(&self, mut x: Vec<Block>, bound: f64, monitor: &mut Monitor<'_>) -> Result<(End, bool)> {
        /// If the trace grows to this multiple of the bound, the level set is unbounded and has no centre.
        const RUNAWAY: f64 = 1e6;
        let form = self.view.form;
        if self.has_constant_trace || !self.method.bounds_trace_at_once() {
            let end = self.follow(form, x.clone(), monitor, &mut |state, monitor| {
                crate::or_stall((trace(&state.basis.x, form.cones()) <= RUNAWAY * bound).then_some(()))?;
                self.review(&state, None, monitor)
            })?;
            if self.has_constant_trace
                || end.halt != Halt::Stalled
                || trace(&end.x, form.cones()) < bound && end.y.is_some()
            {
                return Ok((end, false));
            }
            monitor.log(format_args!("starting again, with the trace at most {bound:.1e}"));
        }
        x.push(Block::Vector(vec![bound - trace(&x, form.cones())]));
        let review = &mut |state: State<'_>, monitor: &mut Monitor<'_>| {
            let (is_done, own) = (self.review(&state, None, monitor)?, &state.basis.x[..form.cones().len()]);
            // The optimum under the bound is singular, so a ray is easier to prove on the way there.
            if trace(own, form.cones()) > 0.1 * bound && (self.is_ray)(own) {
                return ControlFlow::Break(Halt::Finished);
            }
            ControlFlow::Continue(is_done)
        };
        Ok((self.follow(&bounded(form, bound, None)?, x, monitor, review)?, true))
    }

    /// Goes on from a singular point, in the widened cone. The price rises whenever it holds Z back. It starts low, since y grows as
    /// large as it allows, and takes digits with it.
    fn start_widened(&self, mut x: Vec<Block>, bound: f64, monitor: &mut Monitor<'_>) -> Result<End> {
        const GROWTH: f64 = 10.0;
        const MOST_RISES: i32 = 12;
        let (form, used) = (self.view.form, trace(&x, self.view.form.cones()));
        let t = (0.5 * (bound - used)).min(1.0 + used) / order(form);
        shift(&mut x, t);
        x.push(Block::Vector(vec![bound - trace(&x, form.cones()), t]));
        let mut end = End { x, y: None, halt: Halt::NoInterior };
        for rise in 1..=MOST_RISES {
            let price = GROWTH.powi(rise) * order(form) * largest(form.cost().iter().copied());
            monitor.log(format_args!("no X is definite, so the trace of Z is at most {price:.1e}"));
            end = self.follow(&widened(form, bound, price)?, end.x, monitor, &mut |state, monitor| {
                let is_done = self.review(&state, Some(price), monitor)?;
                // If half the price would do for an optimal Z, the penalty is at most twice the gap.
                let gap = state.dual.map_or(f64::INFINITY, |dual| state.primal - dual.1);
                if !is_done && price * widening(&state.basis.x) > 2.0 * gap {
                    return ControlFlow::Break(Halt::NoInterior);
                }
                ControlFlow::Continue(is_done)
            })?;
            if end.halt != Halt::NoInterior {
                break;
            }
        }
        let t = widening(&end.x);
        shift(&mut end.x, -t);
        Ok(End { halt: if end.halt == Halt::NoInterior { Halt::Stalled } else { end.halt }, ..end })
    }

    fn follow(
        &self,
        form: &StandardForm,
        x: Vec<Block>,
        monitor: &mut Monitor<'_>,
        observe: &mut Observer<'_>,
    ) -> Result<End> {
        match Basis::new(x.clone(), self.threads) {
            Some(basis) => {
                path::follow(form, basis, self.method, monitor, &mut |state, monitor| observe(state, monitor))
            }
            None => Ok(End { x, y: None, halt: Halt::Stalled }),
        }
    }

    /// Reports a point of the view, or of that with its cone widened at a `price`. Says whether it is within the tolerance.
    fn review(
        &self,
        &State { basis, primal, dual, .. }: &State<'_>,
        price: Option<f64>,
        monitor: &mut Monitor<'_>,
    ) -> ControlFlow<Halt, bool> {
        let View { form, scale, offset, .. } = self.view;
        let (t, penalty) = price.map_or((0.0, 0.0), |price| (widening(&basis.x), price * widening(&basis.x)));
        let mut residual = form.residual(&basis.x[..form.cones().len()]);
        if t > 0.0 {
            axpy(t, &form.inner_products(&form.pattern().identity()), &mut residual);
        }
        let primal_error = (norm(&residual) / (1.0 + largest(form.rhs().iter().copied()))).max(t);
        let (bound, dual_error) = dual.map_or((f64::NEG_INFINITY, f64::INFINITY), |(y, bound)| {
            // Dropping the multiplier of the trace bound leaves a dual residual, which is that multiple of the identity.
            let weight = y.get(form.rows()).map_or(0.0, |weight| weight.abs());
            (bound, self.problem.dual_error(scale * weight / order(form).sqrt()))
        });
        let mut iteration = Iteration::new(
            scale * (primal - penalty) + offset,
            scale * bound + offset,
            primal_error,
            dual_error,
        );
        if bound.is_finite() {
            let doubt = scale * ((primal - bound).abs() + penalty);
            iteration.gap = self.problem.gap(iteration.primal, iteration.dual, doubt);
        }
        let (verdict, is_done) = (
            monitor.report(iteration),
            largest([iteration.gap, primal_error]) <= crate::MARGIN * monitor.tolerance(),
        );
        // A point within the tolerance counts as finished, even if this step also reached a limit.
        verdict.map_break(|halt| if is_done { Halt::Finished } else { halt }).map_continue(|()| is_done)
    }
}
