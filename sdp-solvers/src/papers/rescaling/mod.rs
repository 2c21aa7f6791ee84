//! What `factor-width`, `dd` and `sdd` share.
//!
//! Each works in a cone that is cheaper than the semidefinite one and has the identity inside. With
//! X = UᵀU, it rescales the problem so that the current point is the identity, moves within the cheap
//! cone to a point Y, and goes on from UᵀYU. Steps that lower the objective alternate with steps that
//! centre at a fixed objective, and the centring yields the dual points.

mod basis;
mod centring;
mod cheap;
#[cfg(test)]
pub(crate) mod naive;
mod newton;
mod path;
mod rates;
mod scaled;
mod start;
mod tuned;

use std::ops::ControlFlow;

pub(crate) use basis::Basis;
use centring::Centring;
pub(crate) use cheap::{Cheap, Cover, Dominance, Local, Pair};
pub(crate) use newton::Directions;
use newton::Newton;
use path::{End, State};
pub(crate) use path::{Flow, Path, or_stall};
pub(crate) use rates::Rates;
pub(crate) use scaled::{Part, Scaled};
use sdp_linalg::Threads;
use sdp_linalg::memory::ensure_room;
use sdp_linalg::vector::{largest, norm};
use sdp_model::internal::methods::*;
use sdp_model::{Block, Canonical, Halt, Iteration, Monitor, Outcome, Point, Result, StandardForm};
pub(crate) use tuned::Tuning;

/// An algorithm that goes from a strictly feasible point towards the optimum.
pub(crate) trait Method: Sync {
    fn run(&self, path: &mut Path<'_, '_>) -> Result<Halt>;

    /// Whether it adds a row that bounds the trace from the start, and not only after a run without one has failed.
    fn bounds_trace_at_once(&self) -> bool {
        false
    }
}

/// A view of a problem, whose objective times `scale` plus `offset` is the problem's.
pub(crate) struct View<'a> {
    pub form: &'a StandardForm,
    pub scale: f64,
    pub offset: f64,
    /// If its objective is constant, the y with C = Σ yᵢAᵢ.
    pub constant: Option<Vec<f64>>,
}

/// Solves the view of `problem`, and returns a point of that view.
pub(crate) fn solve(
    problem: &Canonical,
    view: View<'_>,
    method: &dyn Method,
    monitor: &mut Monitor<'_>,
) -> Result<(Point, Halt)> {
    /// The bounds on the trace, in units of the order times the right-hand side. The next is tried
    /// when one cuts off the interior or the optimum.
    const BOUNDS: [f64; 4] = [1e1, 1e3, 1e6, 1e9];
    let lowered = view.form.lowered()?;
    let form = lowered.form();
    let squares: f64 = form.matrix_orders().map(|n| n * n).sum();
    ensure_room(16.0 * squares, || format!("a rescaling method on this problem ({form})"))?;
    let has_constant_trace = form.cones() == view.form.cones() && problem.constant_trace()?.is_some();

    let threads = Threads::new(monitor.threads());
    let run = Run { problem, view: View { form, ..view }, method, threads, has_constant_trace };
    let unit = (1.0 + start::order(form)) * (1.0 + largest(form.rhs().iter().copied()));
    let mut attempt = run.within(BOUNDS[0] * unit, monitor)?;
    for bound in &BOUNDS[1..] {
        if attempt.1 {
            monitor.log(format_args!("raising the bound on the trace to {:.1e}", bound * unit));
            attempt = run.within(bound * unit, monitor)?;
        }
    }
    let End { x, y, halt } = attempt.0;
    let y = y.map_or_else(|| vec![0.0; form.rows()], |y| y[..form.rows()].to_vec());
    let z = form.slack(&y);
    Ok((lowered.restore(Point::new(x, y, z)), halt))
}

/// Solves the sparse view.
pub(crate) fn solve_sparse(
    problem: &Canonical,
    method: &dyn Method,
    monitor: &mut Monitor<'_>,
) -> Result<Outcome> {
    let (point, halt) = solve(
        problem,
        View { form: problem.sparse(), scale: 1.0, offset: 0.0, constant: problem.constant_objective()? },
        method,
        monitor,
    )?;
    Ok(Outcome::new(point, halt))
}

