//! The time to build and compile a model, written with plain loops.
//!
//! The first three are the models of `benches/cvxpy-build`. The rest show how the time grows with
//! the number of terms. Each figure is the least of five runs, in seconds.

use std::hint::black_box;
use std::time::Instant;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;
use sdp_dsl::{Compiled, Result};

type Edges = Vec<(usize, usize)>;

fn edges(random: &mut SmallRng, nodes: usize, count: usize) -> Edges {
    let all: Edges = (0..nodes).flat_map(|j| (0..j).map(move |i| (i, j))).collect();
    rand::seq::index::sample(random, all.len(), count).iter().map(|k| all[k]).collect()
}

fn theta(n: usize, edges: &Edges) -> Result<Compiled> {
    sdp! {
        var X: psd(n);
        maximize sum(X);
        subject to {
            trace(X) == 1;
            for &(i, j) in edges { X[i, j] == 0; }
        }
    }?
    .compile()
}

fn cut(n: usize, edges: &Edges) -> Result<Compiled> {
    sdp! {
        var X: psd(n);
        maximize sum((1 - X[i, j]) / 2 for &(i, j) in edges);
        subject to { for i in 0..n { X[i, i] == 1; } }
    }?
    .compile()
}

fn lmi(a: &[Mat<f64>]) -> Result<Compiled> {
    sdp! {
        var y: vector(a.len());
        maximize sum(y);
        subject to { sum(y[k] * a[k] for k in 0..a.len()) << identity(a[0].nrows()); }
    }?
    .compile()
}

fn matrices(random: &mut SmallRng, count: usize, order: usize) -> Vec<Mat<f64>> {
    let symmetric = |_| {
        let half = Mat::<f64>::from_fn(order, order, |_, _| random.random_range(-1.0..1.0));
        &half + half.transpose()
    };
    (0..count).map(symmetric).collect()
}

fn report(name: &str, build: impl Fn() -> Result<Compiled>) -> Result<()> {
    let mut least = f64::INFINITY;
    for _ in 0..5 {
        let start = Instant::now();
        black_box(build()?);
        least = least.min(start.elapsed().as_secs_f64());
    }
    println!("{name}\t{least:.5}");
    Ok(())
}

fn main() -> Result<()> {
    let random = &mut SmallRng::seed_from_u64(1);
    let (small, large, a) =
        (edges(random, 300, 10_000), edges(random, 500, 10_000), matrices(random, 64, 200));
    report("theta", || theta(300, &small))?;
    report("cut", || cut(500, &large))?;
    report("lmi", || lmi(&a))?;

    for terms in [10_000, 100_000, 1_000_000] {
        let n = (4.0 * terms as f64).sqrt() as usize;
        let (edges, a) = (edges(random, n, terms), matrices(random, terms / 2500, 50));
        report(&format!("theta, {terms} edges"), || theta(n, &edges))?;
        report(&format!("cut, {terms} edges"), || cut(n, &edges))?;
        report(&format!("lmi, {terms} entries"), || lmi(&a))?;
    }
    Ok(())
}
