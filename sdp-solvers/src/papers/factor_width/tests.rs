//! The published variant beside a transcription of the paper, and the paper's lemmas along a run.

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
fn predictors_start_near_the_path_and_correctors_keep_the_objective() {
    let whole = Explicit::semidefinite(N, &subsets(N, N));
    for k in 2..=5 {
        let form = problem(10 + k as u64, N, 5);
        let (dense, least) = (Dense::of(&form), optimum(&form));
        for pair in iterates(&form, &method(k, None), 1e-4).windows(2) {
            let [(x, _), (next, bound)] = pair else { unreachable!() };
            assert!(spectrum(next)[0] > 0.0 && (dense.apply(next) - &dense.b).norm_max() < 1e-5);
            assert!(*bound <= least + 1e-7);
            let (gap, fall) = (inner(&dense.c, x) - least, inner(&dense.c, &(x - next)));
            if fall.abs() <= 1e-4 * gap {
                assert!(log_det(next) > log_det(x));
            } else {
                // Lemma 7: the semidefinite program's own decrement is no larger than the cheap cone's.
                let level_set = dense.rescaled(&power(x, 0.5)).level_set();
                assert!(whole.newton(&level_set, 0.0, &whole.split(&identity(N))).1 <= CENTRAL);
                assert!(fall >= 0.8 * gap / (2.0 * N as f64), "k = {k}: {fall} of {gap}");
            }
        }
    }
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
