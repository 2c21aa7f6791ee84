//! The last digits: double-double precision, and problems with no interior.

use sdp_dsl::prelude::*;
use sdp_dsl::{Error, SdpaFile, Settings};

use crate::support::{Random, close, readings, sdpa, solve};

fn double_double() -> Backend {
    "ipm:precision=double-double".parse().unwrap()
}

/// The digits without the point, as far as they go.
fn digits_of(solution: &Solution) -> [String; 2] {
    assert_eq!(solution.status(), Status::Optimal);
    let (own, dual) = solution.answer().objectives_in_full().unwrap();
    [own, dual].map(|text| text.replace('.', ""))
}

#[test]
fn closed_forms_come_out_to_twenty_digits() -> sdp_dsl::Result<()> {
    let theta = sdp! {
        var X: psd(5);
        maximize sum(X);
        subject to { trace(X) == 1; for i in 0..5 { X[i, (i + 1) % 5] == 0; } }
    }?;
    let disc = sdp! {
        var x: vector(2);
        var t: real;
        maximize t;
        subject to { norm(x) <= 1; t == x[0] + x[1]; x[0] >= 0; }
    }?;
    for (model, root) in
        [(Model::from(theta), "223606797749978969640"), (disc.into(), "141421356237309504880")]
    {
        for model in readings(&model) {
            for backend in [double_double(), Backend::default()] {
                for digits in digits_of(&model.using(backend).tolerance(1e-24).solve()?) {
                    assert!(digits.starts_with(root), "{digits}");
                }
            }
        }
    }
    Ok(())
}

#[test]
fn the_check_sees_what_a_double_would_hide() {
    // The rows differ in the last bit of a right-hand side, so no point meets both to 1e-20.
    let file =
        sdpa("2\n1\n-2\n1.0 1.0000000000000002\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 1\n2 1 1 1 1\n2 1 2 2 1\n");
    let answer = file.solve(double_double(), Settings::default().tolerance(1e-20)).unwrap();
    assert_eq!(answer.status(), Status::NearlyOptimal);
    assert!((1e-17..1e-15).contains(&answer.accuracy().unwrap()));
}

#[test]
fn a_solution_file_has_all_the_digits() {
    let file = sdpa("1\n1\n-1\n1\n0 1 1 1 1\n1 1 1 1 3\n");
    let (answer, mut text) =
        (file.solve(double_double(), Settings::default().tolerance(1e-25)).unwrap(), Vec::new());
    SdpaFile::write_solution(&answer, &mut text).unwrap();
    let (text, third) = (String::from_utf8(text).unwrap(), "3.33333333333333333333333");
    assert!(text.starts_with(third) && text.contains(&format!("2 1 1 1 {third}")), "{text}");
}

#[test]
fn what_double_double_lacks_is_refused() -> sdp_dsl::Result<()> {
    for options in ["direction=nt", "step=long"] {
        let error = format!("ipm:precision=double-double:{options}").parse::<Backend>().unwrap_err();
        assert!(error.to_string().contains("only with direction=hkm and step=mehrotra"));
    }
    let model = sdp! { var x: real; maximize log(x) - x; }?;
    assert!(
        matches!(model.using(double_double()).solve(), Err(error @ Error::Unsupported { .. }) if error.to_string().contains("log"))
    );
    Ok(())
}

/// The optimum by `ipm` in double precision, which must take no more than the usual steps.
#[track_caller]
fn quickly(model: &Model) -> f64 {
    let solution = model.using("ipm".parse::<Backend>().unwrap()).solve().unwrap();
    assert_eq!(solution.status(), Status::Optimal);
    assert!(solution.answer().iterations() <= 18, "{}", solution.answer().iterations());
    solution.objective()
}

#[test]
fn a_bisection_is_solved_on_its_face() -> sdp_dsl::Result<()> {
    for n in [12, 40] {
        let by_sum = sdp! {
            var X: psd(n);
            maximize sum(X[i, (i + 1) % n] for i in 0..n);
            subject to { diag(X) == 1; sum(X) == 0; }
        }?;
        let by_rows = sdp! {
            var X: psd(n);
            maximize sum(X[i, (i + 1) % n] for i in 0..n);
            subject to { diag(X) == 1; for i in 0..n { sum(X[i, ..]) == 0; } }
        }?;
        // The points lie evenly on a circle.
        let optimum = n as f64 * (std::f64::consts::TAU / n as f64).cos();
        for model in [Model::from(by_sum), by_rows.into()].iter().flat_map(readings) {
            let value = if model.compile()?.reading() == sdp_dsl::Reading::Primal {
                quickly(&model)
            } else {
                model.solve()?.objective()
            };
            assert!((value - optimum).abs() < 1e-6 * optimum, "{value} {optimum}");
        }
    }
    Ok(())
}

#[test]
fn a_moment_matrix_loses_the_kernel_of_its_equations() -> sdp_dsl::Result<()> {
    // The least x with x³ = 2x + 1 is −1.
    let mut model = Model::from(sdp! {
        var m: vector(13);
        var M: psd(7);
        minimize m[1];
        subject to {
            m[0] == 1;
            for i in 0..7 { for j in 0..=i { M[i, j] == m[i + j]; } }
            for k in 0..10 { m[k + 3] == 2 * m[k + 1] + m[k]; }
        }
    }?);
    assert!((model.solve()?.objective() + 1.0).abs() < 1e-6);
    model.read_as(sdp_dsl::Reading::Dual);
    assert!((model.solve()?.objective() + 1.0).abs() < 1e-6);
    Ok(())
}

