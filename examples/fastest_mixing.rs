//! Minimises a largest eigenvalue by cutting planes: the edge weights with which the nodes of a
//! ring with chords agree on their average fastest.

use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let n = 24;
    let edges: Vec<(usize, usize)> =
        (0..n).map(|i| (i, (i + 1) % n)).chain([(0, 12), (3, 17), (8, 21)]).collect();
    let incidence = Mat::from_fn(n, edges.len(), |node, edge| {
        f64::from(node == edges[edge].0) - f64::from(node == edges[edge].1)
    });

    let mixing = sdp! {
        var w: vector(edges.len());
        let error = identity(n) - ones(n, n) / n - incidence * diag_matrix(w) * incidence.t();
        minimize lambda_max([[error, zeros(n, n)], [zeros(n, n), -error]]);
    }?;
    let solution = mixing.using("accpm".parse::<Backend>()?).solve()?;
    println!("each round shrinks the disagreement by the factor {:.4}", solution.objective());
    println!("found with {} cuts; weights {:.2?}", solution.answer().iterations(), solution.value(mixing.w));
    Ok(())
}
