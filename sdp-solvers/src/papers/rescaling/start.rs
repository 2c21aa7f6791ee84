//! A strictly feasible start, and the bound that keeps the level sets compact.

use std::ops::ControlFlow;

use sdp_linalg::vector::largest;
use sdp_model::internal::methods::*;
use sdp_model::{Block, Cone, Entry, Halt, Iteration, Monitor, Result, StandardForm};

use super::Method;
use super::basis::{Basis, multiple_of_identity};
use super::path::{End, State, follow};
use super::scaled::{Part, Scaled};
use sdp_linalg::Threads;

pub(super) fn order(form: &StandardForm) -> f64 {
    form.cones().iter().map(|cone| cone.order() as f64).sum()
}

pub(super) fn trace(x: &[Block], cones: &[Cone]) -> f64 {
    x.iter().zip(cones).map(|(block, cone)| (0..cone.order()).map(|i| block.get(i, i)).sum::<f64>()).sum()
}

/// The problem with a last row tr X + s = `bound`, and a last block that starts with s.
///
/// With an `artificial` column, the block also holds its weight t, and the objective is t alone.
pub(super) fn bounded(form: &StandardForm, bound: f64, artificial: Option<&[f64]>) -> Result<StandardForm> {
    let (last_block, last_row, scale) = (form.cones().len(), form.rows(), 1.0 / order(form).sqrt());
    let cones: Vec<Cone> =
        form.cones().iter().copied().chain([Cone::Nonneg(1 + usize::from(artificial.is_some()))]).collect();
    let mut entries: Vec<(Option<usize>, Entry)> =
        (0..form.rows()).flat_map(|i| form.row_entries(i).map(move |entry| (Some(i), entry))).collect();
    let diagonal =
        form.cones().iter().enumerate().flat_map(|(block, cone)| (0..cone.order()).map(move |i| (block, i)));
    entries.extend(
        diagonal.chain([(last_block, 0)]).map(|(block, i)| (Some(last_row), Entry::new(block, i, i, scale))),
    );
    let rhs: Vec<f64> = form.rhs().iter().copied().chain([scale * bound]).collect();
    match artificial {
        None => entries.extend(form.cost_entries().map(|entry| (None, entry))),
        Some(column) => {
            entries.push((None, Entry::new(last_block, 1, 1, 1.0)));
            entries.extend(
                column.iter().enumerate().map(|(i, &value)| (Some(i), Entry::new(last_block, 1, 1, value))),
            );
        }
    }
    StandardForm::from_entries(&cones, rhs, entries)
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
/// and ends as soon as one step can take t to 0 while X stays well inside. If that never happens, the
/// error is where the search ended, with multipliers that may prove the problem infeasible.
pub(super) fn search(
    form: &StandardForm,
    bound: f64,
    method: &dyn Method,
    monitor: &mut Monitor<'_>,
) -> Result<Result<Vec<Block>, End>> {
    /// With so small a residual left and still no way in, there is no interior.
    const HOPELESS: f64 = 1e-13;
    let size = bound / (1.0 + order(form));
    let outside = multiple_of_identity(form.cones(), size);
    let column = form.residual(&outside);
    let auxiliary = bounded(form, bound, Some(&column))?;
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
            _ if relative * t <= HOPELESS => ControlFlow::Break(Halt::Stalled),
            Some((_, least)) if t - least <= 1e-9 * least => ControlFlow::Break(Halt::Stalled),
            _ => ControlFlow::Continue(false),
        }
    })?;
    end.x.pop();
    Ok(found.ok_or(end))
}

/// The X at which a step against `ascent` brings t to 0, if half as long a step again is still inside.
fn step_to_feasibility(basis: &Basis, mut ascent: Scaled) -> Option<Vec<Block>> {
    let Some(Part::Diagonal(last)) = ascent.0.pop() else { return None };
    let length = 1.0 / last[1];
    (length > 0.0 && length * last[0] < 1.0 && ascent.clone().shifted(1.0, -1.5 * length).is_definite())
        .then(|| basis.unscale(&ascent.shifted(1.0, -length)))
}
