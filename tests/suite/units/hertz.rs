// Control inequalities for fast and slow systems, in position and velocity.
use sdp_dsl::prelude::*;
use crate::cases::Cases;

fn main() -> sdp_dsl::Result<()> {
    let mut cases = Cases::default();
    for w in [1e-4, 1e-3, 1.0, 1e3, 3e4, 1e5, 1e6, 1e8] {
        let (a, b, c) = ([[0.0, 1.0], [-w * w, -0.2 * w]], [[0.0], [w * w]], [[1.0, 0.0]]);
        let peak = sdp! {
            var P: psd(2);
            var gain: real;
            minimize gain;
            subject to { [[a.t() * P + P * a, P * b, c.t()], [b.t() * P, -gain, 0], [c, 0, -gain]] << 0; }
        }?;
        cases.optimum(("resonance", w), &peak, 5.0 / 0.99f64.sqrt());

        for damping in [0.2, -0.2] {
            let a = [[0.0, 1.0], [-w * w, -damping * w]];
            let lyapunov = sdp! {
                var P: symmetric(2);
                subject to { P >> identity(2); a.t() * P + P * a << -identity(2); }
            }?;
            if damping > 0.0 {
                cases.optimum(("stable", w), &lyapunov, 0.0);
            } else {
                cases.infeasible(("unstable", w), &lyapunov);
            }
        }
    }
    for k in [1e2, 1e5, 1e7, 1e8, 1e9] {
        let a = [[-1.0, k], [0.0, -1.0]];
        let least = sdp! { var P: psd(2); minimize trace(P); subject to { a.t() * P + P * a << -identity(2); } }?;
        cases.optimum(("coupling", k), &least, 1.0 + k * k / 4.0);
    }
    cases.finish()
}
