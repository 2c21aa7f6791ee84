//! The published variant beside a transcription of the slides.

use faer::{Col, Mat};
use sdp_linalg::Threads;
use sdp_model::internal::Plain;
use sdp_model::internal::methods::*;

use super::descent::Descent;
use super::published::{iterate, pataki_rank};
use super::{Manifold, Method};
use crate::headway::Headway;
use crate::naive::{Dense, Matrix, argmin, identity, inner, optimum, problem, with_monitor};

const N: usize = 7;
const M: usize = 6;

fn start<'a>(plain: &'a Plain<'a>) -> Method<'a> {
    Method::new(plain, |_, _, _| Manifold::none(), (Some(pataki_rank(M)), 0), 1e-6, Threads::ONE).unwrap()
}

fn factor(method: &Method<'_>) -> Matrix {
    Mat::from_fn(N, method.rank, |i, j| method.factor.values[i * method.factor.width + j])
}

/// The augmented Lagrangian, its gradient, and the next multipliers.
fn lagrangian(dense: &Dense, (y, sigma): &(Col<f64>, f64), r: &Matrix) -> (f64, Matrix, Col<f64>) {
    let x = r * r.transpose();
    let miss = dense.apply(&x) - &dense.b;
    let next = y - *sigma * &miss;
    let value = inner(&dense.c, &x) - y.transpose() * &miss + 0.5 * sigma * miss.squared_norm_l2();
    (value, 2.0 * (&dense.c - dense.adjoint(&next)) * r, next)
}

fn multipliers(method: &Method<'_>) -> (Col<f64>, f64) {
    (method.lagrangian.y.iter().copied().collect(), method.lagrangian.penalty)
}

#[test]
fn the_rank_is_the_least_that_pataki_allows() {
    for m in 1..200 {
        assert_eq!(Some(pataki_rank(m)), (1..).find(|r| r * (r + 1) / 2 >= m));
    }
}

#[test]
fn the_steps_are_those_of_bfgs_on_the_last_five_pairs() {
    let problem = problem(1, N, M).canonicalize().unwrap();
    let plain = problem.plain().unwrap();
    let (dense, mut method) = (Dense::of(plain.form()), start(&plain));
    let (fixed, mut r, rank) = (multipliers(&method), factor(&method), method.rank);
    let flat = |matrix: &Matrix| Mat::from_fn(N * rank, 1, |k, _| matrix[(k % N, k / N)]);
    let mut history: Vec<(Matrix, Matrix)> = Vec::new();
    for _ in 0..9 {
        let scale = history.last().map_or(1.0, |(s, y)| inner(s, y) / inner(y, y));
        let inverse = history[history.len().saturating_sub(5)..].iter().fold(
            scale * identity(N * rank),
            |h, (s, y)| {
                let v = identity(N * rank) - y * s.transpose() / inner(s, y);
                v.transpose() * h * &v + s * s.transpose() / inner(s, y)
            },
        );
        let gradient = lagrangian(&dense, &fixed, &r).1;
        let along = -(inverse * flat(&gradient));
        let direction = Mat::from_fn(N, rank, |i, j| along[(j * N + i, 0)]) / along.norm_l2();
        let step = argmin(r.norm_l2(), |s| lagrangian(&dense, &fixed, &(&r + s * &direction)).0) * direction;
        r += &step;
        history.push((flat(&step), flat(&(lagrangian(&dense, &fixed, &r).1 - gradient))));
    }
    let mut descent = Descent::new(&mut method.lagrangian, &mut method.factor);
    assert!((0..9).all(|_| descent.quasi_newton()));
    assert!((factor(&method) - &r).norm_max() < 1e-4);
}

#[test]
fn each_subproblem_is_solved_and_then_the_multipliers_move() {
    let problem = problem(2, N, M).canonicalize().unwrap();
    let plain = problem.plain().unwrap();
    let (dense, least) = (Dense::of(plain.form()), optimum(plain.form()));
    with_monitor(1e-6, |monitor| {
        let (mut method, mut headway) = (start(&plain), Headway::new(30));
        // So small a penalty has to grow.
        method.lagrangian.penalty *= 0.05;
        // The first goal is a hundredth of the root mean square of C's eigenvalues, for each unit of R.
        let (mut share, mut last_miss) = (0.01 * dense.c.norm_l2() / (N as f64).sqrt(), f64::INFINITY);
        let (mut before, mut goal, mut doublings) =
            (multipliers(&method), share * factor(&method).norm_l2(), 0);
        while iterate(&mut method, monitor, &mut headway).is_continue() {
            let (r, after) = (factor(&method), multipliers(&method));
            let (_, gradient, want) = lagrangian(&dense, &before, &r);
            // The method's gradient is half of this one.
            assert!(gradient.norm_l2() <= 2.001 * goal && (&after.0 - want).norm_max() < 1e-9);
            let miss = (dense.apply(&(&r * r.transpose())) - &dense.b).norm_l2();
            assert!(after.1 == before.1 || (after.1 == 2.0 * before.1 && miss > 0.5 * last_miss));
            doublings += usize::from(after.1 > before.1);
            (share, last_miss) = (0.5 * share, miss);
            (before, goal) = (after, share * r.norm_l2());
        }
        assert!(doublings > 1);
        let r = factor(&method);
        assert!(r.ncols() == 3 && (inner(&dense.c, &(&r * r.transpose())) - least).abs() < 1e-4);
    });
}
