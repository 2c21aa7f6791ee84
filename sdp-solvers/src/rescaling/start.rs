//! A strictly feasible start, and the bound that keeps the level sets compact.

use std::ops::ControlFlow;

use sdp_model::internal::largest;
use sdp_model::{Block, Cone, Entry, Halt, Iteration, Monitor, Result, StandardForm};

use super::Method;
use super::basis::{Basis, multiple_of_identity};
use super::path::{End, State, follow};
use crate::linalg::Threads;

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
    let mut rhs: Vec<f64> = form.rhs().iter().copied().chain([scale * bound]).collect();
    match artificial {
        None => entries.extend(form.cost_entries().map(|entry| (None, entry))),
        Some(column) => {
            entries.push((None, Entry::new(last_block, 1, 1, 1.0)));
            entries.extend(
                column.iter().enumerate().map(|(i, &value)| (Some(i), Entry::new(last_block, 1, 1, value))),
            );
            crate::linalg::simd::axpy(1.0, column, &mut rhs);
        }
    }
    StandardForm::from_entries(&cones, rhs, entries)
}

/// The multiple of the identity that is feasible, if one is.
pub(super) fn feasible_identity(form: &StandardForm) -> Option<Vec<Block>> {
    let identity = form.pattern().sample(&multiple_of_identity(form.cones(), 1.0));
    let size = if form.rows() == 0 { Some(1.0) } else { crate::linalg::feasible_multiple(form, &identity) };
    size.map(|size| multiple_of_identity(form.cones(), size))
}

/// Looks for a strictly feasible X whose trace is below `bound`, with the method itself.
///
/// It minimises t subject to A(X) + (t − 1) r = b, where r is the residual of a multiple of the
/// identity, which is feasible with t = 2. Any t < 1 gives a point. If there is none, the error is
/// where the search ended, with multipliers that may prove the problem infeasible.
pub(super) fn search(
    form: &StandardForm,
    bound: f64,
    method: &impl Method,
    monitor: &mut Monitor<'_>,
    threads: Threads,
) -> Result<Result<Vec<Block>, End>> {
    /// A search whose t is proved to stay this close to 1, or above it, has failed.
    const HOPELESS: f64 = 1e-11;
    let size = bound / (1.0 + order(form));
    let outside = multiple_of_identity(form.cones(), size);
    let column = form.residual(&outside);
    let auxiliary = bounded(form, bound, Some(&column))?;
    let start = outside.iter().cloned().chain([Block::Vector(vec![size, 2.0])]).collect();
    let basis = Basis::new(start, threads).expect("a multiple of the identity is definite");

    let relative = largest(column.iter().copied()) / (1.0 + largest(form.rhs().iter().copied()));
    let mut end =
        follow(&auxiliary, basis, method, monitor, threads, |State { x, primal, dual }, monitor| {
            let objective = form.objective(&x[..form.cones().len()]);
            monitor.report(Iteration::new(
                objective,
                f64::NEG_INFINITY,
                relative * (primal - 1.0).max(0.0),
                f64::INFINITY,
            ))?;
            match dual {
                _ if primal < 1.0 => ControlFlow::Break(Halt::Finished),
                Some((_, least)) if primal - least <= HOPELESS.max(1e-9 * (least - 1.0)) => {
                    ControlFlow::Break(Halt::Stalled)
                }
                _ => ControlFlow::Continue(()),
            }
        })?;
    let t = auxiliary.objective(&end.x);
    end.x.pop();
    if end.halt != Halt::Finished {
        return Ok(Err(end));
    }
    // On the way from there back to the start, t passes 1.
    let share = 1.0 / (2.0 - t);
    for (block, cone) in end.x.iter_mut().zip(form.cones()) {
        block.scale(share);
        (0..cone.order()).for_each(|i| block.add(i, i, (1.0 - share) * size));
    }
    Ok(Ok(end.x))
}
