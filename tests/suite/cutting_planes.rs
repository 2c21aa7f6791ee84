//! The `accpm` backend, and the search for a point behind an oracle.

use std::ops::ControlFlow;

use sdp_dsl::faer::{Mat, Side, mat};
use sdp_dsl::prelude::*;
use sdp_dsl::{Error, Graph, Halt, Located, MaxCut, PointSearch, SemidefiniteCut};

use crate::support::{Random, all_close, close, solve};

const BOTH: [&str; 2] = ["accpm", "accpm:centering=primal"];

#[test]
fn the_thesis_example_25_has_its_minimum_at_the_kink() {
    let model =
        sdp! { var y: vector(2); minimize lambda_max([[1 + y[0], y[1]], [y[1], 1 - y[0]]]); }.unwrap();
    for backend in BOTH {
        let solution = solve(&model, backend, 1e-6).unwrap();
        close(solution.objective(), 1.0, 1e-5);
        assert!(solution.value(model.y).iter().all(|y| y.abs() < 1e-5));
    }
}

#[test]
fn the_bounds_enclose_the_optimum_at_every_iteration() {
    // The larger cycle goes through Lanczos, and all its eigenvalues are double.
    for (n, tolerance) in [(31, 1e-6), (211, 1e-3)] {
        let cut = MaxCut::new(&Graph::new(n, (0..n).map(|i| (i, (i + 1) % n))).unwrap()).unwrap();
        let optimum = n as f64 / 2.0 * (1.0 + (std::f64::consts::PI / n as f64).cos());
        for backend in BOTH {
            let mut bounds = Vec::new();
            let run =
                cut.using(backend.parse::<Backend>().unwrap()).tolerance(tolerance).threads(1).on_iteration(
                    |at| {
                        bounds.push((at.primal, at.dual));
                        ControlFlow::Continue(())
                    },
                );
            let solution = run.solve().unwrap();
            assert_eq!(solution.status(), Status::Optimal);
            assert!(
                solution.errors().unwrap().to_array()[..4].iter().all(|error| *error < 1e-10),
                "{solution}"
            );
            assert!(
                bounds.iter().all(|(low, high)| *low <= optimum + 1e-9 && optimum <= high + 1e-9),
                "{bounds:?}"
            );
        }
    }
}

#[test]
fn a_largest_eigenvalue_needs_no_option() {
    let a = Random::new(1).symmetric(9);
    let balanced =
        sdp! { var y: vector(9); minimize lambda_max(a + diag_matrix(y)); subject to { sum(y) == 1; } }
            .unwrap();
    // Its cheaper reading is the primal, whose trace is not constant.
    let completed = sdp! {
        var Y: symmetric(9);
        minimize lambda_max(Y);
        subject to { diag(Y) == 1; for i in 0..8 { Y[i, i + 1] == a[i, i]; } }
    }
    .unwrap();
    for model in [&*balanced, &*completed] {
        close(solve(model, "accpm", 1e-6).unwrap().objective(), model.solve().unwrap().objective(), 1e-5);
    }
}

#[test]
fn a_trace_may_be_constant_over_several_blocks() {
    let c = Random::new(2).symmetric(4);
    let model = sdp! {
        var X: psd(4);
        var s: nonneg(2);
        minimize dot(c, X) - s[0];
        subject to { trace(X) + s[0] == 2; s[1] == 1; X[0, 1] + s[0] == 0.5; }
    }
    .unwrap();
    all_close(
        &solve(&model, "accpm", 1e-7).unwrap().value(model.X),
        &model.solve().unwrap().value(model.X),
        1e-3,
    );
}

#[test]
fn a_trace_bound_is_found_and_a_given_one_is_reported_when_active() {
    let mut model =
        sdp! { var X: psd(2); minimize X[0, 0] + 0.01 * X[1, 1]; subject to { X[0, 1] == 1; } }.unwrap();
    model.read_as(sdp_dsl::Reading::Primal);
    for backend in BOTH {
        close(solve(&model, backend, 1e-6).unwrap().objective(), 0.2, 1e-5);
        close(solve(&model, &format!("{backend}:trace-bound=30"), 1e-6).unwrap().objective(), 0.2, 1e-5);
        for bound in [1, 5] {
            let result = solve(&model, &format!("{backend}:trace-bound={bound}"), 1e-5);
            assert!(
                matches!(result, Err(Error::Stopped { best, .. }) if best.answer().halt() == Halt::TraceBound)
            );
        }
    }
}

