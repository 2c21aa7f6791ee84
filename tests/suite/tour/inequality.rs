// Matrix inequalities in free unknowns, and the side of the duality that they compile to.
use sdp_dsl::{Error, prelude::*};
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let small = sdp! {
        var t: real;
        minimize t + 10;
        subject to { [[t, 2], [2, t]] >> 0; }
    }?;
    let solution = small.solve()?;
    close(solution.objective(), 12.0, 1e-6);
    close(solution.value(small.t), 2.0, 1e-6);

    // 101 unknowns must not become one row for each of the 5151 entries.
    let ball = sdp! {
        var t: real;
        var x: vector(100);
        minimize t - 2 * sum(x);
        subject to { [[t, x.t()], [x, identity(100)]] >> 0; }
    }?;
    assert!(ball.compile()?.rows() <= 101);
    close(ball.solve()?.objective(), -100.0, 1e-6);

    let impossible = sdp! {
        var X: psd(2);
        subject to { diag(X) == 1; X[0, 1] >= 2; }
    }?;
    assert!(matches!(impossible.solve(), Err(Error::Infeasible { .. })));

    // The words refer to the model as written, whichever side it compiled to.
    let endless = sdp! {
        var t: real;
        maximize t;
        subject to { [[t, 2], [2, t]] >> 0; }
    }?;
    assert!(matches!(endless.solve(), Err(Error::Unbounded { .. })));
    Ok(())
}
