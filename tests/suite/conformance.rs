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
    trial(model, truth, 1.0, backend, must_answer).0
}

/// The same for an objective in this `unit`, with the number of answers.
fn trial(model: &Model, truth: Truth, unit: f64, backend: &str, must_answer: bool) -> (Vec<String>, usize) {
    let (limit, mut answers) = (if backend.starts_with("accpm") { 40 } else { 400 }, 0);
    let fault = |model: &Model| {
        let result =
            model.using(backend.parse::<Backend>().unwrap()).max_iterations(limit).threads(1).solve();
        let is_fine = match (&result, truth) {
            (Ok(solution), Truth::Optimum(value)) => {
                let allowed = (30.0 * solution.answer().accuracy().unwrap()).max(1e-6);
                (solution.objective() - value).abs() <= allowed * (unit + value.abs())
                    && (!must_answer || solution.status() == Status::Optimal)
            }
            (Err(Error::Infeasible { .. }), Truth::Infeasible)
            | (Err(Error::Unbounded { .. }), Truth::Unbounded) => true,
            (Err(Error::Stopped { .. } | Error::Unsupported { .. }), _) => !must_answer,
            _ => false,
        };
        answers += usize::from(!matches!(result, Err(Error::Stopped { .. } | Error::Unsupported { .. })));
        let got = result.map(|solution| (solution.status(), solution.objective()));
        (!is_fine)
            .then(|| format!("{backend}, {:?}: {got:?} for {truth:?}", model.compile().unwrap().reading()))
    };
    (readings(model).iter().filter_map(fault).collect(), answers)
}

pub fn seeds() -> u64 {
    std::env::var("SDP_SEEDS").map_or(3, |count| count.parse().unwrap())
}

/// Units, a loose bound and repeated rows change neither status nor optimum. Each backend that `is_able`
/// must also answer half of each form, since one that always stops is never wrong.
fn conform(plant: fn(&mut Random) -> Planted, is_able: fn(&str) -> bool) {
    const FORMS: [&str; 4] = ["plain", "disguised", "in other units", "loosely bounded"];
    let mut all = Vec::new();
    for backend in backends() {
        let must_answer = ["auto", "ipm"].contains(&&*backend);
        let (seeds, mut answers) = (seeds() * if must_answer { 10 } else { 1 }, [0; FORMS.len()]);
        for seed in 0..seeds {
            let random = &mut Random::new(seed);
            let plain = plant(random);
            let (disguised, (rescaled, unit)) =
                (plain.clone().disguised(random), plain.clone().in_other_units(random));
            let forms = [
                (plain.model(), plain.truth, 1.0),
                (disguised.model(), plain.truth, 1.0),
                (rescaled.model(), rescaled.truth, unit),
                (plain.loosely_bounded(10_f64.powf(10.0 + 4.0 * random.number())), plain.truth, 1.0),
            ];
            for (k, (model, truth, unit)) in forms.into_iter().enumerate() {
                let (found, count) = trial(&model, truth, unit, &backend, must_answer);
                all.extend(found.iter().map(|fault| format!("seed {seed}, {}, {fault}", FORMS[k])));
                answers[k] += count as u64;
            }
        }
        // Short and long steps, and the paper's narrow neighbourhood, need more iterations than they get here.
        if is_able(&backend)
            && !backend.contains("step=")
            && backend != "reduced:variant=published"
            && takes_matrices(&backend)
            && answers.iter().any(|&count| count < seeds)
        {
            all.push(format!("{backend} answered only {answers:?} of {} each", 2 * seeds));
        }
    }
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn planted_optima() {
    conform(Planted::optimum, |backend| backend == "accpm" || !backend.starts_with("accpm"));
}

/// Whether it can find certificates.
fn finds_rays(backend: &str) -> bool {
    !["accpm", "sdpa"].iter().any(|name| backend.starts_with(name))
}

#[test]
fn planted_infeasibility() {
    conform(Planted::infeasible, finds_rays);
}

#[test]
fn planted_rays() {
    conform(Planted::unbounded, finds_rays);
}

/// The floor for the methods that need a fixed trace, or a point inside the cone.
#[test]
fn every_backend_finds_an_eigenvalue_in_any_units() {
    let matrix = Random::new(1).symmetric(6);
    let want = matrix.self_adjoint_eigenvalues(sdp_dsl::faer::Side::Lower).unwrap()[5];
    for backend in backends().into_iter().filter(takes_matrices) {
        for (price, size) in [(1.0, 1.0), (1e-9, 1e4), (1e7, 1e-12)] {
            let model =
                sdp! { var X: psd(6); maximize price * dot(matrix, X); subject to { trace(X) == size; } }
                    .unwrap();
            let found = model.using(backend.parse::<Backend>().unwrap()).solve();
            let share = found.map(|solution| solution.objective() / (price * size * want));
            assert!(
                share.as_ref().is_ok_and(|share| (share - 1.0).abs() < 1e-3),
                "{backend}, {price}: {share:?}"
            );
        }
    }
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
