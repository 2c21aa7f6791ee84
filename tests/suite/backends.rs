//! The backends beside `ipm`, each against known optima and against `ipm`.

use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;
use sdp_dsl::{Error, Graph, LovaszTheta};

use crate::support::{Random, all_close, close, readings, solve};

const RESCALING: [&str; 12] = [
    "factor-width",
    "factor-width:k=3:sigma=0.5",
    "factor-width:k=99",
    "factor-width:basis=cholesky",
    "factor-width:k=3:basis=cholesky",
    "dd",
    "dd:basis=cholesky",
    "dd:inner=clarabel",
    "sdd",
    "sdd:decrease-steps=5",
    "sdd:basis=cholesky",
    "sdd:inner=clarabel",
];

fn cycle(n: usize) -> LovaszTheta {
    LovaszTheta::new(&crate::support::cycle(n)).unwrap()
}

#[test]
fn every_rescaling_method_finds_theta_and_its_dual() {
    let (theta, cosine) = (cycle(7), (std::f64::consts::PI / 7.0).cos());
    for backend in RESCALING {
        let solution = solve(&theta, backend, 1e-6).unwrap_or_else(|error| panic!("{backend}: {error}"));
        assert_eq!((solution.status(), solution.answer().solver()), (Status::Optimal, backend));
        close(solution.objective(), 7.0 * cosine / (1.0 + cosine), 1e-5);
        close(solution.dual(theta.unit), 7.0 * cosine / (1.0 + cosine), 1e-5);
    }
}

#[test]
fn they_find_a_start_and_take_every_kind_of_block() {
    for seed in 0..3 {
        let random = &mut Random::new(seed);
        let (a, c, inside) = (random.symmetric(4), random.definite(4), random.definite(4));
        let model = sdp! {
            var X: psd(4);
            var v: vector(2);
            minimize dot(c, X) + norm(v - [1, 2]);
            subject to { dot(a, X) + v[0] == dot(a, inside); X[0, 1] == 0.7; v[1] <= 1; }
        }
        .unwrap();
        let want = model.solve().unwrap().objective();
        for (model, backend) in
            readings(&model).iter().flat_map(|model| ["factor-width", "dd", "sdd"].map(|name| (model, name)))
        {
            close(
                solve(model, backend, 1e-4)
                    .unwrap_or_else(|error| panic!("{backend}, seed {seed}: {error}"))
                    .objective(),
                want,
                1e-3,
            );
        }
    }
}

#[test]
fn they_need_no_interior_and_say_when_there_is_no_point() {
    let flat = sdp! { var X: psd(2); minimize X[0, 0] + X[0, 1]; subject to { sum(X) == 0; X[1, 1] == 1; } }
        .unwrap();
    // Only the three rows together show that X (1, −1, 0)ᵀ = 0.
    let [any_pure, pure] = [0.0, 1.0].map(|weight| {
        sdp! {
            var X: psd(3);
            minimize weight * (2 * X[0, 0] + X[0, 2] + X[2, 2]);
            subject to { X[0, 0] == 1; X[1, 1] + 2 * X[0, 2] - 2 * X[1, 2] == 1; X[0, 1] + X[0, 2] - X[1, 2] == 1; }
        }
        .unwrap()
    });
    let empty = sdp! { var X: psd(2); subject to { diag(X) == 1; X[0, 1] == 2; } }.unwrap();
    let constant = sdp! { var X: psd(3); maximize 2 * sum(X); subject to { sum(X) == 3; } }.unwrap();
    for backend in ["factor-width", "dd", "sdd"] {
        let on_a_face = solve(&readings(&flat)[0], backend, 1e-4).unwrap();
        assert!(on_a_face.objective().abs() < 1e-3 && on_a_face.answer().attempts().len() == 1, "{backend}");
        assert_eq!(
            solve(&readings(&any_pure)[0], backend, 1e-8).unwrap().status(),
            Status::Optimal,
            "{backend}"
        );
        for variant in ["tuned", "published"] {
            let found = solve(&readings(&pure)[0], &format!("{backend}:variant={variant}"), 1e-4).unwrap();
            close(found.objective(), 1.75, 1e-3);
            assert_eq!(found.answer().attempts().len(), 1, "{backend}");
        }
        assert!(
            matches!(solve(&readings(&empty)[0], backend, 1e-4), Err(Error::Infeasible { .. })),
            "{backend}"
        );
        close(solve(&constant, backend, 1e-4).unwrap().objective(), 6.0, 1e-9);
    }
}

