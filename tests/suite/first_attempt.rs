//! Kinds of programs that `ipm` must solve in one run. Each has a closed form.

use sdp_dsl::Error;
use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;

use crate::support::{Random, close, readings, solve};

/// Deterministic numbers in (−1, 1), with no pattern that presolve could use.
fn wave(k: usize) -> f64 {
    (k as f64 * k as f64 * 0.37 + 0.2).sin()
}

#[track_caller]
fn solves_at_once(model: &Model, want: f64) {
    for model in readings(model) {
        let solution = solve(&model, "ipm", 1e-7).unwrap();
        assert_eq!((solution.status(), solution.answer().attempts().len()), (Status::Optimal, 1));
        close(solution.objective() / want, 1.0, 1e-6);
    }
}

#[test]
fn a_quadratic_objective_with_only_equations_takes_one_newton_step() {
    let n = 200;
    let target: Vec<f64> = (0..n).map(wave).collect();
    let model =
        sdp! { var x: vector(n); minimize sum_squares(x - target); subject to { sum(x) == 50; } }.unwrap();
    let solution = solve(&model, "ipm", 1e-7).unwrap();
    close(solution.objective(), (50.0 - target.iter().sum::<f64>()).powi(2) / n as f64, 1e-7);
    assert!(solution.answer().iterations() <= 3, "{}", solution.answer().iterations());
}

#[test]
fn a_quadratic_objective_far_above_its_data() {
    let n = 100;
    let model = sdp! {
        var x: vector(n);
        minimize sum_squares(x);
        subject to { x[0] >= 1; for i in 1..n { x[i] >= x[i - 1] + 1; } }
    };
    solves_at_once(&model.unwrap(), (n * (n + 1) * (2 * n + 1) / 6) as f64);
}

#[test]
fn a_quadratic_program_can_be_infeasible_or_unbounded() {
    let n = 60;
    let empty =
        sdp! { var x: vector(n); minimize sum_squares(x); subject to { x >= 1; sum(x) <= 59; } }.unwrap();
    let endless = sdp! { var x: vector(n); var t: real; minimize sum_squares(x) - t; subject to { x >= 1; t >= sum(x); } }.unwrap();
    for (empty, endless) in readings(&empty).iter().zip(&readings(&endless)) {
        assert!(matches!(solve(empty, "ipm", 1e-7), Err(Error::Infeasible { .. })));
        assert!(matches!(solve(endless, "ipm", 1e-7), Err(Error::Unbounded { .. })));
    }
}

/// The features are orthogonal to the norm's gradient at a chosen residual, which is therefore the best one.
#[test]
fn a_tall_regression_in_a_norm_near_the_first() {
    let (n, k, p) = (600, 8, 1.01);
    let residual: Vec<f64> = (0..n).map(|i| 0.002 * wave(i)).collect();
    let slope: Vec<f64> = residual.iter().map(|r| r.signum() * r.abs().powf(p - 1.0)).collect();
    let along = |values: &[f64]| values.iter().zip(&slope).map(|(a, b)| a * b).sum::<f64>();
    let feature = |j: usize| {
        let raw: Vec<f64> = (0..n).map(|i| 0.01 * wave(n * (j + 1) + i)).collect();
        let share = along(&raw) / along(&slope);
        raw.iter().zip(&slope).map(|(raw, slope)| raw - share * slope).collect::<Vec<f64>>()
    };
    let features: Vec<Vec<f64>> = (0..k).map(feature).collect();
    let observed: Vec<f64> =
        (0..n).map(|i| features.iter().map(|own| own[i]).sum::<f64>() - residual[i]).collect();
    let fit = sdp! { var x: vector(k); minimize pnorm(features.t() * x - observed, p); }.unwrap();
    solves_at_once(&fit, residual.iter().map(|r| r.abs().powf(p)).sum::<f64>().powf(1.0 / p));
}

#[test]
fn many_constants_that_are_noise_do_not_set_the_units() {
    let n = 3000;
    let model = sdp! {
        var x: vector(n);
        minimize 1e-4 * sum_squares(x);
        subject to { x[0] == 15; for i in 1..n { 100 * x[i] - 100 * x[i - 1] == 1e-13 * wave(i); } }
    };
    solves_at_once(&model.unwrap(), 1e-4 * 225.0 * n as f64);
}

#[test]
fn hundreds_of_dependent_rows() {
    let model = sdp! {
        var x: nonneg(3);
        minimize x[0] + 2 * x[1] + 3 * x[2];
        subject to { for i in 0..400 { sum(x) + wave(i) * (x[1] - x[2]) == 1; } }
    };
    solves_at_once(&model.unwrap(), 1.0);
}

/// Rows and columns have the same sums, so one equation is dependent. The last of them has a tiny constant.
#[test]
fn a_table_with_rare_events() {
    let shares = [0.6, 0.4 - 3e-10, 2e-10, 1e-10];
    let model = sdp! {
        var Q: matrix(4, 4);
        maximize sum(entropy(Q));
        subject to { Q * ones(4) == shares; Q.t() * ones(4) == shares; }
    };
    solves_at_once(&model.unwrap(), -2.0 * shares.iter().map(|p: &f64| p * p.ln()).sum::<f64>());
}

/// The least ‖c‖² of a polynomial that is at least 1 on a grid in (0, 1]. Each row holds the powers of one point.
#[test]
fn rows_that_span_sixty_decades() {
    let powers = Mat::from_fn(1000, 20, |i, k| (1e-3 * (i + 1) as f64).powi(k as i32));
    let model = sdp! { var c: vector(20); minimize sum_squares(c); subject to { powers * c >= 1; } }.unwrap();
    let solution = solve(&model, "ipm", 1e-7).unwrap();
    close(solution.objective(), 1.0 - 1e-6, 2e-7);
    assert!(solution.answer().iterations() < 35, "{}", solution.answer().iterations());
}

/// The Lipschitz bound of Fazlyab et al. for a network whose layers are orthogonal, and so have the gain 1.
#[test]
fn dense_layers_keep_their_units() {
    let (width, random) = (40, &mut Random::new(5));
    let layers = [(); 4].map(|()| random.matrix(width, width).qr().compute_Q());
    let (neurons, all) = (3 * width, 4 * width);
    let a = Mat::from_fn(neurons, all, |i, j| {
        if i / width == j / width { layers[i / width][(i % width, j % width)] } else { 0.0 }
    });
    let c = Mat::from_fn(width, all, |i, j| if j >= neurons { layers[3][(i, j % width)] } else { 0.0 });
    let [b, e] = [(neurons, width), (width, 0)]
        .map(|(rows, first)| Mat::from_fn(rows, all, |i, j| f64::from(j == i + first)));
    let model = sdp! {
        var t: nonneg(neurons);
        var rho: real;
        let T = diag_matrix(t);
        minimize rho;
        subject to { a.t()*T*b + b.t()*T*a - 2*b.t()*T*b + c.t()*c - rho*e.t()*e << 0; }
    };
    let solution = solve(&model.unwrap(), "ipm", 1e-7).unwrap();
    close(solution.objective(), 1.0, 1e-6);
    assert!(
        solution.answer().iterations() < 25 && solution.answer().notes().is_empty(),
        "{:?}",
        solution.answer().attempts()
    );
}
