//! What every backend must do. It may stop or decline, but never be wrong, and `ipm` and `auto` must answer.
//!
//! `SDP_SEEDS` sets how many problems of each kind are tried.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use sdp_dsl::prelude::*;
use sdp_dsl::{Error, Halt, Iteration, LovaszTheta, Result};

use crate::planted::{Planted, Truth};
use crate::support::{Random, backends, cycle, readings};

/// What is wrong with the backend's answers, in the two readings.
pub fn faults(model: &Model, truth: Truth, backend: &str, must_answer: bool) -> Vec<String> {
    let limit = if backend.starts_with("accpm") { 40 } else { 400 };
    let fault = |model: &Model| {
        let result =
            model.using(backend.parse::<Backend>().unwrap()).max_iterations(limit).threads(1).solve();
        let is_fine = match (&result, truth) {
            (Ok(solution), Truth::Optimum(value)) => {
                let allowed = (100.0 * solution.errors().unwrap().worst()).max(1e-6);
                (solution.objective() - value).abs() <= allowed * (1.0 + value.abs())
                    && (!must_answer || solution.status() == Status::Optimal)
            }
            (Err(Error::Infeasible { .. }), Truth::Infeasible)
            | (Err(Error::Unbounded { .. }), Truth::Unbounded) => true,
            (Err(Error::Stopped { .. } | Error::Unsupported { .. }), _) => !must_answer,
            _ => false,
        };
        let got = result.map(|solution| (solution.status(), solution.objective()));
        (!is_fine)
            .then(|| format!("{backend}, {:?}: {got:?} for {truth:?}", model.compile().unwrap().reading()))
    };
    readings(model).iter().filter_map(fault).collect()
}

pub fn seeds() -> u64 {
    std::env::var("SDP_SEEDS").map_or(3, |count| count.parse().unwrap())
}

fn conform(plant: fn(&mut Random) -> Planted) {
    let (seeds, mut all) = (seeds(), Vec::new());
    for backend in backends() {
        let must_answer = ["auto", "ipm"].contains(&&*backend);
        for seed in 0..if must_answer { 10 * seeds } else { seeds } {
            let random = &mut Random::new(seed);
            let plain = plant(random);
            for (form, problem) in [("plain", plain.clone()), ("disguised", plain.disguised(random))] {
                let found = faults(&problem.model(), problem.truth, &backend, must_answer);
                all.extend(found.iter().map(|fault| format!("seed {seed}, {form}, {fault}")));
            }
        }
    }
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn planted_optima() {
    conform(Planted::optimum);
}

#[test]
fn planted_infeasibility() {
    conform(Planted::infeasible);
}

#[test]
fn planted_rays() {
    conform(Planted::unbounded);
}

fn theta() -> LovaszTheta {
    let mut random = Random::new(2);
    let edges = (0..24).flat_map(|j| (0..j).map(move |i| (i, j))).filter(|_| random.number() > 0.3);
    LovaszTheta::new(&sdp_dsl::Graph::new(24, edges).unwrap()).unwrap()
}

fn takes_matrices(backend: &String) -> bool {
    backend != "clarabel" || cfg!(feature = "clarabel-sdp")
}

#[test]
fn limits_the_callback_and_an_interrupt_stop_with_a_point() {
    let (model, raised) = (theta(), AtomicBool::new(true));
    for backend in backends().into_iter().filter(takes_matrices) {
        // An outside program runs on while it is being stopped, and may even finish.
        let is_outside = ["csdp", "sdpa"].contains(&&*backend);
        let stops = |result: Result<Solution>, halt: Halt, iterations: usize| match result {
            Err(Error::Stopped { best, .. }) => {
                assert_eq!(
                    (best.answer().halt(), best.answer().iterations()),
                    (halt, iterations),
                    "{backend}"
                );
                assert!(best.errors().unwrap().worst().is_finite(), "{backend}");
            }
            other => {
                assert!(is_outside && halt != Halt::IterationLimit && other.is_ok(), "{backend}: {halt:?}")
            }
        };
        let run = || model.using(backend.parse::<Backend>().unwrap()).tolerance(1e-7);
        let second = |iteration: &Iteration| {
            if iteration.number == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        stops(run().max_iterations(3).solve(), Halt::IterationLimit, 3);
        stops(run().on_iteration(second).solve(), Halt::Interrupted, 2);
        stops(run().time_limit(Duration::ZERO).solve(), Halt::TimeLimit, 0);
        stops(run().interrupt_on(&raised).solve(), Halt::Interrupted, 0);
    }
}

#[test]
fn solves_side_by_side_give_the_same_bits() {
    let (model, cosine) = (LovaszTheta::new(&cycle(61)).unwrap(), (std::f64::consts::PI / 61.0).cos());
    let is_quick = |name: &String| !name.contains(':') && !["csdp", "sdpa", "clarabel"].contains(&&**name);
    for backend in backends().into_iter().filter(is_quick) {
        let solve =
            || model.using(backend.parse::<Backend>().unwrap()).tolerance(1e-3).threads(2).solve().unwrap();
        let alone = solve();
        crate::support::close(alone.objective(), 61.0 * cosine / (1.0 + cosine), 3e-3);
        for other in std::thread::scope(|scope| {
            [scope.spawn(solve), scope.spawn(solve)].map(|run| run.join().unwrap())
        }) {
            assert!(alone.answer().point() == other.answer().point(), "{backend}");
        }
    }
}

const _: fn() = || {
    fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(
        Model,
        LovaszTheta,
        Backend,
        Solution,
        Error,
        Polynomial,
        sdp_dsl::Compiled,
        sdp_dsl::SdpaFile,
        sdp_dsl::Canonical,
    )>();
};
