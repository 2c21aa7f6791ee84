// Constraints that are tight on paper. A tenth is not a double, and that must not matter.
use sdp_dsl::prelude::*;

use crate::cases::Cases;

fn main() -> sdp_dsl::Result<()> {
    let mut cases = Cases::default();
    for n in 2..=30 {
        let share = 1.0 / n as f64;
        let weights = sdp! { var w: vector(n); minimize w[0]; subject to { w <= share; sum(w) == 1; } }?;
        cases.optimum(("weights", n), &weights, share);
    }
    let pinned = sdp! { var x: real; minimize x; subject to { 0.3 * x == 0.03; 0.8 * x <= 0.08; } }?;
    cases.optimum("pinned", &pinned, 0.1);
    let third = sdp! { var x: real; minimize x; subject to { 3 * x == 0.3; x >= 0.1; } }?;
    cases.optimum("a third", &third, 0.1);
    let bounds = sdp! { var x, y: real; minimize x; subject to { x >= 0.1; y >= 0.2; x + y <= 0.3; } }?;
    cases.optimum("bounds", &bounds, 0.1);
    let beside = sdp! {
        var x, y: real;
        var X: psd(2);
        minimize x + trace(X);
        subject to { x == 0.1; y == 0.2; x + y <= 0.3; X[0, 1] == 1; }
    }?;
    cases.optimum("beside a block", &beside, 2.1);

    // A real miss is still infeasible, in any units.
    for unit in [1e-12, 1.0, 1e12] {
        let short = sdp! { var w: vector(10); subject to { w <= 0.0999 * unit; sum(w) == unit; } }?;
        cases.infeasible(("short", unit), &short);
    }
    cases.finish()
}