#[test]
fn textbook_polynomials_have_optimal_bounds() -> sdp_dsl::Result<()> {
    let robinson = sdp! {
        indeterminates x, y;
        var t: real;
        let p = x^6 + y^6 + 1 - x^4 * (y^2 + 1) - y^4 * (x^2 + 1) - x^2 - y^2 + 3 * x^2 * y^2;
        maximize t;
        subject to { p * (1 + x^2 + y^2) - t is sos; }
    }?;
    let goldstein_and_price = sdp! {
        indeterminates x, y;
        var t: real;
        let first = 1 + (x + y + 1)^2 * (19 - 14 * x + 3 * x^2 - 14 * y + 6 * x * y + 3 * y^2);
        let second = 30 + (2 * x - 3 * y)^2 * (18 - 32 * x + 12 * x^2 + 48 * y - 36 * x * y + 27 * y^2);
        maximize t;
        subject to { first * second - t is sos; }
    }?;
    for (solution, least) in [(robinson.solve()?, 0.0), (goldstein_and_price.solve()?, 3.0)] {
        assert_eq!(solution.status(), Status::Optimal, "{:?}", solution.answer().accuracy());
        assert!((solution.objective() - least).abs() < 1e-6, "{}", solution.objective());
    }
    Ok(())
}

/// Rosenbrock's function, as a sum of squares over all monomials. Its face has several levels.
#[test]
fn the_multipliers_of_a_deep_face_stay_small_enough_to_check() -> sdp_dsl::Result<()> {
    const N: usize = 4;
    // Index N stands for the constant 1.
    let basis: Vec<[usize; 2]> = (0..=N).flat_map(|i| (i..=N).map(move |j| [i, j])).collect();
    let mut coefficients = std::collections::BTreeMap::new();
    for i in 0..N - 1 {
        let terms = [([i, i, i, i], 10.0), ([i, i, i + 1, N], -20.0), ([i + 1, i + 1, N, N], 10.0)];
        for (monomial, value) in terms.into_iter().chain([([i, i, N, N], 1.0), ([i, N, N, N], -2.0)]) {
            *coefficients.entry(monomial).or_insert(0.0) += value;
        }
    }
    let (mut model, mut rows) = (Model::new(), std::collections::BTreeMap::<_, Vec<_>>::new());
    let gram = model.psd("Q", basis.len());
    for (a, b) in (0..basis.len()).flat_map(|a| (0..basis.len()).map(move |b| (a, b))) {
        let mut monomial = [basis[a][0], basis[a][1], basis[b][0], basis[b][1]];
        monomial.sort_unstable();
        rows.entry(monomial).or_default().push(gram.at(a, b));
    }
    for (monomial, entries) in rows {
        let total: Expr = entries.into_iter().sum();
        if monomial == [N; 4] {
            model.minimize(total);
        } else {
            model.require(total.equals(coefficients.get(&monomial).copied().unwrap_or(0.0)));
        }
    }
    model.read_as(sdp_dsl::Reading::Primal);
    let solution = model.solve()?;
    assert!((solution.objective() - (N - 1) as f64).abs() < 1e-5);
    assert!(solution.answer().point().y().iter().all(|y| y.abs() < 1e10));
    Ok(())
}

/// Such a block computes only half of each product.
#[test]
fn a_large_hermitian_block_keeps_its_digits() -> sdp_dsl::Result<()> {
    let c = Random::new(1).hermitian(26);
    let least = c.self_adjoint_eigenvalues(sdp_dsl::faer::Side::Lower).unwrap()[0];
    let state = sdp! { var X: hermitian_psd(26); minimize dot(c, X); subject to { trace(X) == 1; } }?;
    let bound = sdp! { var t: real; maximize t; subject to { c >> t * identity(26); } }?;
    for model in [Model::from(state), bound.into()] {
        for (backend, tolerance) in [("ipm", 1e-9), ("ipm:precision=double-double", 1e-20)] {
            let solution = solve(&model, backend, tolerance)?;
            assert_eq!(solution.status(), Status::Optimal);
            close(solution.objective(), least, tolerance.max(1e-13));
        }
    }
    Ok(())
}

/// Each x + 2 y with x y ≥ 1 is at least 2 √2.
#[test]
fn a_sparse_problem_has_twenty_digits_too() -> sdp_dsl::Result<()> {
    let n = 1000;
    let model = sdp! {
        var x, y, s: vector(n);
        var t: real;
        minimize sum(x) + sum(s) + t;
        subject to { for i in 0..n { [[x[i], 1], [1, y[i]]] >> 0; norm([y[i], 0]) <= s[i] / 2; } t >= 0; }
    }?;
    for digits in digits_of(&model.using(double_double()).tolerance(1e-21).solve()?) {
        assert!(digits.starts_with("2828427124746190097"), "{digits}");
    }
    Ok(())
}

/// Powell's singular function. Its Gram matrices have no interior, two reductions deep.
#[test]
fn a_chain_of_fourth_powers() -> sdp_dsl::Result<()> {
    let n = 60;
    let chain = sdp! {
        indeterminates x[n];
        var bound: real;
        maximize bound;
        subject to {
            1 - bound + sum(
                (x[i] + 10*x[i+1])^2 + 5*(x[i+2] - x[i+3])^2 + (x[i+1] - 2*x[i+2])^4 + 10*(x[i] - x[i+3])^4
                for i in (0..n - 3).step_by(2)) is sparse sos;
        }
    }?;
    let solution = chain.solve()?;
    assert_eq!(solution.status(), Status::Optimal);
    close(solution.objective(), 1.0, 1e-6);
    Ok(())
}
