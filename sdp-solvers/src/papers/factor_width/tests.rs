//! The published variant beside a transcription of the paper, and the paper's lemmas along a run.

use sdp_model::internal::methods::*;
use sdp_model::{Cone, Entry, StandardForm};

use super::{Published, Width};
use crate::naive::{Dense, Matrix, identity, inner, log_det, optimum, power, problem, spectrum};
use crate::papers::rescaling::naive::{Explicit, iterates, subsets};

const N: usize = 6;
const CENTRAL: f64 = 1.0 / 14.0;

fn method(k: usize, parts: Option<usize>) -> Published {
    Published { width: Width { k, parts }, sigma: 0.8, decrement: CENTRAL }
}

/// One pass of Algorithm 1, and whether it was a predictor.
fn next(problem: &Dense, cone: &Explicit, x: &Matrix) -> (Matrix, bool) {
    let root = power(x, 0.5);
    let (rescaled, start) = (problem.rescaled(&root), cone.split(&identity(N)));
    let is_central = cone.newton(&rescaled.level_set(), 0.0, &start).1 <= CENTRAL;
    let blocks = if is_central {
        let direction = cone.split(&-rescaled.free_part(&rescaled.c));
        &start + 0.8 * cone.boundary(&start, &direction) * &direction
    } else {
        cone.centre(&rescaled.level_set(), 0.0, start, CENTRAL)
    };
    (&root * cone.psi(&blocks) * &root, is_central)
}

#[test]
fn the_iterates_are_those_of_the_paper() {
    let of_parts = vec![vec![0, 1, 2, 3], vec![0, 1, 4, 5], vec![2, 3, 4, 5]];
    for (k, parts, sets) in [(2, None, subsets(N, 2)), (3, None, subsets(N, 3)), (2, Some(3), of_parts)] {
        let form = problem(k as u64, N, 4);
        let (dense, cone) = (Dense::of(&form), Explicit::semidefinite(N, &sets));
        let mut kinds = [0, 0];
        for pair in iterates(&form, &method(k, parts), 0.1).windows(2).take(14) {
            let (want, is_predictor) = next(&dense, &cone, &pair[0].0);
            let (miss, step) = ((&pair[1].0 - &want).norm_l2(), (&pair[0].0 - &want).norm_l2());
            assert!(miss <= 1e-3 * step, "k = {k}, {parts:?}: {miss} of {step}");
            kinds[usize::from(is_predictor)] += 1;
        }
        assert!(kinds[0] >= 2 && kinds[1] >= 2, "{kinds:?}");
    }
}

#[test]
fn lemmas_8_to_11_hold_along_runs() {
    for (k, count) in [(2, 5.0), (3, 10.0), (4, 10.0), (5, 5.0)] {
        let form = problem(10 + k as u64, N, 5);
        let (dense, least, run) = (Dense::of(&form), optimum(&form), iterates(&form, &method(k, None), 1e-3));
        // Lemma 10's bound on the barrier's excess after a predictor.
        let most_excess = N as f64 * (1.0_f64 / (1.0 - 0.8)).ln() + 1.0 / 154.0;
        let (mut correctors, mut kinds) = (0.0, [0, 0]);
        for pair in run.windows(2) {
            let [(x, _), (next, bound)] = pair else { unreachable!() };
            assert!(spectrum(next)[0] > 0.0 && (dense.apply(next) - &dense.b).norm_max() < 1e-5);
            assert!(*bound <= least + 1e-7);
            let (gap, fall) = (inner(&dense.c, x) - least, inner(&dense.c, &(x - next)));
            let is_predictor = fall.abs() > 1e-4 * gap;
            if is_predictor {
                assert!(dense.newton(dense.centre_of(x).1, x).1 <= 1.0 / 9.0, "Lemma 8, k = {k}");
                assert!(
                    log_det(&dense.centre_of(next).0) - log_det(next) <= most_excess,
                    "Lemma 10, k = {k}"
                );
                assert!(fall >= 0.8 * gap / (2.0 * N as f64), "k = {k}: {fall} of {gap}");
                correctors = 0.0;
            } else {
                correctors += 1.0;
                assert!(count * (log_det(next) - log_det(x)) >= 1.0 / 2688.0, "Lemmas 5 and 9, k = {k}");
                assert!(correctors <= (2688.0 * count * most_excess).ceil(), "Lemma 11, k = {k}");
            }
            kinds[usize::from(is_predictor)] += 1;
        }
        assert!(kinds[0] >= 5 && kinds[1] >= 5, "{kinds:?}");
    }
}

/// The problem of order 3 whose feasible points are I + s J, for the matrix J of ones.
#[test]
fn lemma_7_is_too_strong_as_printed() {
    let unit = |i: usize, j: usize| {
        Matrix::from_fn(3, 3, |p, q| f64::from((p, q) == (i, j)) + f64::from((q, p) == (i, j)))
    };
    let a: Vec<Matrix> =
        [(1, 1), (2, 2), (0, 1), (0, 2), (1, 2)].map(|(i, j)| unit(i, j) - unit(0, 0)).into();
    let line = Dense { c: 0.0 * identity(3), b: a.iter().map(|a| inner(a, &identity(3))).collect(), a };
    let cone = Explicit::semidefinite(3, &subsets(3, 2));
    let (whole, cheap) =
        (line.newton(0.0, &identity(3)).1, cone.newton(&line, 0.0, &cone.split(&identity(3))).1);
    assert!(
        (whole - 1.0).abs() < 1e-12 && (cheap - 1.2_f64.sqrt()).abs() < 1e-12 && cheap < 2_f64.sqrt() * whole
    );
}

/// The proof of Theorem 12 takes a predictor to gain a quarter of the cost's local norm. Here that norm is 1.
#[test]
fn a_predictor_may_gain_less_than_theorem_12_needs() {
    let n = 11;
    let trace = (0..n).map(|i| (Some(0), Entry::new(0, i, i, 1.0)));
    let entries = trace.chain([(None, Entry::new(0, 1, 0, 0.5_f64.sqrt()))]);
    let form = StandardForm::from_entries(&[Cone::Psd(n)], vec![n as f64], entries.collect()).unwrap();
    let fall = -inner(&Dense::of(&form).c, &iterates(&form, &method(2, None), 0.9)[1].0);
    assert!((fall - 0.8 * 2_f64.sqrt() / (n - 1) as f64).abs() < 1e-9 && fall < 0.25);
}

#[test]
fn wider_blocks_take_fewer_steps() {
    let form = problem(1, 14, 10);
    let cost = Dense::of(&form).c;
    let predictors = [2, 3, 4].map(|k| {
        let values: Vec<f64> =
            iterates(&form, &method(k, None), 1e-2).iter().map(|(x, _)| inner(&cost, x)).collect();
        values.windows(2).filter(|pair| pair[1] < pair[0] - 1e-6).count()
    });
    assert!(predictors[0] > predictors[1] && predictors[1] > predictors[2], "{predictors:?}");

    // The paper's threshold asks for √C(n − 1, k − 1) times the nearness to the path. These ask for the same.
    let steps = [(2, 13.0), (3, 78.0), (4, 286.0)].map(|(k, count): (usize, f64)| {
        iterates(&form, &Published { decrement: CENTRAL * (count / 13.0).sqrt(), ..method(k, None) }, 1e-2)
            .len()
    });
    assert!(steps[0] > steps[1] && steps[1] > steps[2], "{steps:?}");
}
