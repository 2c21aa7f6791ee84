use sdp_dsl::prelude::*;

fn main() -> sdp_dsl::Result<()> {
    sdp! {
        var X: psd(3);
        minimize trce(X);
        subject to {
            X >> identiy(3);
            logdet(X) >= 1;
            X >> eye(3);
            X >> I;
            X.transpose() == X;
            (2 * X).adjoint() == X;
            sum(kl_div(X[0, ..], 1)) <= 1;
            sum(entrpy(X[0, ..])) >= 1;
        }
    }?;
    sdp! { var X: psd(3); minimize lamda_max(X[.., ..]); }?;
    sdp! { var X: pds(3); }?;
    sdp! { var x: cone(3); }?;
    sdp! { var x: integer; }?;
    sdp! { var X: matrix(3); }?;
    sdp! { var X; }?;
    sdp! { var x: real; minimise x; }?;
    sdp! { var x: real; minimize norm(x, 1); }?;
    sdp! { var x: vector(2); minimize x.sum(); }?;
    Ok(())
}
