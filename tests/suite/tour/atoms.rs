// Convex functions that compile to cones.
use sdp_dsl::prelude::*;
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let measured = [[1.0, 1.0, 0.0], [1.0, 1.0, 1.0], [0.0, 1.0, 1.0]];
    let correlation = sdp! {
        var X: psd(3);
        minimize norm(X - measured);
        subject to { diag(X) == 1; }
    }?;
    let solution = correlation.solve()?;
    close(solution.objective(), 0.5277905, 1e-6);
    close(solution.value(correlation.X)[(0, 2)], 0.1573, 1e-3);

    let known = [(0, 0, 1.0), (0, 1, 2.0), (0, 2, 3.0), (1, 0, 2.0), (1, 2, 6.0)];
    let completion = sdp! {
        var M: matrix(2, 3);
        minimize nuclear_norm(M);
        subject to { for (i, j, value) in known { M[i, j] == value; } }
    }?;
    close(completion.solve()?.objective(), 2.0 + 40f64.sqrt(), 1e-6);

    // Example 25 of the ACCPM thesis: the largest eigenvalue is 1 + |y|.
    let cone = sdp! {
        var y: vector(2);
        minimize lambda_max([[1 + y[0], y[1]], [y[1], 1 - y[0]]]);
    }?;
    close(cone.solve()?.objective(), 1.0, 1e-6);

    let (a, b) = ([[1.0, 2.0], [3.0, 4.0], [5.0, 7.0]], vec![1.0, 0.0, 2.0]);
    let lasso = sdp! {
        var x: nonneg(2);
        let residual = a * x - b;
        minimize norm(residual) + 0.1 * norm1(x);
    }?;
    close(lasso.solve()?.objective(), 1.158824, 1e-6);

    let fit = sdp! {
        var x: vector(2);
        minimize sum_squares(a * x - b);
        subject to { sum(x) == 1; }
    }?;
    close(fit.solve()?.objective(), 4.5, 1e-6);
    Ok(())
}
