//! Goemans and Williamson's bound on the maximum cut, and their rounding to a real cut.
//! Petersen's graph has the bound 12.5 and the cut 12.
//!
//!     cargo run --release --example max_cut -- [GRAPH] [--solver BACKEND] [--tol T]

mod support;

use sdp_dsl::prelude::*;
use sdp_dsl::{Cut, MaxCut};

const TRIALS: usize = 100;
const SEED: u64 = 1;

fn main() -> sdp_dsl::Result<()> {
    let (graph, backend, tolerance) = support::arguments()?;

    // The library's model: maximise Σ w (1 − Xᵢⱼ) / 2 over semidefinite X with a unit diagonal.
    let model = MaxCut::new(&graph)?;
    let solution = model.using(backend).tolerance(tolerance).solve()?;
    println!("{solution}");

    let cut = Cut::round(&graph, &model, &solution, TRIALS, SEED)?;
    println!("bound = {:.6}", solution.objective());
    println!("cut = {}", cut.weight());
    if graph.nodes() <= 100 {
        let side: Vec<usize> =
            (1..).zip(cut.sides()).filter(|(_, side)| **side).map(|(node, _)| node).collect();
        println!("one side, counted from 1: {side:?}");
    }
    Ok(())
}
