//! Structure that is found from the data: symmetry, many inequalities, orthogonal blocks and Lyapunov's rows.

use std::f64::consts::PI;

use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;
use sdp_dsl::{Error, Graph, LovaszTheta};

use crate::support::{Random, all_close, close, readings, solve};

fn is_reduced(solution: &Solution) -> bool {
    solution.answer().attempts().iter().any(|attempt| attempt.to_string().contains("reduced by symmetry"))
}

/// The words of `length` bits, joined where `are_close`.
fn confusions(length: u32, are_close: impl Fn(usize, usize) -> bool) -> Graph {
    let pairs = (0..1 << length).flat_map(|i| (0..i).map(move |j| (j, i)));
    Graph::new(1 << length, pairs.filter(|&(i, j)| are_close(i, j))).unwrap()
}

#[test]
fn symmetric_graphs_are_reduced_and_keep_their_theta() -> sdp_dsl::Result<()> {
    // Hamming's code of 16 words meets the bound, and a Paley graph is its own complement.
    let hamming = confusions(7, |i, j| (i ^ j).count_ones() < 3);
    let paley = Graph::new(
        101,
        (0..101).flat_map(|i| (1..=50).map(move |k| (i, (i + k * k) % 101))).filter(|(i, j)| i < j),
    )?;
    for (graph, theta) in [(hamming, 16.0), (paley, 101f64.sqrt())] {
        let solution = LovaszTheta::new(&graph)?.solve()?;
        assert!(solution.status() == Status::Optimal && is_reduced(&solution), "{solution}");
        close(solution.objective(), theta, 1e-6);
    }
    Ok(())
}

#[test]
fn a_slight_asymmetry_is_kept() -> sdp_dsl::Result<()> {
    let (n, edges) = (128, (0..128usize).flat_map(|i| (0..i).map(move |j| (i, j))));
    let edges: Vec<_> = edges.filter(|(i, j)| (i ^ j).count_ones() == 2).collect();
    let weights = Random::new(1).vector(n);
    let model = sdp! {
        var X: psd(n);
        maximize sum(X) + 1e-3 * dot(weights, diag(X));
        subject to { trace(X) == 1; for &(i, j) in &edges { X[i, j] == 0; } }
    }?;
    let solution = model.solve()?;
    assert!(solution.status() == Status::Optimal && !is_reduced(&solution));
    close(solution.objective(), solve(&model, "splitting", 1e-7)?.objective(), 1e-6);
    Ok(())
}

#[test]
fn a_working_set_of_triangles_gives_the_bound_of_them_all() -> sdp_dsl::Result<()> {
    let (n, weights) = (38, Random::new(2).symmetric(38));
    let signs = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    let model = |total: f64| {
        sdp! {
            var X: psd(n);
            maximize dot(weights, X) + 5;
            subject to {
                diag(X) == 1;
                X[1, 0] + X[2, 0] + X[2, 1] <= total;
                for i in 0..n { for j in 0..i { for k in 0..j { for s in signs {
                    s[0] * X[i, j] + s[1] * X[i, k] + s[2] * X[j, k] >= -1;
                } } } }
            }
        }
    };
    let cut = model(3.0)?;
    let want = solve(&readings(&cut)[1], "ipm", 1e-8)?;
    for reading in readings(&cut) {
        let solution = reading.solve()?;
        assert_eq!((solution.status(), solution.answer().attempts().len()), (Status::Optimal, 1));
        assert!(solution.answer().count("working_set").is_some_and(|size| size < 3000));
        close(solution.objective(), want.objective(), 1e-6);
    }
    // The cone allows −1.5, so only a triangle inequality rules this out.
    assert!(matches!(model(-1.2)?.solve(), Err(Error::Infeasible { .. })));
    Ok(())
}

