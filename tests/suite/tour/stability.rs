// An unknown polynomial, and the cheaper cone that needs only an LP.
use sdp_dsl::prelude::*;
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let lyapunov = sdp! {
        indeterminates x, y;
        var V: poly(2);
        minimize eval(V, [1, 0]);
        subject to {
            V - x^2 - y^2 is sos;
            -(diff(V, x) * (y - x^3) + diff(V, y) * (-x - y^3)) is sos;
        }
    }?;
    let solution = lyapunov.solve()?;
    close(solution.objective(), 1.0, 1e-5);
    close(solution.value(lyapunov.V).eval(&[0.0, 2.0]), 4.0, 1e-3);

    // `is sos` gives 0.246462 here, and so does `is sdsos`.
    let cheap = sdp! {
        indeterminates x;
        var gamma: real;
        maximize gamma;
        subject to { 2*x^4 - x^3 + 3*x^2 - 3*x + 1 - gamma is dsos; }
    }?;
    close(cheap.solve()?.objective(), -0.5, 1e-6);
    Ok(())
}
