//! A feasible start.

use std::ops::ControlFlow;

use sdp_linalg::vector::{dot, largest};
use sdp_model::internal::methods::*;
use sdp_model::{Block, Halt, Iteration, Monitor, Result, StandardForm};

use super::Method;
use super::basis::{Basis, multiple_of_identity};
use super::enclosure::{Artificial, bounded, order};
use super::path::{End, State, follow};
use super::scaled::{Part, Scaled};
use sdp_linalg::Threads;

/// What the search for a start finds.
pub(super) enum Found {
    Interior(Vec<Block>),
    /// A feasible point, where none is definite.
    Boundary(Vec<Block>),
    /// Where the search ended, with multipliers that may prove the problem infeasible.
    Nothing(End),
}

/// The multiple of the identity that is feasible, if one is.
pub(super) fn feasible_identity(form: &StandardForm) -> Option<Vec<Block>> {
    let identity = form.pattern().sample(&multiple_of_identity(form.cones(), 1.0));
    let size = if form.rows() == 0 { Some(1.0) } else { crate::identity::feasible_multiple(form, &identity) };
    size.map(|size| multiple_of_identity(form.cones(), size))
}

/// Looks for a strictly feasible X whose trace is below `bound`, with the method itself.
///
/// It minimises t ≥ 0 subject to A(X) + t r = b, where r is the residual of a multiple of the identity,
/// and ends as soon as one step can take t to 0 while X stays well inside, or the relative residual is down to `least_residual`.
pub(super) fn search(
    form: &StandardForm,
    bound: f64,
    least_residual: f64,
    method: &dyn Method,
    monitor: &mut Monitor<'_>,
) -> Result<Found> {
    /// Rounding may end the search sooner. Later steps remove a residual as small as this.
    const FEASIBLE: f64 = 1e-4;
    // A lower bound on t that is far below t itself may be rounding.
    let is_infeasible = |t: f64, least: f64| least > 0.1 * t;
    let size = bound / (1.0 + order(form));
    let outside = multiple_of_identity(form.cones(), size);
    let column = form.residual(&outside);
    let auxiliary = bounded(form, bound, Some(Artificial { column: &column, cost: 1.0, is_alone: true }))?;
    let start = outside.iter().cloned().chain([Block::Vector(vec![size, 1.0])]).collect();
    let basis =
        Basis::new(start, Threads::new(monitor.threads())).expect("a multiple of the identity is definite");

    let relative = largest(column.iter().copied()) / (1.0 + largest(form.rhs().iter().copied()));
    let (blocks, mut found) = (form.cones().len(), None);
    let mut end = follow(&auxiliary, basis, method, monitor, &mut |state, monitor| {
        let State { basis, ascent, primal: t, dual } = state;
        monitor.report(Iteration::new(
            form.objective(&basis.x[..blocks]),
            f64::NEG_INFINITY,
            relative * t,
            f64::INFINITY,
        ))?;
        found = ascent().and_then(|ascent| step_to_feasibility(basis, ascent));
        match dual {
            _ if found.is_some() => ControlFlow::Break(Halt::Finished),
            Some((_, least)) if t - least <= 1e-9 * least => ControlFlow::Break(Halt::Stalled),
            Some((_, least)) if is_infeasible(t, least) => ControlFlow::Continue(false),
            _ if relative * t <= least_residual => ControlFlow::Break(Halt::Stalled),
            _ => ControlFlow::Continue(false),
        }
    })?;
    let t = auxiliary.objective(&end.x);
    let least = end.y.as_ref().map_or(0.0, |y| dot(auxiliary.rhs(), y));
    end.x.pop();
    Ok(match found {
        Some(x) => Found::Interior(x),
        None if end.halt == Halt::Stalled && relative * t <= FEASIBLE && !is_infeasible(t, least) => {
            Found::Boundary(end.x)
        }
        None => Found::Nothing(end),
    })
}

/// The X at which a step against `ascent` brings t to 0, if half as long a step again is still inside.
fn step_to_feasibility(basis: &Basis, mut ascent: Scaled) -> Option<Vec<Block>> {
    let Some(Part::Diagonal(last)) = ascent.0.pop() else { return None };
    let length = 1.0 / last[1];
    (length > 0.0 && length * last[0] < 1.0 && ascent.clone().shifted(1.0, -1.5 * length).is_definite())
        .then(|| basis.unscale(&ascent.shifted(1.0, -length)))
}
