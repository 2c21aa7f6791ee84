//! What `factor-width`, `dd` and `sdd` share.
//!
//! Each works in a cone that is cheaper than the semidefinite one and has the identity inside. With
//! X = UᵀU, it rescales the problem so that the current point is the identity, moves within the cheap
//! cone to a point Y, and goes on from UᵀYU. Steps that lower the objective alternate with steps that
//! centre at a fixed objective, and the centring yields the dual points.

mod basis;
mod centring;
mod cheap;
mod enclosure;
#[cfg(test)]
pub(crate) mod naive;
mod newton;
mod path;
mod rates;
mod run;
mod scaled;
mod start;
mod tuned;

pub(crate) use basis::Basis;
use centring::Centring;
pub(crate) use cheap::{Cheap, Cover, Dominance, Local, Pair};
pub(crate) use newton::Directions;
use newton::Newton;
use path::End;
pub(crate) use path::{Flow, Path, or_stall};
pub(crate) use rates::Rates;
use run::Run;
pub(crate) use scaled::{Part, Scaled};
use sdp_linalg::Threads;
use sdp_linalg::memory::ensure_room;
use sdp_linalg::vector::largest;
use sdp_model::internal::methods::*;
use sdp_model::{Block, Canonical, Halt, Monitor, Outcome, Point, Result, StandardForm};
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
    let is_ray = |x: &[Block]| {
        let zero = form.zero_point();
        problem.holds_ray(&lowered.restore(Point::new(x.to_vec(), zero.y().to_vec(), zero.z().to_vec())))
    };
    let run =
        Run { problem, view: View { form, ..view }, method, threads, has_constant_trace, is_ray: &is_ray };
    let unit = (1.0 + enclosure::order(form)) * (1.0 + largest(form.rhs().iter().copied()));
    let (mut end, mut is_in_the_way) = run.within(BOUNDS[0] * unit, monitor)?;
    for bound in &BOUNDS[1..] {
        if !is_in_the_way || is_ray(&end.x) {
            break;
        }
        monitor.log(format_args!("raising the bound on the trace to {:.1e}", bound * unit));
        (end, is_in_the_way) = run.within(bound * unit, monitor)?;
    }
    let End { x, y, halt } = end;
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
