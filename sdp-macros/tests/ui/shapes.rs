use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    let (m, n) = (3, 4);
    let a = sdp_dsl::faer::Mat::<f64>::zeros(m, n);
    sdp! {
        data a: matrix(m, n);
        var X: psd(n);
        var x: vector(n);
        var y: vector(3);
        var M: [psd(2); 2];
        minimize X;
        subject to {
            X * a == 0;
            x * x == 0;
            a + X == 0;
            X - 1 >> 0;
            y == [1, 2];
            y.t() == y;
            trace(a) == 1;
            diag(x) == 1;
            diag_matrix(X) == 1;
            dot(y, [1, 2]) == 1;
            matrix_frac(y, M[0]) <= 1;
            x / y[0..2] == 1;
            x / [1, 2] == 1;
            [[1, 2], [3]] == 0;
            [[1, y], [y, identity(3)]] >> 0;
            [X, X] == 0;
            [X for _ in 0..2] == 0;
            M == 0;
            a^2 == 0;
        }
    }?;
    Ok(())
}