/// Each entry of the diagonal is the square of the last, which no equilibration foresees.
#[test]
fn the_bound_is_raised_as_far_as_the_solution_needs() {
    let mut model = sdp! {
        var X: [psd(2); 3];
        minimize X[2][1, 1];
        subject to { X[0][0, 1] == 3; for k in 0..3 { X[k][0, 0] == 1; } for k in 1..3 { X[k][0, 1] == X[k - 1][1, 1]; } }
    }
    .unwrap();
    model.read_as(sdp_dsl::Reading::Primal);
    let solution = solve(&model, "accpm", 1e-5).unwrap();
    close(solution.objective() / 3_f64.powi(8), 1.0, 1e-4);
    assert_eq!(solution.answer().attempts().len(), 1);
}

#[test]
fn infeasibility_is_proved() {
    let model =
        sdp! { var X: psd(3); minimize sum(X); subject to { diag(X) == 1; X[0, 1] == 1.2; } }.unwrap();
    let negative = sdp! { var X: psd(3); minimize sum(X); subject to { trace(X) == -1; } }.unwrap();
    for backend in BOTH {
        assert!(matches!(solve(&model, backend, 1e-4), Err(Error::Infeasible { .. })));
        assert!(matches!(solve(&negative, backend, 1e-4), Err(Error::Infeasible { .. })));
    }
}

/// Searches for a y with Σ yᵢAᵢ ⪯ C, cutting with the two most violated eigenvectors.
fn search(variant: fn(PointSearch) -> PointSearch, a: &[Mat<f64>], c: &Mat<f64>) -> Located {
    let oracle = |y: &[f64]| {
        let slack = a.iter().zip(y).fold(c.clone(), |slack, (a, y)| slack - a * *y);
        let eigen = slack.self_adjoint_eigen(Side::Lower).unwrap();
        let q = eigen.U().subcols(0, 2);
        let compress = |matrix: &Mat<f64>| q.transpose() * matrix * q;
        (eigen.S()[0] < 0.0).then(|| SemidefiniteCut::new(a.iter().map(compress).collect(), compress(c)))
    };
    variant(PointSearch::new(vec![(-3.0, 3.0); a.len()])).run(oracle).unwrap()
}

#[test]
fn a_small_set_is_found_and_an_empty_one_is_proved_so() {
    for seed in 0..14 {
        let variant = if seed < 10 { std::convert::identity } else { PointSearch::published };
        let random = &mut Random::new(seed);
        let identity = Mat::<f64>::identity(8, 8);
        let traceless = |a: Mat<f64>| &a - &identity * (a.diagonal().column_vector().sum() / 8.0);
        let (a, planted): (Vec<_>, _) =
            ((0..10).map(|_| traceless(random.symmetric(8))).collect(), random.vector(10));
        let c = |margin: f64| a.iter().zip(&planted).fold(&identity * margin, |c, (a, y)| c + a * *y);
        let Located::Point(y) = search(variant, &a, &c(1e-4)) else { panic!("seed {seed}") };
        assert!(y.iter().zip(&planted).all(|(y, planted)| (y - planted).abs() < 1e-2));
        assert_eq!(search(variant, &a, &c(-1e-2)), Located::Empty, "seed {seed}");
        assert_eq!(search(variant, &a, &c(0.0)), Located::Thin, "seed {seed}");
    }
}

#[test]
fn faulty_boxes_and_cuts_are_errors() {
    let square = PointSearch::new([(0.0, 1.0); 2]);
    let fault = |cut: SemidefiniteCut| square.run(|_| Some(cut.clone())).unwrap_err().to_string();
    assert!(fault(SemidefiniteCut::linear(&[1.0], 0.0)).contains("1 matrices for 2"));
    assert!(fault(SemidefiniteCut::linear(&[1.0, f64::NAN], 0.0)).contains("matrix 1 that holds NaN"));
    assert!(fault(SemidefiniteCut::linear(&[1.0, 1.0], 5.0)).contains("holds strictly"));
    assert!(
        fault(SemidefiniteCut::new(vec![mat![[0.0, 1.0], [0.0, 0.0]]; 2], Mat::zeros(2, 2)))
            .contains("not symmetric")
    );
    assert!(PointSearch::new([(1.0, 0.0)]).run(|_| None).unwrap_err().to_string().contains("coordinate 0"));
    assert_eq!(square.run(|_| Some(SemidefiniteCut::linear(&[1.0, 1.0], -1.0))).unwrap(), Located::Empty);
    assert_eq!(
        square.max_cuts(0).run(|y| Some(SemidefiniteCut::linear(&[1.0, 0.0], y[0]))).unwrap(),
        Located::Undecided
    );
}
