//! Infeasible primal-dual path following, after Kočvara, *Algorithms for linear SDP*.
//!
//! The central path is A(X) = b, Aᵀy + Z = C, X Z = μ I. Each iteration linearises it once, in the
//! HKM symmetrisation, and solves twice, as Mehrotra does: a predictor aims at μ = 0, how far it
//! gets sets the next μ, and a corrector aims there, allowing for the predictor's second-order term.

mod cones;
mod iterate;
mod newton;
mod progress;
mod start;
mod system;

use std::convert::Infallible;
use std::ops::ControlFlow;

use cones::{Steps, Target};
use iterate::Iterate;
use newton::Newton;
use progress::Progress;
use sdp_model::internal::ensure_room;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Result};

use crate::linalg::Threads;

/// How well step lengths are estimated. The predictor's only guide the choice of μ.
const PREDICTOR_ACCURACY: f64 = 0.1;
const CORRECTOR_ACCURACY: f64 = 0.02;

pub(crate) fn solve(problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
    const MATRICES_PER_BLOCK: f64 = 8.0;
    let form = problem.sparse();
    let squares: f64 =
        form.cones().iter().filter(|cone| cone.is_matrix()).map(|cone| (cone.order() as f64).powi(2)).sum();
    ensure_room(MATRICES_PER_BLOCK * squares, || format!("`ipm` on this problem ({form})"))?;

    let mut progress = Progress::new(problem, monitor.tolerance());
    let halt = Threads::scope(monitor.threads(), |threads| -> Result<Halt> {
        for attempt in 0..start::ATTEMPTS {
            let mut iterate = Iterate::start(form, attempt, threads);
            let mut newton = Newton::new(&iterate, threads)?;
            let ControlFlow::Break(halt) = follow_path(&mut iterate, &mut newton, &mut progress, monitor);
            if halt != Halt::Stalled || !progress.begin_again() {
                return Ok(halt);
            }
            monitor.log(format_args!("stalled"));
        }
        Ok(Halt::Stalled)
    })?;
    Ok(Outcome::new(progress.into_best(), halt))
}

fn follow_path(
    iterate: &mut Iterate<'_>,
    newton: &mut Newton,
    progress: &mut Progress<'_>,
    monitor: &mut Monitor<'_>,
) -> ControlFlow<Halt, Infallible> {
    let or_stall =
        |works: bool| if works { ControlFlow::Continue(()) } else { ControlFlow::Break(Halt::Stalled) };
    let mut last_steps = Steps::both(0.0);
    loop {
        progress.review(iterate, monitor)?;
        or_stall(newton.linearize(iterate))?;

        or_stall(newton.solve(iterate, Target::Predictor, 1.0))?;
        let fraction = boundary_fraction(last_steps);
        let reach = iterate.step_lengths(&newton.direction, fraction, PREDICTOR_ACCURACY);
        let sigma =
            centring(iterate.mu_ratio_after(&newton.direction, reach), reach).max(progress.least_sigma());

        or_stall(newton.solve(
            iterate,
            Target::Corrector { mu: sigma * iterate.mu() },
            progress.residual_to_remove(sigma),
        ))?;
        newton.refine(iterate, |defect, y| progress.is_negligible(defect, y));
        let steps = iterate.step_lengths(&newton.direction, boundary_fraction(reach), CORRECTOR_ACCURACY);

        let taken = iterate.advance(&newton.direction, steps);
        or_stall(taken.is_some())?;
        last_steps = taken.unwrap_or(steps);
    }
}

/// The share σ of μ to aim at. After a short predictor, the point needs centring more than progress.
fn centring(predicted_ratio: f64, reach: Steps) -> f64 {
    predicted_ratio.powf((3.0 * reach.shorter().powi(2)).max(1.0))
}

/// How much of the way to the boundary to go. Long steps show that it is safe to go closer.
fn boundary_fraction(recent: Steps) -> f64 {
    0.9 + 0.09 * recent.shorter()
}
