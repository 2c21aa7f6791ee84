use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let n = 4;
    sdp! {
        var X: psd(3);
        var x: vector(n);
        var t: real;
        var M: [psd(2); 2];
        subject to {
            X[0, 3] == 0;
            X[1..4, 0] == 0;
            X[2..1, 0] == 0;
            x[n] == 0;
            x[-1] == 0;
            X[0] == 0;
            x[0, 1] == 0;
            t[0] == 0;
            M[2] == 0;
            M[0, 1] == 0;
        }
    }?;
    Ok(())
}
