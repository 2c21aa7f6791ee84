use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    sdp! {
        var X: symmetric(3);
        var M: matrix(3, 3);
        var R: matrix(2, 3);
        var x: vector(3);
        subject to {
            X >= 0;
            M + X >> 0;
            [[X, M], [M, X]] >> 0;
            R >> 0;
            X >> 1;
            x >> 0;
            lambda_max(M) <= 1;
        }
    }?;
    Ok(())
}
