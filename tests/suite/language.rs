//! Valid models that the macro must accept, without a warning.
#![deny(warnings)]

use std::collections::HashMap;

use sdp_dsl::faer::{Mat, c64};
use sdp_dsl::prelude::*;
use sdp_dsl::{Constraint, shape};

use crate::support::{close, optimum};

struct Plant {
    a: Mat<f64>,
    weights: Vec<f64>,
    points: Vec<(f64, usize)>,
}

fn cost(i: usize) -> f64 {
    i as f64 + 1.0
}

#[test]
fn rust_values_of_every_form() {
    const SCALE: f64 = 2.0;
    let plant = Plant { a: Mat::identity(2, 2), weights: vec![4.0, 9.0], points: vec![(0.5, 1)] };
    let (n, prices, reference) = (2_usize, HashMap::from([((0, 1), 3.0)]), &&1.5);
    let model = sdp! {
        var x: vector(n);
        let k = plant.weights[0].sqrt() + plant.points[0].0 + n as f64 + (n + 1) % 2 + { SCALE * 2.0 } + std::f64::consts::PI
            + cost(1) + prices[&(0, 1)] + **reference + reference + (SCALE + 2.0).sqrt() + if n > 1 { 1.0 } else { 0.0 }
            + 1 / 2 + 2^3 + SCALE^-1 + plant.a[(1, 1)] + plant.a[0, 0] + sum(vec![1, 2]) + sum([0.25; 4]) + max(n, 3);
        minimize k + sum(plant.a * x) + dot(plant.weights[..], x[..]) - -x[plant.points[0].1];
        subject to { x >= 0; }
    }
    .unwrap();
    close(optimum(&model), 38.5 + std::f64::consts::PI, 1e-6);
}

#[test]
fn loops_conditions_and_comprehensions() {
    let (n, pairs) = (4, vec![(0, 1), (2, 3)]);
    let model = sdp! {
        var x: vector(n);
        minimize sum(x[i] + x[j] for (i, j) in &pairs) + sum(x[i] for i in 0..n for j in 0..i if j == 1) + max(x[i] for i in 0..n)
            + sum(x[i] for i in 0..0);
        subject to {
            for i in 0..n if i != 3 {
                let floor = i + 1;
                if i == 0 { first: x[i] >= floor; } else if let Some(step) = i.checked_sub(1) { x[i] >= floor + 0 * step } else { }
            }
            if n > 9 { never: x >= 100; }
            for x in [1.0] { 0 <= x * x; }
            [x[i] for i in 3..n] >= 7;
        }
    }
    .unwrap();
    close(optimum(&model), 13.0 + 10.0 + 7.0, 1e-6);
    assert_eq!((model.first.len(), model.never.is_none()), (1, true));
}

#[test]
fn blocks_slices_and_families() {
    let n = 2;
    let model = sdp! {
        var P: [psd(n); 2];
        var t: [[real; 2]; 2];
        var M: matrix(n, n);
        minimize trace(sum(P[k] for k in 0..2)) + sum(t);
        subject to {
            [[P[0], M, 0], [M.t(), P[1], 0], [0, 0, t[0][0]]] >> 0;
            M[0, ..] == [3, 0];
            M[1.., ..] == [[0, 4]];
            M + M.t() >> 0;
            P[1][0..1, 0..1] >> 0;
            t .>= 1;
            [t[0][1], M[.., 0]].t() * ones(3) >= 0;
        }
    }
    .unwrap();
    close(optimum(&model), 18.0, 1e-6);
}

#[test]
fn compositions_that_the_rules_allow() {
    let (weight, b) = (2.0, [3.0, 4.0]);
    let model = sdp! {
        var x: vector(2);
        let mixed = [x[0], 2, norm(x)];
        minimize weight * norm([norm(x), 12]) + sum_squares(abs(x) + 1) - min(x[0], x[1], 5) + max(abs(x)) / norm(b) + mixed[1] * x[0];
        subject to {
            x == b;
            geo_mean([x[0], min(x)]) >= norm(x) - 9;
            -lambda_max([[x[0]]]) + 0 * norm(x) == -3;
        }
    }
    .unwrap();
    close(optimum(&model), 26.0 + 41.0 - 3.0 + 0.8 + 6.0, 1e-6);
}

sdp! {
    /// Every type of handle.
    pub(crate) model Typed(n: usize, a: &[Vec<f64>], b: &[f64], h: &Mat<c64>, plant: &Plant) {
        /// A documented variable.
        var x: nonneg(n);
        var H: [hermitian_psd(n); 1];
        minimize sum(x) + dot(h, H[0]);
        subject to {
            rows: a * x >= b;
            fields: plant.a * x <= plant.weights;
            for i in 0..n { each: b[i] * x[i] + a[i][0] >= 0; }
            fixed: H[0] == h;
            real_part: real(H[0]) .>= -1;
        }
    }
}

#[test]
fn a_named_model_has_typed_handles() {
    let plant = Plant { a: Mat::identity(2, 2), weights: vec![4.0, 9.0], points: Vec::new() };
    let typed =
        Typed::new(2, &[vec![1.0, 0.0], vec![0.0, 2.0]], &[1.0, 1.0], &Mat::identity(2, 2), &plant).unwrap();
    let _: [Constraint<shape::Vector>; 2] = [typed.rows, typed.fields];
    let _: (&Vec<Constraint>, Constraint<shape::Matrix, c64>, Constraint<shape::Matrix>) =
        (&typed.each, typed.fixed, typed.real_part);
    close(typed.solve().unwrap().dual(typed.rows)[1], 0.5, 1e-6);
}

#[test]
fn in_extends_a_model_through_any_reference() {
    fn cap(model: &mut Model, x: sdp_dsl::Var) -> sdp_dsl::Result<Constraint> {
        Ok(sdp! { in model; var slack: nonneg; subject to { cap: x + slack == 3; } }?.cap)
    }
    let mut base = sdp! { var x: real; }.unwrap();
    sdp! { in base; maximize 2 * base.x; subject to { base.x <= 5; } }.unwrap();
    let x = base.x;
    let handle = cap(&mut base, x).unwrap();
    close(base.solve().unwrap().dual(handle), 2.0, 1e-6);
}

#[test]
fn another_macro_can_write_a_model() {
    macro_rules! least {
        ($x:ident, $objective:expr, $floor:expr) => {
            sdp! { var $x: real; minimize 2 * $objective; subject to { $x >= $floor; } }.unwrap()
        };
    }
    close(optimum(&least!(y, y + 1, 4 - 1)), 8.0, 1e-6);
}

#[test]
fn models_and_solutions_print_a_summary() {
    let model = sdp! {
        var X: psd(2);
        var t: [nonneg; 1];
        minimize 2 * X[0, 1] + t[0];
        subject to { for i in 0..2 { unit: X[i, i] == 1; } }
    }
    .unwrap();
    let text = model.to_string();
    for part in [
        "minimize over 2 variables",
        "X: psd(2)",
        "t[0]: nonneg",
        "2 × scalar equality, `unit` at",
        "as the primal: 2 rows",
    ] {
        assert!(text.contains(part), "{text}");
    }
    let text = model.using(Backend::default()).tolerance(1e-10).solve().unwrap().to_string();
    assert!(
        text.starts_with("optimal: objective -2,")
            && text.ends_with("X =\n     1  -1\n    -1   1\n  t[0] = 0"),
        "{text}"
    );
}

#[test]
fn models_and_solutions_cross_threads() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(Model, Solution, Backend, Expr, sdp_dsl::Error, Typed)>();
}
