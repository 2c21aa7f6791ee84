use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let model = sdp! {
        var X: psd(2);
        var x: vector(2);
        var t: real;
        let r = 2 * x - 1;
        minimize X[0, 0] * X[1, 1];
        subject to {
            r[0] * t <= 1;
            x.t() * X * x <= 1;
            dot(x, r) <= 1;
            1 / t <= 1;
            2^t <= 1;
            quad_form(x, X) <= 1;
            t / 0 <= 1;
        }
    }?;
    model.solve()?.value(model.X);
    Ok(())
}