/// Of the monic polynomials of degree d, Chebyshev's deviates least from zero on [−1, 1].
#[test]
fn a_working_set_finds_the_few_points_of_equioscillation() -> sdp_dsl::Result<()> {
    let (points, degree) = (24_001, 12);
    let angle = |i: usize| PI * i as f64 / (points - 1) as f64;
    let lower = Mat::from_fn(points, degree, |i, k| (k as f64 * angle(i)).cos());
    let leading: Vec<f64> = (0..points).map(|i| 2048.0 * angle(i).cos().powi(degree as i32)).collect();
    let fit = sdp! {
        var x: vector(degree);
        var deviation: real;
        minimize deviation;
        subject to { lower * x - leading <= deviation; leading - lower * x <= deviation; }
    }?;
    let solution = fit.solve()?;
    assert!(solution.status() == Status::Optimal && solution.answer().count("working_set").is_some());
    close(solution.objective(), 1.0, 1e-6);

    let one_sided = sdp! { var x: vector(degree); minimize x[0]; subject to { lower * x <= leading; } }?;
    assert!(matches!(one_sided.solve(), Err(Error::Unbounded { .. })));
    Ok(())
}

#[test]
fn low_rank_recovers_orthogonal_and_unitary_blocks_from_their_quotients() -> sdp_dsl::Result<()> {
    let (n, random) = (60, &mut Random::new(3));
    let edges: Vec<_> = (0..n).flat_map(|i| [(i, (i + 1) % n), (i, (i + 7) % n)]).collect();
    let real: Vec<Mat<f64>> = (0..n).map(|_| random.matrix(3, 3).qr().compute_Q()).collect();
    let quotients: Vec<_> = edges.iter().map(|&(i, j)| (i, j, real[i].transpose() * &real[j])).collect();
    let model = sdp! {
        var X: psd(3 * n);
        maximize sum(dot(q, X[3*i..3*i+3, 3*j..3*j+3]) for &(i, j, ref q) in &quotients);
        subject to { for i in 0..n { X[3*i..3*i+3, 3*i..3*i+3] == identity(3); } }
    }?;
    let solution = solve(&model, "low-rank", 1e-8)?;
    close(solution.objective(), 6.0 * n as f64, 1e-7);
    all_close(
        &solution.value(model.X).submatrix(0, 90, 3, 3).to_owned(),
        &(real[0].transpose() * &real[30]),
        1e-4,
    );

    let complex: Vec<Mat<c64>> = (0..n).map(|_| random.complex(2, 2).qr().compute_Q()).collect();
    let quotients: Vec<_> = edges.iter().map(|&(i, j)| (i, j, complex[i].adjoint() * &complex[j])).collect();
    let model = sdp! {
        var X: hermitian_psd(2 * n);
        maximize sum(real(dot(q, X[2*i..2*i+2, 2*j..2*j+2])) for &(i, j, ref q) in &quotients);
        subject to { for i in 0..n { X[2*i..2*i+2, 2*i..2*i+2] == identity(2); } }
    }?;
    close(solve(&model, "low-rank", 1e-8)?.objective(), 4.0 * n as f64, 1e-7);
    Ok(())
}

/// Sloane's graph of single deletions.
#[test]
fn newton_steps_finish_a_degenerate_theta() -> sdp_dsl::Result<()> {
    let deletions = |word: usize| (0..7).map(move |k| (word >> (k + 1) << k) | (word & ((1 << k) - 1)));
    let graph = confusions(7, |i, j| deletions(i).any(|short| deletions(j).any(|other| short == other)));
    let model = LovaszTheta::new(&graph)?;
    let solution = solve(&model, "splitting", 1e-6)?;
    assert!(solution.status() == Status::Optimal && solution.answer().count("newton_steps").is_some());
    close(solution.objective(), solve(&model, "ipm", 1e-8)?.objective(), 1e-5);
    Ok(())
}

/// The least P with AᵀP + PA + I ⪯ 0 meets it with equality.
#[test]
fn a_lyapunov_inequality_is_tight_at_its_least_solution() -> sdp_dsl::Result<()> {
    let (n, unit) = (24, Mat::<f64>::identity(24, 24));
    let a = Random::new(4).matrix(n, n) - &unit * 5.0;
    let model =
        sdp! { var P: symmetric(n); minimize trace(P); subject to { a.t() * P + P * a << -identity(n); } }?;
    let least = solve(&readings(&model)[1], "ipm", 1e-9)?.value(model.P);
    all_close(&(a.transpose() * &least + &least * &a), &-unit, 1e-6);
    Ok(())
}
