//! The primal and the dual reading of a model, and its duals.

use sdp_dsl::faer::{Mat, c64};
use sdp_dsl::prelude::*;
use sdp_dsl::{Cone, Error, Reading, Settings};

use crate::support::{Random, all_close, close, optimum, readings};

/// The right-hand sides of the model below, or a change in them.
struct Sides {
    total: f64,
    limits: Vec<f64>,
    floor: Mat<f64>,
    entries: Mat<f64>,
    ceiling: Mat<c64>,
}

impl Sides {
    fn random(random: &mut Random) -> Self {
        Self {
            total: random.number(),
            limits: random.vector(2),
            floor: random.symmetric(3),
            entries: random.matrix(2, 3),
            ceiling: random.hermitian(2),
        }
    }
}

sdp! {
    /// Every kind of constraint, with a strictly concave objective so that the optimum is unique.
    model Mixed(seed: u64, step: f64, change: &Sides) {
        let c = { expr(Random::new(seed).symmetric(3)) };
        let a = { expr(Random::new(seed + 1).matrix(2, 4)) };
        let m = { expr(Random::new(seed + 2).matrix(2, 3)) };
        let g = { expr(Random::new(seed + 3).hermitian(2)) };
        var X: symmetric(3);
        var v: nonneg(4);
        var M: matrix(2, 3);
        var H: hermitian(2);
        maximize dot(c, X) + 3 * sum(v) + dot(g, H) + X[0, 2] * 0.3 - sum_squares(X) - sum_squares(v) - sum_squares(M - m) - sum_squares(H) + 7;
        subject to {
            total: trace(X) + v[0] + M[1, 2] == 4 + step * change.total;
            limits: 1.0 * a * v <= 0.1 * ones(2) + step * change.limits;
            floor: X >> 0.5 * identity(3) + step * change.floor;
            entries: M .>= zeros(2, 3) + step * change.entries;
            ceiling: H << 2 * identity(2) + step * change.ceiling;
        }
    }
}

fn accurately(model: &Model) -> Solution {
    model.using(Backend::default()).tolerance(1e-10).solve().unwrap()
}

#[test]
fn both_readings_give_the_same_values_and_duals() {
    for seed in 0..20 {
        let mixed = Mixed::new(seed, 0.0, &Sides::random(&mut Random::new(seed))).unwrap();
        let [p, d] = readings(&mixed).map(|model| accurately(&model));
        close(p.objective(), d.objective(), 1e-7);
        all_close(&p.value(mixed.X), &d.value(mixed.X), 1e-4);
        all_close(&p.value(mixed.M), &d.value(mixed.M), 1e-4);
        assert!((p.value(mixed.H) - d.value(mixed.H)).norm_max() < 1e-4);
        p.value(mixed.v).iter().zip(d.value(mixed.v)).for_each(|(p, d)| close(*p, d, 1e-4));
        close(p.dual(mixed.total), d.dual(mixed.total), 1e-4);
        p.dual(mixed.limits).iter().zip(d.dual(mixed.limits)).for_each(|(p, d)| close(*p, d, 1e-3));
        all_close(&p.dual(mixed.floor), &d.dual(mixed.floor), 1e-4);
        all_close(&p.dual(mixed.entries), &d.dual(mixed.entries), 1e-4);
        assert!((p.dual(mixed.ceiling) - d.dual(mixed.ceiling)).norm_max() < 1e-3);
    }
}

#[test]
fn each_dual_matches_a_finite_difference() {
    const STEP: f64 = 1e-4;
    for seed in 0..10 {
        for constraint in 0..5 {
            let all = Sides::random(&mut Random::new(seed + 100));
            let only = |k: usize| f64::from(k == constraint);
            let change = Sides {
                total: only(0) * all.total,
                limits: all.limits.iter().map(|limit| only(1) * limit).collect(),
                floor: all.floor * only(2),
                entries: all.entries * only(3),
                ceiling: all.ceiling * only(4),
            };
            let at = |step: f64| accurately(&Mixed::new(seed, step, &change).unwrap()).objective();
            let mixed = Mixed::new(seed, 0.0, &change).unwrap();
            for s in readings(&mixed).map(|model| accurately(&model)) {
                let predicted = dot(s.dual(mixed.total), change.total)
                    + dot(s.dual(mixed.limits), &change.limits)
                    + dot(s.dual(mixed.floor), &change.floor)
                    + dot(s.dual(mixed.entries), &change.entries)
                    + dot(s.dual(mixed.ceiling), &change.ceiling);
                close(s.value(predicted), (at(STEP) - at(-STEP)) / (2.0 * STEP), 1e-3);
            }
        }
    }
}