/// A chain of amplifiers, whose Lyapunov matrix is far larger than any of the data.
#[test]
fn reduced_enlarges_a_start_that_proves_too_small() {
    let n = 8;
    let a = Mat::from_fn(n, n, |i, j| if i == j { -0.5 } else { f64::from(j == i + 1) });
    let model =
        sdp! { var P: symmetric(n); minimize trace(P); subject to { a.t() * P + P * a << -identity(n); } }
            .unwrap();
    let solution = solve(&model, "reduced", 1e-6).unwrap();
    close(solution.objective(), model.solve().unwrap().objective(), 1e-5);
    let answer = solution.answer();
    assert!(answer.count("enlargements") > Some(0) && answer.iterations() < 120, "{}", answer.iterations());
}

#[test]
fn without_centring_the_basis_update_stalls() {
    let mut random = Random::new(1);
    let edges: Vec<_> =
        (0..20).flat_map(|j| (0..j).map(move |i| (i, j))).filter(|_| random.number() > 0.6).collect();
    let theta = LovaszTheta::new(&Graph::new(20, edges).unwrap()).unwrap();
    let Err(Error::Stopped { best, .. }) = solve(&theta, "sdd:centering=off:basis=cholesky", 1e-4) else {
        panic!()
    };
    assert!(best.objective() > 2.0 && best.objective() < theta.solve().unwrap().objective() - 1e-2, "{best}");
}

#[test]
fn too_many_blocks_are_refused_at_once() {
    let message = solve(&cycle(61), "factor-width:k=20:variant=published", 1e-4).unwrap_err().to_string();
    assert!(message.contains("6.24e15 blocks of order 20"), "{message}");
    // The aligned basis builds none.
    assert!(solve(&cycle(61), "factor-width:k=5", 1e-4).is_ok());
}

#[test]
fn clarabel_agrees_on_linear_and_second_order_cones() {
    let a = Random::new(1).definite(4) + sdp_dsl::faer::Mat::<f64>::identity(4, 4) * 4.0;
    let model = sdp! {
        var t: real;
        var P: dd(4);
        var Q: sdd(4);
        maximize t - sum_squares(P) - sum_squares(Q);
        subject to { split: P + Q + t * identity(4) == a; }
    }
    .unwrap();
    let want = solve(&model, "ipm", 1e-9).unwrap();
    for got in readings(&model).map(|model| solve(&model, "clarabel", 1e-7).unwrap()) {
        close(got.objective(), want.objective(), 1e-6);
        all_close(&got.dual(model.split), &want.dual(model.split), 1e-3);
    }
    let empty = sdp! { var x: vector(2); subject to { norm(x) <= 1; sum(x) >= 2; } }.unwrap();
    let endless = sdp! { var x: nonneg(2); maximize x[0]; subject to { x[0] - x[1] <= 1; } }.unwrap();
    for (empty, endless) in readings(&empty).iter().zip(&readings(&endless)) {
        assert!(matches!(solve(empty, "clarabel", 1e-7), Err(Error::Infeasible { .. })));
        assert!(matches!(solve(endless, "clarabel", 1e-7), Err(Error::Unbounded { .. })));
    }
    let stopped = model.using("clarabel".parse::<Backend>().unwrap()).max_iterations(2).solve();
    assert!(matches!(stopped, Err(Error::Stopped { best, .. }) if best.answer().iterations() == 2));
}

#[test]
fn auto_solves_a_large_sparse_problem_by_ipm_at_once() {
    let n = 20_001;
    let matching = sdp! { var x: nonneg(n); maximize sum(x); subject to { for i in 0..n { x[i] + x[(i + 1) % n] <= 1; } } };
    let solution = matching.unwrap().solve().unwrap();
    assert_eq!((solution.answer().solver(), solution.answer().attempts().len()), ("ipm", 1));
    close(solution.objective(), n as f64 / 2.0, 1e-6);
}

#[cfg(not(feature = "clarabel-sdp"))]
#[test]
fn clarabel_names_the_feature_that_a_semidefinite_block_needs() {
    assert!(solve(&cycle(5), "clarabel", 1e-7).unwrap_err().to_string().contains("`clarabel-sdp`"));
}

#[cfg(feature = "clarabel-sdp")]
#[test]
fn clarabel_scales_and_orders_the_triangle_rightly() {
    for n in 4..8 {
        let (c, floor) = (Random::new(n as u64).definite(n), Random::new(9).symmetric(n));
        let model =
            sdp! { var X: symmetric(n); minimize dot(c, X); subject to { above: X >> floor; } }.unwrap();
        for solution in readings(&model).map(|model| solve(&model, "clarabel", 1e-7).unwrap()) {
            all_close(&solution.value(model.X), &floor, 1e-5);
            all_close(&solution.dual(model.above), &c, 1e-5);
        }
    }
    close(solve(&cycle(5), "clarabel", 1e-7).unwrap().objective(), 5f64.sqrt(), 1e-6);
}
