//! Each function against its definition, and each epigraph against direct evaluation.

use sdp_dsl::faer::{Mat, Side, c64, mat};
use sdp_dsl::prelude::*;

use crate::support::{Random, all_close, close, optimum};

/// Optimises `$function` of a variable that is pinned to `$point`, which must give `$want`.
/// So must evaluating it at the solution, and applying it to the data themselves.
macro_rules! agrees {
    ($sense:ident, $declare:ident $sizes:tt = $point:expr, |$x:ident| $function:expr, $want:expr) => {{
        let mut model = Model::new();
        let $x = agrees!(@declare model $declare $sizes);
        model.require($x.equals(&$point));
        model.$sense($function);
        let (want, solution): (f64, _) = ($want, model.solve().unwrap());
        close(optimum(&model), want, 2e-6);
        close(solution.value($function), want, 2e-6);
        let $x = &expr(&$point);
        close(solution.value($function), want, 1e-10);
    }};
    (@declare $model:ident $declare:ident ($($size:expr),*)) => { $model.$declare("x", $($size),*) };
}

#[test]
fn vector_functions() {
    for seed in 0..8 {
        let random = &mut Random::new(seed);
        let n = seed as usize + 1;
        let (v, p) = (random.vector(n), random.definite(n));
        let positive: Vec<f64> = v.iter().map(|v| v + 1.5).collect();
        let column = Mat::from_fn(n, 1, |i, _| v[i]);
        let fold = |start: f64, step: fn(f64, f64) -> f64| v.iter().copied().fold(start, step);
        agrees!(minimize, vector(n) = v, |x| norm(x), column.norm_l2());
        agrees!(minimize, vector(n) = v, |x| norm1(x), column.norm_l1());
        agrees!(minimize, vector(n) = v, |x| sum(abs(x)), column.norm_l1());
        agrees!(minimize, vector(n) = v, |x| norm_inf(x), column.norm_max());
        agrees!(minimize, vector(n) = v, |x| sum_squares(x), column.squared_norm_l2());
        agrees!(minimize, vector(n) = v, |x| max(x), fold(-9.0, f64::max));
        agrees!(maximize, vector(n) = v, |x| min(x), fold(9.0, f64::min));
        agrees!(
            minimize,
            vector(n) = v,
            |x| sum_squares(maximum(x, 0)),
            fold(0.0, |sum, v| sum + v.max(0.0).powi(2))
        );
        agrees!(maximize, vector(n) = v, |x| sum(minimum(x, 0.2)), fold(0.0, |sum, v| sum + v.min(0.2)));
        agrees!(minimize, vector(n) = v, |x| quad_form(x, &p), (column.transpose() * &p * &column)[(0, 0)]);
        let inverse = sdp_dsl::faer::linalg::solvers::DenseSolveCore::inverse(&p.partial_piv_lu());
        let fraction = (column.transpose() * &inverse * &column)[(0, 0)];
        agrees!(minimize, vector(n) = v, |x| matrix_frac(x, &p), fraction);
        agrees!(minimize, symmetric(n) = p, |x| matrix_frac(&v, x), fraction);
        agrees!(
            maximize,
            vector(n) = positive,
            |x| geo_mean(x),
            positive.iter().product::<f64>().powf(1.0 / n as f64)
        );
    }
}

/// The same checks for real and for complex matrices.
macro_rules! matrix_functions {
    ($declare:ident, $definite:expr) => {{
        let p = $definite;
        let (n, values) = (p.nrows(), p.self_adjoint_eigenvalues(Side::Lower).unwrap());
        agrees!(minimize, $declare(n) = p, |x| lambda_max(x), values[n - 1]);
        agrees!(maximize, $declare(n) = p, |x| lambda_min(x), values[0]);
        agrees!(minimize, $declare(n) = p, |x| sum_largest_eigenvalues(x, 2), values[n - 1] + values[n - 2]);
        agrees!(
            minimize,
            $declare(n) = p,
            |x| trace_inverse(x),
            values.iter().map(|value| 1.0 / value).sum()
        );
        agrees!(
            maximize,
            $declare(n) = p,
            |x| root_det(x),
            values.iter().product::<f64>().powf(1.0 / n as f64)
        );
        agrees!(minimize, $declare(n) = p, |x| norm(x), p.norm_l2());
        let strip = p.subrows(1, n - 1);
        let singular = strip.singular_values().unwrap();
        agrees!(minimize, $declare(n) = p, |x| sigma_max(x.at(1.., ..)), singular[0]);
        agrees!(minimize, $declare(n) = p, |x| nuclear_norm(x.at(1.., ..)), singular.iter().sum());
    }};
}

#[test]
fn real_matrix_functions() {
    (2..6).for_each(|n| matrix_functions!(symmetric, Random::new(n).definite(n as usize)));
}

#[test]
fn complex_matrix_functions() {
    for n in 2..5 {
        let random = &mut Random::new(n as u64);
        let (h, p) = (random.hermitian(n), random.hermitian(n));
        matrix_functions!(hermitian, h.clone());
        let moduli = || h.col_iter().flat_map(|column| column.iter().map(|entry| entry.norm()));
        agrees!(minimize, hermitian(n) = h, |x| norm1(x), moduli().sum());
        agrees!(minimize, hermitian(n) = h, |x| norm_inf(x), moduli().fold(0.0, f64::max));
        agrees!(
            minimize,
            hermitian(n) = h,
            |x| quad_form(x.at(.., 0), &p),
            (h.adjoint() * &p * &h)[(0, 0)].re
        );
    }
}