#[test]
fn the_cheaper_reading_is_chosen() {
    let n = 30;
    let shape =
        |model: &Model| model.compile().map(|compiled| (compiled.reading(), compiled.rows())).unwrap();
    let entries =
        sdp! { var X: symmetric(n); minimize sum(X); subject to { X >> 0; diag(X) == 1; } }.unwrap();
    assert_eq!(shape(&entries), (Reading::Primal, n));
    let inequality =
        sdp! { var y: vector(n); minimize sum(y); subject to { diag_matrix(y) >> ones(n, n); } }.unwrap();
    assert_eq!(shape(&inequality), (Reading::Dual, n));
    let completion =
        sdp! { var M: matrix(n, n); minimize nuclear_norm(M); subject to { diag(M) == 1; } }.unwrap();
    assert!(shape(&completion).1 <= n + 1);
    close(completion.solve().unwrap().objective(), n as f64, 1e-6);
}

#[test]
fn a_long_norm_stays_a_second_order_cone() {
    let random = &mut Random::new(1);
    let (a, b) = (random.matrix(5000, 10), random.matrix(5000, 1));
    let normal = (a.transpose() * &a).partial_piv_lu();
    let least =
        (&a * sdp_dsl::faer::linalg::solvers::Solve::solve(&normal, a.transpose() * &b) - &b).norm_l2();
    let fit = sdp! { var x: vector(10); minimize norm(a * x - b); }.unwrap();
    assert_eq!(fit.compile().unwrap().cones(), [Cone::SecondOrder(5001)]);
    close(fit.solve().unwrap().objective(), least, 1e-6);
    let squares = sdp! { var x: vector(10); minimize sum_squares(a * x - b); }.unwrap();
    close(squares.solve().unwrap().objective(), least * least, 1e-6);
}

#[test]
fn an_exported_model_has_the_same_optimum() {
    let mixed = Mixed::new(1, 0.0, &Sides::random(&mut Random::new(1))).unwrap();
    for model in readings(&mixed) {
        let mut text = Vec::new();
        model.compile().unwrap().to_sdpa().unwrap().write(&mut text).unwrap();
        let text = String::from_utf8(text).unwrap();
        let words: Vec<&str> = text.lines().next().unwrap().split(' ').collect();
        let value =
            crate::support::sdpa(&text).solve(Backend::default(), Settings::default()).unwrap().objective();
        close(
            words[2].parse::<f64>().unwrap() * value + words[6].parse::<f64>().unwrap(),
            optimum(&mixed),
            1e-5,
        );
    }
}

#[test]
fn a_lowered_answer_maps_back() {
    let model = sdp! { var x: vector(3); minimize norm(x - [1, 2, 3]); subject to { sum(x) == 0; } }.unwrap();
    for compiled in readings(&model).map(|model| model.compile().unwrap()) {
        let answer = compiled.to_sdpa().unwrap().solve(Backend::default(), Settings::default()).unwrap();
        let point = compiled.lowered().unwrap().restore(answer.point().clone());
        assert!(compiled.residual(point.x()).iter().all(|residual| residual.abs() < 1e-6));
        close(compiled.objective(point.x()).abs(), 12f64.sqrt(), 1e-6);
        for ((z, slack), cone) in point.z().iter().zip(compiled.slack(point.y())).zip(compiled.cones()) {
            (0..cone.order()).for_each(|i| close(z.get(i, i), slack.get(i, i), 1e-6));
        }
    }
}

