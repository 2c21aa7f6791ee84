//! Lovász's theta number, an upper bound on the size of an independent set. Petersen's graph has 4.
//!
//!     cargo run --release --example lovasz_theta -- [GRAPH] [--solver BACKEND] [--tol T]

mod support;

use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let (graph, backend, tolerance) = support::arguments()?;

    let theta = sdp! {
        var X: psd(graph.nodes());
        maximize sum(X);
        subject to {
            unit: trace(X) == 1;
            for &(i, j, _) in graph.edges() { X[i, j] == 0; }
        }
    }?;
    println!("{theta}");

    let solution = theta.using(backend).tolerance(tolerance).solve()?;
    println!("{solution}");
    println!("theta = {:.6}", solution.objective());
    Ok(())
}
