// A named model: a type that functions can take and return.
use sdp_dsl::{faer, prelude::*};
use crate::support::close;

sdp! {
    /// The smallest quadratic Lyapunov function of dx/dt = A x.
    pub model Lyapunov(n: usize, A: &faer::Mat<f64>) {
        data A: matrix(n, n);
        var P: psd(n);
        minimize trace(P);
        subject to { decay: A.t() * P + P * A << -identity(n); }
    }
}

fn main() -> sdp_dsl::Result<()> {
    let a = faer::mat![[-1.0, 2.0], [0.0, -3.0]];
    let mut lyapunov = Lyapunov::new(2, &a)?;
    let solution = lyapunov.solve()?;
    close(solution.objective(), 5.0 / 6.0, 1e-6);
    close(solution.value(lyapunov.P)[(0, 1)], 0.25, 1e-5);

    // `in` adds to a model that exists. Its handles are ordinary Rust values.
    let p = lyapunov.P;
    sdp! { in lyapunov; subject to { trace(p) >= 2; } }?;
    close(lyapunov.solve()?.objective(), 2.0, 1e-6);

    let message = Lyapunov::new(3, &a).expect_err("A is 2 by 2").to_string();
    assert!(message.contains("control.rs:8"), "{message}");
    Ok(())
}