#[test]
fn degenerate_models_get_their_answers() {
    assert_eq!(optimum(&Model::new()), 0.0);
    close(optimum(&sdp! { minimize 3; }.unwrap()), 3.0, 1e-12);
    let unused = sdp! { var x, y: real; var P: psd(2); var none: vector(0); minimize x; subject to { x >= 1; none >= 0; 0 <= 1; } };
    close(optimum(&unused.unwrap()), 1.0, 1e-6);
    let equations = sdp! { var x: vector(2); minimize x[0]; subject to { sum(x) == 3; 2 * sum(x) == 6; x[0] - x[1] == 1; } };
    close(optimum(&equations.unwrap()), 2.0, 1e-6);
    let far_bound = sdp! { var x: real; minimize x; subject to { x <= 1e9; x >= 1; } };
    close(far_bound.unwrap().solve().unwrap().objective(), 1.0, 1e-6);
    let cancelling =
        sdp! { var x: real; maximize x; subject to { 0.1 * x + 0.2 * x - 0.3 * x == 0; x <= 2; } };
    close(optimum(&cancelling.unwrap()), 2.0, 1e-6);
}

#[test]
fn infeasible_and_unbounded_refer_to_the_model_as_written() {
    let infeasible: [Model; 4] = [
        sdp! { var x: real; subject to { x == 1; x == 2; } }.unwrap().into(),
        sdp! { var x: real; subject to { 1 <= 0; } }.unwrap().into(),
        // These have a ray as well, and are still infeasible.
        sdp! { var x, y: real; maximize x; subject to { y >= 1; y <= 0; } }.unwrap().into(),
        sdp! { var X: psd(2); var t: nonneg; maximize t; subject to { trace(X) == -1; } }.unwrap().into(),
    ];
    for model in infeasible.iter().flat_map(readings) {
        assert!(matches!(model.solve(), Err(Error::Infeasible { .. })), "{model}");
    }
    let endless = sdp! { var x: vector(2); minimize x[0]; subject to { sum(x) == 5; } }.unwrap();
    for model in readings(&endless) {
        let Err(Error::Unbounded { ray, .. }) = model.solve() else { panic!("{model}") };
        ray.value(endless.x).iter().zip([-1.0, 1.0]).for_each(|(got, want)| close(*got, want, 1e-6));
    }
}

#[test]
fn large_numbers_change_no_status() {
    let a = [[-1.0, 3e4], [0.0, -1.0]];
    let feasible: [(Model, f64); 6] = [
        (
            sdp! { var P: psd(2); minimize trace(P); subject to { a.t() * P + P * a << -identity(2); } }
                .unwrap()
                .into(),
            225_000_001.0,
        ),
        (sdp! { var x: nonneg; maximize x; subject to { x / 1e9 <= 1; } }.unwrap().into(), 1e9),
        (sdp! { var x, y: nonneg; maximize x; subject to { x <= 1e9 * y; y <= 1; } }.unwrap().into(), 1e9),
        (sdp! { var x, y: nonneg; minimize x; subject to { x >= 1e9 * y; y >= 1; } }.unwrap().into(), 1e9),
        (sdp! { var t: real; minimize t; subject to { [[t, 1], [1, 1e-9]] >> 0; } }.unwrap().into(), 1e9),
        (
            sdp! { var x: nonneg(10); minimize x[9]; subject to { x[0] >= 1; x[1..] >= 10 * x[..9]; } }
                .unwrap()
                .into(),
            1e9,
        ),
    ];
    for (model, want) in &feasible {
        close(optimum(model), *want, 1e-5);
    }
    let infeasible: [Model; 2] = [
        sdp! { var x, y: real; minimize y; subject to { x >= 1; x <= 0.99; y >= 1e7; } }.unwrap().into(),
        sdp! { var x, y: nonneg; minimize x + y; subject to { x >= 1; x <= 0.5; y <= 1e9; } }.unwrap().into(),
    ];
    for model in infeasible.iter().flat_map(readings) {
        let result = model.solve();
        assert!(
            matches!(result, Err(Error::Infeasible { .. })),
            "{model}\n{:?}",
            result.map(|solution| solution.to_string())
        );
    }
}
