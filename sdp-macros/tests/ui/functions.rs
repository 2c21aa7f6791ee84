use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    sdp! {
        var X: psd(2);
        var M: matrix(2, 3);
        var x: vector(2);
        var t: real;
        minimize log_det(X);
        subject to {
            sum(entropy(x)) <= 1;
            exp(t) >= 1;
            log(abs(t)) >= 1;
            log(exp(t) + 1) >= 1;
            sqrt(t^2 + 1) <= 2;
            exp(sqrt(t)) <= 1;
            inv_pos(norm(x)) <= 1;
            entropy(min(x)) >= 0;
            huber(log(t), 1) <= 1;
            huber(x, t) <= 1;
            huber(x, -1) <= 1;
            huber(x, 1, 2) <= 1;
            pnorm(x, 0) <= 1;
            pnorm(x, 0.5) <= 1;
            quad_over_lin(x, x) <= 1;
            von_neumann_entropy(M) >= 0;
            reshape(M, 2, 2) == 0;
            reshape(M, X[0, ..], 2) == 0;
            t^3 <= 1;
            t^4 >= 1;
            X^2 == 0;
            x.t() * x >= 1;
            x.t() * [[2, 0], [0, 1]] * x == 1;
        }
    }?;
    Ok(())
}
