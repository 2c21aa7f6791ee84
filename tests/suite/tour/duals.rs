// One rule for every dual: the objective moves by ⟨dual, change of the right-hand side⟩.
use sdp_dsl::prelude::*;
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let (a, limits) = ([[1.0, 2.0], [3.0, 4.0], [5.0, 7.0]], [4.0, 10.0, 30.0]);
    let plan = sdp! {
        var x: nonneg(2);
        maximize 2 * x[0] + 3 * x[1];
        subject to { stock: a * x <= limits; }
    }?;
    let solution = plan.solve()?;
    close(solution.objective(), 7.0, 1e-6);
    close(solution.dual(plan.stock)[0], 0.5, 1e-5);

    // Off-diagonal duals are neither doubled nor halved.
    let (c, target) = ([[2.0, 3.0], [3.0, 5.0]], [[1.0, 0.5], [0.5, 2.0]]);
    let fixed = sdp! {
        var X: symmetric(2);
        minimize dot(c, X);
        subject to { pin: X == target; }
    }?;
    close(fixed.solve()?.dual(fixed.pin)[(0, 1)], 3.0, 1e-5);

    // A named constraint in a loop is a Vec of handles. `.>=` compares entry by entry.
    let signs = sdp! {
        var X: psd(2);
        minimize X[0, 1] + 3 * X[1, 1];
        subject to {
            for i in 0..2 { unit: X[i, i] == 1; }
            X .>= 0;
        }
    }?;
    let solution = signs.solve()?;
    close(solution.objective(), 3.0, 1e-6);
    close(solution.dual(signs.unit[1]), 3.0, 1e-5);
    Ok(())
}
