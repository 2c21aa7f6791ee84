// Bounds on a set, by Putinar's certificate.
use sdp_dsl::prelude::*;
use crate::support::close;

fn main() -> sdp_dsl::Result<()> {
    let interval = sdp! {
        indeterminates x;
        var gamma: real;
        maximize gamma;
        subject to { x^3 - x - gamma is sos(4) where 1 - x^2 >= 0; }
    }?;
    close(interval.solve()?.objective(), -2.0 / 27f64.sqrt(), 1e-6);

    let circle = sdp! {
        indeterminates x, y;
        var gamma: real;
        maximize gamma;
        subject to { x*y + x - gamma is sos where x^2 + y^2 == 1; }
    }?;
    close(circle.solve()?.objective(), -0.75 * 3f64.sqrt(), 1e-6);

    // A family of indeterminates: the second level is exact on the five-cycle's maximum cut.
    let cut = sdp! {
        indeterminates s[5];
        var gamma: real;
        minimize gamma;
        subject to {
            gamma - sum((1 - s[i] * s[(i + 1) % 5]) / 2 for i in 0..5) is sos(4)
                where s[i]^2 == 1 for i in 0..5;
        }
    }?;
    close(cut.solve()?.objective(), 4.0, 1e-5);
    Ok(())
}
