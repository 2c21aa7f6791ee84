// Motzkin's polynomial is never negative, yet no shift of it is a sum of squares.
use sdp_dsl::{Error, prelude::*};
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let plain = sdp! {
        indeterminates x, y;
        var gamma: real;
        maximize gamma;
        subject to { x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1 - gamma is sos; }
    }?;
    assert!(matches!(plain.solve(), Err(Error::Infeasible { .. })));

    let lifted = sdp! {
        indeterminates x, y;
        var gamma: real;
        let motzkin = x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1;
        maximize gamma;
        subject to { (1 + x^2 + y^2) * (motzkin - gamma) is sos; }
    }?;
    close(lifted.solve()?.objective(), 0.0, 1e-5);
    Ok(())
}
