//! What modellers really produce, and problems that are ill-posed.

use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;
use sdp_dsl::{Error, Halt};

use crate::conformance::{faults, seeds};
use crate::planted::Truth;
use crate::support::{Random, backends, close, optimum, readings};

fn check(cases: &[(&Model, Truth)], must_answer: bool) {
    let mut all = Vec::new();
    for (k, &(model, truth)) in cases.iter().enumerate() {
        for backend in backends() {
            let found = faults(model, truth, &backend, must_answer && ["auto", "ipm"].contains(&&*backend));
            all.extend(found.iter().map(|fault| format!("case {k}, {fault}")));
        }
    }
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn missing_and_unused_parts_do_no_harm() -> sdp_dsl::Result<()> {
    let unused = sdp! {
        var X, Y: psd(3);
        var v: vector(2);
        var s: nonneg(2);
        minimize X[0, 1] + s[0];
        subject to { X[0, 0] == 1; X[1, 1] == 4; 0 * v[0] == 0; }
    }?;
    let bare = sdp! { var X: psd(2); var t: real; }?;
    let no_rows = sdp! { var X: psd(2); minimize trace(X) + X[0, 1] + 3; }?;
    let no_objective = sdp! { var X: psd(2); subject to { X[0, 1] == 1; trace(X) <= 3; } }?;
    let only_free = sdp! { var v: vector(2); minimize sum(v); subject to { v[0] == 1; v[1] - v[0] == 2; } }?;
    let loose = sdp! { var X: psd(2); var t: real; minimize t; subject to { trace(X) == 1; } }?;
    let absurd = sdp! { var X: psd(2); subject to { 0 * X[0, 0] == 1; } }?;
    check(
        &[
            (&Model::new(), Truth::Optimum(0.0)),
            (&unused, Truth::Optimum(-2.0)),
            (&bare, Truth::Optimum(0.0)),
            (&no_rows, Truth::Optimum(3.0)),
            (&no_objective, Truth::Optimum(0.0)),
            (&only_free, Truth::Optimum(4.0)),
            (&loose, Truth::Unbounded),
            (&absurd, Truth::Infeasible),
        ],
        true,
    );
    Ok(())
}

#[test]
fn diagonals_that_are_forced_to_zero_are_removed() -> sdp_dsl::Result<()> {
    let direct = sdp! { var X: psd(3); maximize sum(X); subject to { X[0, 0] <= 0; trace(X) == 1; } }?;
    let chain = sdp! {
        var X: psd(4);
        minimize X[1, 1] + X[2, 3] + X[0, 3];
        subject to { X[0, 0] == 0; X[1, 1] == X[0, 2]; X[2, 2] == 1; X[3, 3] == 1; }
    }?;
    // Its dual's optimum is −1.
    let gap =
        sdp! { var x, y: real; minimize x; subject to { [[0, x, 0], [x, y, 0], [0, 0, x + 1]] >> 0; } }?;
    let infeasible = sdp! { var X: psd(3); subject to { X[0, 0] == 0; X[1, 1] + X[2, 2] + X[0, 1] == -1; X[1, 2] == 0; } }?;
    let unbounded =
        sdp! { var X: psd(3); maximize X[1, 2]; subject to { X[0, 0] == 0; X[1, 1] == X[2, 2]; } }?;
    check(
        &[
            (&direct, Truth::Optimum(2.0)),
            (&chain, Truth::Optimum(-1.0)),
            (&gap, Truth::Optimum(0.0)),
            (&infeasible, Truth::Infeasible),
            (&unbounded, Truth::Unbounded),
        ],
        true,
    );
    assert_eq!(direct.solve()?.value(direct.X.at(0, 1)), 0.0);
    Ok(())
}

/// The same in random bases, where no presolve sees it.
#[test]
fn ill_posed_problems_get_the_true_value_or_none() -> sdp_dsl::Result<()> {
    for seed in 0..seeds() {
        let q: Mat<f64> =
            if seed == 0 { Mat::identity(3, 3) } else { Random::new(seed).matrix(3, 3).qr().compute_Q() };
        let gap = sdp! { var X: psd(3); let Y = q.t() * X * q; minimize Y[2, 2]; subject to { Y[1, 1] == 0; 2 * Y[0, 1] + Y[2, 2] == 1; } }?;
        let dual_gap = sdp! { var x, y: real; minimize x; subject to { q.t() * [[0, x, 0], [x, y, 0], [0, 0, x + 1]] * q >> 0; } }?;
        let unattained =
            sdp! { var X: psd(3); let Y = q.t() * X * q; minimize Y[0, 0]; subject to { Y[0, 1] == 1; } }?;
        let weak = sdp! { var X: psd(3); let Y = q.t() * X * q; minimize Y[2, 2]; subject to { Y[0, 0] == 0; Y[0, 1] == 1; } }?;
        check(
            &[
                (&gap, Truth::Optimum(1.0)),
                (&dual_gap, Truth::Optimum(0.0)),
                (&unattained, Truth::Optimum(0.0)),
                (&weak, Truth::Infeasible),
            ],
            false,
        );
    }
    Ok(())
}

#[test]
fn the_message_says_what_was_seen() {
    let weak = sdp! { var X: psd(2); subject to { X[0, 0] == 0; X[0, 1] == 1; } }.unwrap();
    for model in readings(&weak) {
        let error = model.solve().unwrap_err();
        assert!(error.to_string().contains("weakly infeasible"), "{error}");
        assert!(matches!(error, Error::Stopped { best, .. } if best.answer().halt() == Halt::IllPosed));
    }
    let unattained = sdp! { var x, y: real; minimize x; subject to { [[x, 1], [1, y]] >> 0; } }.unwrap();
    for model in readings(&unattained) {
        let text = model.solve().map_or_else(|error| error.to_string(), |solution| solution.to_string());
        assert!(text.contains("may not be attained"), "{text}");
    }
}

#[test]
fn equations_alone_are_solved() -> sdp_dsl::Result<()> {
    for seed in 0..60 {
        let random = &mut Random::new(seed);
        let (n, extra) = (random.size(2, 20), random.size(0, 4));
        let (a, point, y) = (random.matrix(n + extra, n), random.vector(n), random.vector(n + extra));
        let b: Vec<f64> = (0..n + extra).map(|i| (0..n).map(|j| a[(i, j)] * point[j]).sum()).collect();
        let model = sdp! { var x: vector(n); minimize dot(y, a * x); subject to { a * x == b; } }?;
        let value: f64 = y.iter().zip(&b).map(|(y, b)| y * b).sum();
        close(optimum(&model), value, 1e-6);
    }
    Ok(())
}

#[test]
fn one_huge_number_does_not_turn_the_other_constants_into_rounding() {
    let empty = sdp! { var x: real; minimize abs(x - 1e13); subject to { x >= 1; x <= 0.5; } }.unwrap();
    let steep = sdp! {
        var x, y, z: real;
        minimize -x + y + 2 * z;
        subject to { x + y <= 4; -2 * y + z <= 6; -2 * x - y <= 4; z >= 1; -1e15 * x <= 1; }
    };
    for (empty, steep) in readings(&empty).iter().zip(&readings(&steep.unwrap())) {
        assert!(matches!(empty.solve(), Err(Error::Infeasible { .. } | Error::Stopped { .. })));
        match steep.solve() {
            Ok(solution) => close(solution.objective(), -7.0, 1e-6),
            Err(error) => assert!(matches!(error, Error::Stopped { .. }), "{error}"),
        }
    }
}

#[test]
fn a_huge_coefficient_excuses_no_residual_that_its_sign_cannot_take_up() {
    let model = sdp! { var x, y: real; minimize -3 * y; subject to { x + 3 * y <= 0; x >= -3; 1e13 * x + 2 * y <= -3; } };
    for model in readings(&model.unwrap()) {
        match model.solve() {
            Ok(solution) => close(solution.objective(), -3.0, 1e-6),
            Err(error) => assert!(matches!(error, Error::Stopped { .. }), "{error}"),
        }
    }
}

#[test]
fn a_constant_that_has_cancelled_to_zero_proves_no_infeasibility() {
    let model = sdp! { var x, y: real; subject to { x - y == 1; y == 0; x <= 1; y >= -1e-15; } }.unwrap();
    assert!(readings(&model).iter().all(|model| !matches!(model.solve(), Err(Error::Infeasible { .. }))));
}

#[test]
fn a_huge_cost_hides_no_ray_of_another_unknown() {
    let with = |cost: f64| {
        readings(
            &sdp! { var x, y: real; minimize x + cost * y; subject to { y >= -1; x + y <= 1; } }.unwrap(),
        )
    };
    assert!(with(1e12).iter().all(|model| matches!(model.solve(), Err(Error::Unbounded { .. }))));
    assert!(
        with(1e15)
            .iter()
            .all(|model| matches!(model.solve(), Err(Error::Unbounded { .. } | Error::Stopped { .. })))
    );
}

#[test]
fn a_cone_with_no_constants_has_its_optimum_exactly_at_zero() {
    let model =
        sdp! { var x, y: real; minimize 1e-7 * x; subject to { [[x, y], [y, 2 * x]] >> 0; } }.unwrap();
    assert!(readings(&model).iter().all(|model| model.solve().unwrap().objective() == 0.0));
}
