// The Goemans–Williamson bound of a weighted graph, with the backend named by a string.
use sdp_dsl::prelude::*;
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let edges = vec![(0, 1, 1.0), (1, 2, 2.0), (2, 3, 1.0), (3, 4, 3.0), (4, 0, 1.0), (1, 3, 0.5)];

    let cut = sdp! {
        var X: psd(5);
        maximize sum(w * (1 - X[i, j]) / 2 for &(i, j, w) in &edges);
        subject to { unit: diag(X) == 1; }
    }?;

    let backend: Backend = "ipm".parse()?;
    let solution = cut.using(backend).tolerance(1e-8).solve()?;
    close(solution.objective(), 7.6317205, 1e-6);
    close(solution.dual(cut.unit)[0], 0.43013, 1e-4);
    Ok(())
}