#[test]
fn affine_functions() {
    let random = &mut Random::new(1);
    let (point, a, b) = (random.matrix(6, 6), random.matrix(6, 6), random.matrix(2, 3));
    let model = sdp! { var M: matrix(6, 6); subject to { M == point; } }.unwrap();
    let (m, solution) = (model.M, model.solve().unwrap());
    let point = solution.value(m);
    let same =
        |got: Expr<sdp_dsl::shape::Matrix>, want: Mat<f64>| all_close(&solution.value(got), &want, 1e-12);
    same(expr(&a) * m * &a - m.t() / 2, &a * &point * &a - point.transpose() * 0.5);
    same(expr(&a) * (expr(&a) * (m + m.t())), &a * &a * (&point + point.transpose()));
    same(kron(&b, m), b.kron(&point));
    same(kron(m, &b), point.kron(&b));
    same(hadamard(&a, m * 2), Mat::from_fn(6, 6, |i, j| 2.0 * a[(i, j)] * point[(i, j)]));
    same(m.at(1..=2, 3..), point.submatrix(1, 3, 2, 3).to_owned());
    same(diag_matrix(m.at(4, ..)), Mat::from_fn(6, 6, |i, j| f64::from(i == j) * point[(4, i)]));
    same(partial_trace(m, &[2, 3], 0), Mat::from_fn(3, 3, |i, j| point[(i, j)] + point[(3 + i, 3 + j)]));
    same(
        partial_trace(m, &[2, 3], 1),
        Mat::from_fn(2, 2, |i, j| (0..3).map(|k| point[(3 * i + k, 3 * j + k)]).sum()),
    );
    same(
        partial_transpose(m, &[2, 3], 1),
        Mat::from_fn(6, 6, |i, j| point[(i / 3 * 3 + j % 3, j / 3 * 3 + i % 3)]),
    );
    let (s, t) = (random.symmetric(6), random.symmetric(6));
    let (corner, pencil) = (point[(0, 0)], m.at(0, 0) * &s - expr(&t) / 2 + identity(6));
    let want = &s * corner - &t * 0.5 + Mat::<f64>::identity(6, 6);
    same(pencil.clone().t(), want.clone());
    same(&pencil + m, &want + &point);
    same(&pencil * &s, &want * &s);
    same(expr(&s) * m + hadamard(&s, m), &s * &point + Mat::from_fn(6, 6, |i, j| s[(i, j)] * point[(i, j)]));
    same(pencil.at(..2, 1..), want.submatrix(0, 1, 2, 5).to_owned());
    close(solution.value(dot(&pencil, &t)), (&want * &t).diagonal().column_vector().sum(), 1e-12);
    let product_trace = (&a * &point).diagonal().column_vector().sum();
    close(solution.value(trace_of_product(&a, m)), product_trace, 1e-12);
    close(solution.value(trace(m * &a)), product_trace, 1e-12);
    close(solution.value(dot(a.transpose(), m)), product_trace, 1e-12);
    close(solution.value(sum(m)), point.sum(), 1e-12);
}

#[test]
fn complex_arithmetic() {
    let random = &mut Random::new(2);
    let (point, a) = (random.hermitian(3), random.complex(3, 3));
    let model = sdp! { var H: hermitian(3); subject to { H == point; } }.unwrap();
    let (h, solution) = (model.H, model.solve().unwrap());
    let (got, want) = (
        expr(&a).h() * h * &a / c64::new(0.0, 2.0),
        a.adjoint() * &point * &a * sdp_dsl::faer::Scale(c64::new(0.0, -0.5)),
    );
    assert!((solution.value(&got) - &want).norm_max() < 1e-6);
    all_close(&solution.value(real(&got)), &Mat::from_fn(3, 3, |i, j| want[(i, j)].re), 1e-6);
    all_close(&solution.value(imag(&got)), &Mat::from_fn(3, 3, |i, j| want[(i, j)].im), 1e-6);
    close(solution.value(dot(&a, h)), (a.adjoint() * &point).diagonal().column_vector().sum().re, 1e-6);
}

#[test]
fn cheaper_cones_give_weaker_bounds() {
    // The largest t with A − t I in each cone. For `dd` it is Gershgorin's bound, and for `sdd` the
    // least eigenvalue of the comparison matrix, whose off-diagonal entries are −|Aᵢⱼ|.
    let a = mat![[4.0, 1.0, 2.0], [1.0, 6.0, 1.5], [2.0, 1.5, 5.0]];
    let least = |matrix: Mat<f64>| matrix.self_adjoint_eigenvalues(Side::Lower).unwrap()[0];
    let comparison = Mat::from_fn(3, 3, |i, j| if i == j { a[(i, j)] } else { -a[(i, j)] });
    let dd =
        sdp! { var t: real; var Q: dd(3); maximize t; subject to { a - t * identity(3) == Q; } }.unwrap();
    let sdd =
        sdp! { var t: real; var Q: sdd(3); maximize t; subject to { a - t * identity(3) == Q; } }.unwrap();
    let psd =
        sdp! { var t: real; var Q: psd(3); maximize t; subject to { a - t * identity(3) == Q; } }.unwrap();
    close(optimum(&dd), 1.0, 1e-6);
    close(optimum(&sdd), least(comparison), 1e-6);
    close(optimum(&psd), least(a.clone()), 1e-6);
    assert!(
        ![dd.compile(), sdd.compile()]
            .iter()
            .flatten()
            .any(|form| form.cones().iter().any(|cone| cone.is_matrix()))
    );
}
