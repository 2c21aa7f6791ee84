use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    sdp! {
        var X: psd(3);
        var x: vector(3);
        let size = 2 * norm(x);
        maximize lambda_max(X);
        subject to {
            size >= 1;
            min(x) <= 1;
            1 - norm1(x) <= 0;
            sum_squares(x) == 1;
            X >> abs(x[0]) * identity(3);
            max(x[0], geo_mean(x)) <= 1;
            norm(abs(x) - 1) <= 1;
            sigma_max(abs(X)) <= 1;
            if x[0] > 1 { x[1] == 0; }
        }
    }?;
    Ok(())
}
