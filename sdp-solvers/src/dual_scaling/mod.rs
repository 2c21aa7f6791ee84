//! Benson and Ye's dual scaling, after Kočvara, *Algorithms for linear SDP*.
//!
//! Only y and the slack S = C − Aᵀy move, so S stays as sparse as the data. With Mᵢⱼ = ⟨Aᵢ, S⁻¹ Aⱼ S⁻¹⟩ and
//! g = A(S⁻¹), the Newton direction for μ = 1 / t is Δy = M⁻¹(t b − g). Then X = μ S⁻¹ (S + AᵀΔy) S⁻¹ satisfies
//! the rows. Whenever it is definite, its objective z = bᵀy + μ (n + gᵀΔy) is a bound, and μ becomes (z − bᵀy) / ρ.

mod ascent;
mod barrier;
mod costs;
mod hessian;
mod primal;
pub(crate) mod published;
mod slack;

mod start;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod tuned;

use std::ops::ControlFlow;

pub(crate) use ascent::Ascent;
use ascent::Newton;
use barrier::Barrier;
use sdp_linalg::Threads;

pub(crate) use costs::{Costs, may_sweep};
use sdp_linalg::vector::largest;
use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Result};
use start::Start;

/// ρ / n. A larger one asks more of each step, and finds a bound less often.
pub(crate) const RHO: f64 = 2.5;

/// One iteration of a method that moves only y.
pub(crate) type Step<'a> = dyn FnMut(&mut Ascent<'_>, &mut Monitor<'_>) -> ControlFlow<Halt> + Send + 'a;

/// Repeats `step` from a strictly feasible y, until it ends or has made no headway in `patience` iterations.
pub(crate) fn ascend(
    problem: &Canonical,
    monitor: &mut Monitor<'_>,
    patience: usize,
    step: &mut Step<'_>,
) -> Result<Outcome> {
    let plain = problem.plain()?;
    let form = plain.form();

    let Start { penalised, y } = Start::new(form)?;
    let radius =
        if penalised.is_some() { 1e4 } else { 1e3 } * largest(y.iter().chain(form.cost()).copied()).max(1.0);
    let threads = Threads::new(monitor.threads());
    let mut barrier = Barrier::new(penalised.as_ref().unwrap_or(form), y, form.rows(), radius, threads)?;
    if barrier.refactor().is_none() {
        return Ok(Outcome::new(problem.sparse().zero_point(), Halt::Stalled));
    }
    let mut ascent = Ascent::new(&plain, barrier, crate::MARGIN * monitor.tolerance(), patience);
    let halt = threads.repeat(|| step(&mut ascent, monitor));
    Ok(Outcome::new(ascent.into_point(), halt))
}
