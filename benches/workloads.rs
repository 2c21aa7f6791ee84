//! Models as practitioners write them, at the sizes they bring. `benches/peers.py` has the same ones, on the same data.
//!
//!     cargo bench --bench workloads -- NAME SIZE [SEED] [BACKEND] [TOLERANCE] [SECONDS]
//!
//! Prints the objective and the seconds that building and solving took together.

use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;
use std::time::{Duration, Instant};

/// Uniform on (−1, 1), the same stream as in `peers.py`.
struct Stream(u64);

impl Stream {
    fn next(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    fn matrix(&mut self, rows: usize, cols: usize) -> Mat<f64> {
        let values: Vec<f64> = (0..rows * cols).map(|_| self.next()).collect();
        Mat::from_fn(rows, cols, |i, j| values[i * cols + j])
    }

    fn symmetric(&mut self, n: usize) -> Mat<f64> {
        let a = self.matrix(n, n);
        Mat::from_fn(n, n, |i, j| a[(i.min(j), i.max(j))])
    }

    fn stable(&mut self, n: usize) -> Mat<f64> {
        let a = self.matrix(n, n);
        Mat::from_fn(n, n, |i, j| a[(i, j)] / (n as f64).sqrt() - f64::from(i == j))
    }
}

type Solver<'a> = &'a dyn Fn(&Model) -> sdp_dsl::Result<f64>;

/// Peng and Wei's relaxation of k-means, for five overlapping clusters.
fn kmeans(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let (centres, noise) = (r.matrix(5, 4), r.matrix(n, 4));
    let at = |i: usize, k: usize| centres[(i % 5, k)] + 0.6 * noise[(i, k)];
    let d = Mat::from_fn(n, n, |i, j| (0..4).map(|k| (at(i, k) - at(j, k)).powi(2)).sum::<f64>());
    let model = sdp! {
        var X: psd(n);
        minimize dot(d, X);
        subject to { X .>= 0; X * ones(n) == 1; trace(X) == 5; }
    }?;
    solve(&model)
}

/// Schrijver's theta of a random graph of density 0.3.
fn theta_plus(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let draw = r.matrix(n, n);
    let model = sdp! {
        var X: psd(n);
        maximize sum(X);
        subject to {
            trace(X) == 1;
            X .>= 0;
            for i in 0..n { for j in 0..i { if draw[(i, j)] > 0.4 { X[i, j] == 0; } } }
        }
    }?;
    solve(&model)
}

fn correlation(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let g = r.symmetric(n);
    let model = sdp! { var X: psd(n); minimize norm(X - g); subject to { diag(X) == 1; } }?;
    solve(&model)
}

/// A matrix of rank three, from a quarter of its entries.
fn completion(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let (truth, draw) = (r.matrix(n, 3) * r.matrix(3, n), r.matrix(n, n));
    let model = sdp! {
        var X: matrix(n, n);
        minimize nuclear_norm(X);
        subject to { for i in 0..n { for j in 0..n { if draw[(i, j)] > 0.5 { X[i, j] == truth[i, j]; } } } }
    }?;
    solve(&model)
}

/// Low rank plus sparse.
fn robust_pca(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let (low, draw) = (r.matrix(n, 3) * r.matrix(3, n), r.matrix(n, n));
    let seen = Mat::from_fn(n, n, |i, j| low[(i, j)] + if draw[(i, j)] > 0.9 { 5.0 } else { 0.0 });
    let weight = 1.0 / (n as f64).sqrt();
    let model = sdp! { var L: matrix(n, n); minimize nuclear_norm(L) + weight * norm1(seen - L); }?;
    solve(&model)
}

fn sparse_pca(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let samples = r.matrix(n, 20);
    let covariance = &samples * samples.transpose();
    let model = sdp! {
        var X: psd(n);
        maximize dot(covariance, X) - 2 * norm1(X);
        subject to { trace(X) == 1; }
    }?;
    solve(&model)
}

/// The H∞ norm of a dense system with n states, by the bounded real lemma.
fn h_infinity(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let (a, b, c) = (r.stable(n), r.matrix(n, 2), r.matrix(2, n));
    let model = sdp! {
        var P: psd(n);
        var gain: real;
        minimize gain;
        subject to {
            [[a.t() * P + P * a, P * b, c.t()], [b.t() * P, -gain * identity(2), 0], [c, 0, -gain * identity(2)]] << 0;
        }
    }?;
    solve(&model)
}

/// A dense matrix inequality of order n in 64 unknowns.
fn dense_lmi(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let f: Vec<Mat<f64>> = (0..=64).map(|_| r.symmetric(n)).collect();
    let model = sdp! { var x: vector(64); minimize lambda_max(f[64] + sum(x[k] * f[k] for k in 0..64)); }?;
    solve(&model)
}

/// A matrix inequality of order n and bandwidth five, with an unknown on each diagonal entry.
fn banded(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let band = r.matrix(n, 6);
    let model = sdp! {
        var X: psd(n);
        minimize sum(band[i, k] * X[i, i + k] for i in 0..n for k in 1..6 if i + k < n);
        subject to { for i in 0..n - 1 { X[i, i] + X[i + 1, i + 1] + band[i, 0] * X[i, i + 1] <= 2; } }
    }?;
    solve(&model)
}

/// Least squares with 4n rows and n unknowns, an ℓ₁ penalty and a box.
fn lasso(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let (a, b) = (r.matrix(4 * n, n), r.matrix(4 * n, 1).col_as_slice(0).to_vec());
    let model = sdp! {
        var x: vector(n);
        minimize sum_squares(a * x - b) + 5 * norm1(x);
        subject to { norm_inf(x) <= 0.02; }
    }?;
    solve(&model)
}

/// n Lyapunov problems with six states, one after another, as in a control loop. The sum of their optima.
fn many_small(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let mut total = 0.0;
    for _ in 0..n {
        let a = r.stable(6) - Mat::<f64>::identity(6, 6);
        let model =
            sdp! { var P: psd(6); minimize trace(P); subject to { a.t() * P + P * a << -identity(6); } }?;
        total += solve(&model)?;
    }
    Ok(total)
}

/// A sparse precision matrix, from 2n samples of n variables that each depend on the one before.
fn graphical_lasso(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let noise = r.matrix(2 * n, n + 1);
    let samples = Mat::from_fn(2 * n, n, |i, j| noise[(i, j + 1)] + 0.6 * noise[(i, j)]);
    let covariance = samples.transpose() * &samples * (1.0 / n as f64);
    let model = sdp! { var K: psd(n); maximize log_det(K) - dot(covariance, K) - 0.1 * norm1(K); }?;
    solve(&model)
}

/// A D-optimal design among n experiments in 30 dimensions.
fn d_optimal(n: usize, r: &mut Stream, solve: Solver) -> sdp_dsl::Result<f64> {
    let v = r.matrix(n, 30);
    let model =
        sdp! { var w: nonneg(n); maximize log_det(v.t() * diag_matrix(w) * v); subject to { sum(w) == 1; } }?;
    solve(&model)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let words: Vec<String> = std::env::args().filter(|word| word != "--bench").collect();
    if words.len() < 3 {
        println!("give a model and a size, or run `benches/compare`");
        return Ok(());
    }
    let word = |k: usize, default: &str| words.get(k).cloned().unwrap_or(default.into());
    let (name, size, mut stream) = (word(1, ""), word(2, "").parse()?, Stream(word(3, "1").parse()?));
    let (backend, tolerance, limit): (Backend, f64, f64) =
        (word(4, "auto").parse()?, word(5, "1e-5").parse()?, word(6, "120").parse()?);
    let ran = std::cell::RefCell::new(String::new());
    let solve = |model: &Model| {
        let run =
            model.using(backend.clone()).tolerance(tolerance).time_limit(Duration::from_secs_f64(limit));
        let solution = run.solve()?;
        *ran.borrow_mut() = format!("{} {}", solution.status(), solution.answer().solver());
        Ok(solution.objective())
    };
    let workload = match name.as_str() {
        "kmeans" => kmeans,
        "theta_plus" => theta_plus,
        "correlation" => correlation,
        "completion" => completion,
        "robust_pca" => robust_pca,
        "sparse_pca" => sparse_pca,
        "h_infinity" => h_infinity,
        "dense_lmi" => dense_lmi,
        "banded" => banded,
        "lasso" => lasso,
        "many_small" => many_small,
        "graphical_lasso" => graphical_lasso,
        "d_optimal" => d_optimal,
        _ => return Err("no such workload".into()),
    };
    let started = Instant::now();
    let objective = workload(size, &mut stream, &solve)?;
    println!("{objective:.9e} {:.4} {}", started.elapsed().as_secs_f64(), ran.borrow());
    Ok(())
}
