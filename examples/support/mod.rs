//! The command line that the graph examples share.

use std::path::PathBuf;

use argh::FromArgs;
use sdp_dsl::{Backend, Graph, Result, Solver};

/// Solves a relaxation on a graph.
#[derive(FromArgs)]
struct Arguments {
    /// a graph in the DIMACS or Gset format [default: Petersen's graph]
    #[argh(positional)]
    graph: Option<PathBuf>,
    /// the backend, as `NAME[:option=value]...`
    #[argh(option, default = "Backend::default()")]
    solver: Backend,
    /// the largest error to accept [default: the backend's own, but no less than 1e-5 above 10,000 nodes]
    #[argh(option)]
    tol: Option<f64>,
}

/// The graph, the backend and the tolerance that the user asked for.
pub fn arguments() -> Result<(Graph, Backend, f64)> {
    let Arguments { graph, solver, tol } = argh::from_env();
    let petersen = (0..5).flat_map(|i| [(i, (i + 1) % 5), (i, i + 5), (i + 5, (i + 2) % 5 + 5)]);
    let graph = graph.map_or_else(|| Graph::new(10, petersen), Graph::open)?;
    println!("{} nodes, {} edges", graph.nodes(), graph.edges().len());
    graph.notes().iter().for_each(|note| println!("note: {note}"));
    let least = if graph.nodes() > 10_000 { 1e-5 } else { 0.0 };
    let tolerance = tol.unwrap_or(solver.default_tolerance().max(least));
    Ok((graph, solver, tolerance))
}