struct Run<'a> {
    problem: &'a Canonical,
    view: View<'a>,
    method: &'a dyn Method,
    threads: Threads,
    has_constant_trace: bool,
}

impl Run<'_> {
    /// Solves under a bound on the trace. Also says whether that bound got in the way.
    fn within(&self, bound: f64, monitor: &mut Monitor<'_>) -> Result<(End, bool)> {
        /// If the trace grows to this multiple of the bound, the level set is unbounded and has no centre.
        const RUNAWAY: f64 = 1e6;
        let form = self.view.form;
        let presses = |x: &[Block]| !self.has_constant_trace && start::trace(x, form.cones()) > 0.99 * bound;
        let identity = start::feasible_identity(form).filter(|x| start::trace(x, form.cones()) < bound);
        let mut x =
            match identity.map_or_else(|| start::search(form, bound, self.method, monitor), |x| Ok(Ok(x)))? {
                Ok(x) => x,
                Err(end) if end.halt != Halt::Stalled => return Ok((end, false)),
                Err(end) => {
                    let was_in_the_way = presses(&end.x);
                    return Ok((End { halt: Halt::NoInterior, ..end }, was_in_the_way));
                }
            };
        // With a constant objective, every feasible point is optimal.
        if let Some(y) = &self.view.constant {
            return Ok((End { x, y: Some(y.clone()), halt: Halt::Finished }, false));
        }

        if self.has_constant_trace || !self.method.bounds_trace_at_once() {
            let end = self.follow(form, x.clone(), RUNAWAY * bound, monitor)?;
            if self.has_constant_trace
                || end.halt != Halt::Stalled
                || start::trace(&end.x, form.cones()) < bound && end.y.is_some()
            {
                return Ok((end, false));
            }
            monitor.log(format_args!("starting again, with the trace at most {bound:.1e}"));
        }
        x.push(Block::Vector(vec![bound - start::trace(&x, form.cones())]));
        let end = self.follow(&start::bounded(form, bound, None)?, x, f64::INFINITY, monitor)?;
        let was_in_the_way = matches!(end.halt, Halt::Finished | Halt::Stalled) && presses(&end.x);
        Ok((end, was_in_the_way))
    }

    /// Runs the method on the view, or on that with a bound, until it ends or the trace passes `most_trace`.
    fn follow(
        &self,
        form: &StandardForm,
        x: Vec<Block>,
        most_trace: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<End> {
        let mut observe = |state: State<'_>, monitor: &mut Monitor<'_>| {
            crate::or_stall((start::trace(&state.basis.x, form.cones()) <= most_trace).then_some(()))?;
            self.review(state, monitor)
        };
        let mut end = match Basis::new(x.clone(), self.threads) {
            Some(basis) => path::follow(form, basis, self.method, monitor, &mut observe)?,
            None => End { x, y: None, halt: Halt::NoInterior },
        };
        end.x.truncate(self.view.form.cones().len());
        Ok(end)
    }

    fn review(
        &self,
        State { basis, primal, dual, .. }: State<'_>,
        monitor: &mut Monitor<'_>,
    ) -> ControlFlow<Halt, bool> {
        let View { form, scale, offset, .. } = self.view;
        let drift = norm(&form.residual(&basis.x[..form.cones().len()]))
            / (1.0 + largest(form.rhs().iter().copied()));
        let (bound, dual_error) = dual.map_or((f64::NEG_INFINITY, f64::INFINITY), |(y, bound)| {
            // Dropping the multiplier of the trace bound leaves a dual residual, which is that multiple of the identity.
            (
                bound,
                self.problem.dual_error(
                    scale * y.get(form.rows()).map_or(0.0, |weight| weight.abs()) / start::order(form).sqrt(),
                ),
            )
        });
        let mut iteration =
            Iteration::new(scale * primal + offset, scale * bound + offset, drift, dual_error);
        if bound.is_finite() {
            iteration.gap =
                self.problem.gap(iteration.primal, iteration.dual, (iteration.primal - iteration.dual).abs());
        }
        let (verdict, is_done) = (
            monitor.report(iteration),
            largest([iteration.gap, drift]) <= crate::MARGIN * monitor.tolerance(),
        );
        // A point within the tolerance counts as finished, even if this step also reached a limit.
        verdict.map_break(|halt| if is_done { Halt::Finished } else { halt }).map_continue(|()| is_done)
    }
}
