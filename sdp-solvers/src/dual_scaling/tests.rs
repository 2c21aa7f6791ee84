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
    #[track_caller]
    pub fn assert_steps_along(&self, direction: &Col<f64>, next: &Self) {
        let step = &next.y - &self.y;
        let length = step.norm_l2() / direction.norm_l2();
        assert!(length <= 1.001 && (&step - length * direction).norm_l2() <= 1e-3 * step.norm_l2());
    }
}

/// A problem as the method sees it, its optimum, and the state before each step.
pub(crate) fn states(
    seed: u64,
    step: &(dyn Fn(&mut Ascent<'_>, &mut Monitor<'_>) -> ControlFlow<Halt> + Sync),
) -> (Dense, f64, Vec<State>) {
    let (problem, mut states) = (problem(seed, N, 5).canonicalize().unwrap(), Vec::new());
    with_monitor(1e-5, |monitor| {
        let outcome = ascend(&problem, monitor, 100, &mut |ascent, monitor| {
            states.push(State {
                y: ascent.barrier.y.iter().copied().collect(),
                t: ascent.t,
                bound: ascent.bound,
            });
            step(ascent, monitor)
        });
        outcome.unwrap();
    });
    let plain = problem.plain().unwrap();
    (Dense::of(plain.form()), optimum(plain.form()), states)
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
            now.assert_steps_along(&direction, next);

            let x = mu * (&inverted + &inverted * dense.adjoint(&direction) * &inverted);
            let want = if spectrum(&x)[0] > 0.0 { inner(&dense.c, &x).min(z) } else { z };
            assert!((next.bound.unwrap() - want).abs() <= 1e-3 * (z - value(now)));
            assert!(value(next) <= least && least <= want + 1e-7 && potential(next) < potential(now) - 0.02);
        }
    }
}
