// Lovász's theta number of the five-cycle is √5.
use sdp_dsl::prelude::*;
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let n = 5;
    let edges = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)];

    let theta = sdp! {
        var X: psd(n);
        maximize sum(X);
        subject to {
            unit: trace(X) == 1;
            for (i, j) in edges { X[i, j] == 0; }
        }
    }?;

    let solution = theta.solve()?;
    close(solution.objective(), 5f64.sqrt(), 1e-6);
    close(solution.value(theta.X)[(2, 2)], 0.2, 1e-5);
    close(solution.dual(theta.unit), 5f64.sqrt(), 1e-6);
    assert_eq!(solution.status(), Status::Optimal);
    assert_eq!(theta.compile()?.rows(), 6);
    println!("{solution}");
    Ok(())
}
