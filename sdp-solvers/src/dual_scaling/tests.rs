//! The published variant beside a transcription of the slides.

use std::ops::ControlFlow;

use faer::Col;
use sdp_model::internal::methods::*;
use sdp_model::{Halt, Monitor};

use super::{Ascent, RHO, ascend, published};
use crate::naive::{Dense, inner, inverse, log_det, optimum, problem, solve, spectrum, with_monitor};

const N: usize = 6;

pub(crate) struct State {
    pub y: Col<f64>,
    pub t: f64,
    pub bound: Option<f64>,
}

impl State {
    /// The step's length is that of the manual's line search.
    #[track_caller]
    pub fn assert_steps_along(&self, dense: &Dense, direction: &Col<f64>, next: &Self) {
        let step = &next.y - &self.y;
        let length = step.norm_l2() / direction.norm_l2();
        assert!((&step - length * direction).norm_l2() <= 1e-3 * step.norm_l2());

        let slack = |length: f64| &dense.c - dense.adjoint(&(&self.y + length * direction));
        let linear: f64 = next.t * (dense.b.transpose() * direction);
        let slope = linear - inner(&inverse(&slack(0.0)), &dense.adjoint(direction));
        let gain = |length: f64| length * linear + log_det(&slack(length)) - log_det(&slack(0.0));
        let inside = (0..).map(|k| 0.5_f64.powi(k)).find(|&length| gain(length).is_finite()).unwrap();
        let first = if inside < 1.0 { 0.8 * inside } else { 1.0 };
        let mut trials = (0..40).map(|k| first * 0.6_f64.powi(k));
        let want = trials.find(|&length| gain(length) >= 0.1 * length * slope - 1e-6).unwrap();
        assert!((length / want - 1.0).abs() <= 1e-3, "{length} for {want}");
    }
}

/// A problem as the method sees it, its optimum, and the state before each step.
pub(crate) fn states(
    seed: u64,
    step: &(dyn Fn(&mut Ascent<'_>, &mut Monitor<'_>) -> ControlFlow<Halt> + Sync),
) -> (Dense, f64, Vec<State>) {
    let (problem, mut states) = (problem(seed, N, 5).canonicalize().unwrap(), Vec::new());
    with_monitor(1e-5, |monitor| {
        let mut last = ControlFlow::Continue(());
        let outcome = ascend(&problem, monitor, 100, &mut |ascent, monitor| {
            states.push(State {
                y: ascent.barrier.y.iter().copied().collect(),
                t: ascent.t,
                bound: ascent.bound,
            });
            last = step(ascent, monitor);
            last
        });
        outcome.unwrap();
        assert_eq!(last, ControlFlow::Break(Halt::Finished));
    });
    let plain = problem.plain().unwrap();
    let (dense, least) = (Dense::of(plain.form()), optimum(plain.form()));
    let reached: f64 = dense.b.transpose() * &states[states.len() - 1].y;
    assert!((0.0..=3e-5 * least.abs()).contains(&(least - reached)), "{reached} of {least}");
    (dense, least, states)
}

#[test]
fn the_iterates_are_those_of_the_slides_and_the_potential_falls() {
    for seed in 0..3 {
        let (dense, least, states) = states(seed, &|ascent, monitor| published::step(ascent, monitor, RHO));
        let (rho, value) = (RHO * N as f64, |state: &State| -> f64 { dense.b.transpose() * &state.y });
        let slack = |state: &State| &dense.c - dense.adjoint(&state.y);
        let potential =
            |state: &State| rho * (state.bound.unwrap() - value(state)).ln() - log_det(&slack(state));
        let bounded: Vec<&State> = states.iter().filter(|state| state.bound.is_some()).collect();
        assert!(bounded.len() >= 10);
        for pair in bounded.windows(2) {
            let (now, next, z) = (pair[0], pair[1], pair[0].bound.unwrap());
            let (mu, inverted) = ((z - value(now)) / rho, inverse(&slack(now)));
            let direction =
                solve(&dense.schur(&inverted, &inverted), &(&dense.b / mu - dense.apply(&inverted)));
            now.assert_steps_along(&dense, &direction, next);

            let x = mu * (&inverted + &inverted * dense.adjoint(&direction) * &inverted);
            let want = if spectrum(&x)[0] > 0.0 { inner(&dense.c, &x).min(z) } else { z };
            assert!((next.bound.unwrap() - want).abs() <= 1e-3 * (z - value(now)));
            assert!(value(next) <= least && least <= want + 1e-7 && potential(next) < potential(now) - 0.02);
        }
    }
}
