//! The choice of a device. The tests that need a card run with `cargo test --features cuda --test suite gpu:: -- --ignored`.

use std::ops::ControlFlow;
use std::time::Duration;

use sdp_dsl::prelude::*;
use sdp_dsl::{Device, Error, Graph, Halt, Iteration, LovaszTheta};

use crate::conformance::conform_on;
use crate::planted::Planted;
use crate::support::{Random, close, cycle};

/// Large enough for a block to live on the card.
const N: usize = 210;

fn backend(name: &str) -> Backend {
    name.parse().unwrap()
}

#[test]
fn devices_parse_and_print() {
    for (device, name) in [(Device::Cpu, "cpu"), (Device::Gpu, "gpu"), (Device::Auto, "auto")] {
        assert_eq!((name.parse::<Device>().unwrap(), device.to_string()), (device, name.into()));
    }
    assert!("cuda".parse::<Device>().unwrap_err().to_string().contains("cpu, gpu and auto"));
}

#[test]
fn a_backend_that_has_no_use_for_a_card_says_so() {
    let model = LovaszTheta::new(&cycle(5)).unwrap();
    for name in ["splitting", "low-rank", "ipm:direction=aho", "ipm:precision=double-double"] {
        let error = model.using(backend(name)).device(Device::Gpu).solve().unwrap_err();
        assert!(matches!(error, Error::Setting { .. }) && error.to_string().contains(name), "{error}");
        let solution = model.using(backend(name)).device(Device::Auto).solve().unwrap();
        close(solution.objective(), 5_f64.sqrt(), 1e-4);
    }
}

#[test]
#[ignore = "needs a GPU"]
fn planted_problems() {
    for plant in [Planted::optimum, Planted::infeasible, Planted::unbounded] {
        let backends = ["auto", "ipm", "ipm:direction=nt", "ipm:step=long"].map(String::from);
        conform_on(Device::Gpu, backends.into(), plant, |_| true);
    }
}

/// Both devices must take the same first steps, and end at the same optimum.
fn follows_the_processor(model: &Model) {
    let [(cpu, on_cpu), (gpu, on_gpu)] = [Device::Cpu, Device::Gpu].map(|device| {
        let mut path = Vec::new();
        let record = |iteration: &Iteration| {
            path.push([iteration.primal, iteration.dual]);
            ControlFlow::Continue(())
        };
        let run = model.using(backend("ipm")).device(device).decompose(false).on_iteration(record);
        (run.solve().unwrap(), path)
    });
    assert!(gpu.answer().notes().iter().any(|note| note.starts_with("the GPU is")));
    assert_eq!(gpu.status(), Status::Optimal);
    close(gpu.objective(), cpu.objective(), 1e-6);
    // Lanczos finds step lengths only to 2%, and the processor tests some of them in other ways.
    on_gpu[..3]
        .as_flattened()
        .iter()
        .zip(on_cpu.as_flattened())
        .for_each(|(got, want)| close(*got, *want, 1e-3));
    assert!(on_gpu.len() <= on_cpu.len() + 2, "{} steps against {}", on_gpu.len(), on_cpu.len());
}

#[test]
#[ignore = "needs a GPU"]
fn sparse_rows_and_a_trace() {
    let mut random = Random::new(1);
    let edges = (0..N).flat_map(|j| (0..j).map(move |i| (i, j))).filter(|_| random.number() > 0.9);
    follows_the_processor(&LovaszTheta::new(&Graph::new(N, edges).unwrap()).unwrap());
}

#[test]
#[ignore = "needs a GPU"]
fn dense_rows_of_any_rank() {
    let random = &mut Random::new(2);
    let (cost, roots) = (random.symmetric(N), [1, 1, 2, 5, 30, N, N].map(|rank| random.matrix(N, rank)));
    let rows = roots.map(|root| &root * root.transpose());
    let model = sdp! {
        var X: psd(N);
        minimize dot(cost, X);
        subject to {
            diag(X) == 1;
            for row in &rows { dot(row, X) == (0..N).map(|i| row[(i, i)]).sum::<f64>(); }
        }
    };
    follows_the_processor(&model.unwrap());
}

#[test]
#[ignore = "needs a GPU"]
fn every_kind_of_cone_beside_a_large_block() {
    let random = &mut Random::new(3);
    let (cost, small, mix) = (random.symmetric(N), random.symmetric(4), random.matrix(N, 6));
    let model = sdp! {
        var X: psd(N);
        var Y: psd(4);
        var u: vector(6);
        minimize dot(cost, X) + dot(small, Y) + 30 * norm(u) + exp(u[0] + Y[0, 1]);
        subject to {
            diag(X) + 0.1 * mix * u == 1;
            trace(Y) + X[0, 1] <= 2;
            for i in 1..N { X[i - 1, i] >= -0.2; }
        }
    };
    follows_the_processor(&model.unwrap());
}

#[test]
#[ignore = "needs a GPU"]
fn a_large_block_proves_infeasibility() {
    let cost = Random::new(4).symmetric(N);
    let model =
        sdp! { var X: psd(N); minimize dot(cost, X); subject to { diag(X) == 1; dot(cost, X) == 1e5; } };
    let result = model.unwrap().using(backend("ipm")).device(Device::Gpu).solve();
    assert!(matches!(result, Err(Error::Infeasible { .. })), "{result:?}");
}

#[test]
#[ignore = "needs a GPU"]
fn limits_hold_and_too_large_a_problem_is_refused() {
    let complete = |n: usize| {
        let edges = (0..n).flat_map(|j| (0..j).map(move |i| (i, j))).filter(|(i, j)| (i + j) % 2 == 1);
        LovaszTheta::new(&Graph::new(n, edges).unwrap()).unwrap()
    };
    let (model, huge) = (complete(N), complete(1000));
    let run = || model.using(backend("ipm")).device(Device::Gpu);
    for (run, halt) in
        [(run().max_iterations(2), Halt::IterationLimit), (run().time_limit(Duration::ZERO), Halt::TimeLimit)]
    {
        assert!(matches!(run.solve(), Err(Error::Stopped { best, .. }) if best.answer().halt() == halt));
    }
    let error = huge.using(backend("ipm")).device(Device::Gpu).solve().unwrap_err();
    assert!(matches!(error, Error::TooLarge { .. }) && error.to_string().contains("on a GPU"), "{error}");
}
