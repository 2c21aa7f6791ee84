// What cancels on paper is zero, and what is really left of large terms is kept.
use sdp_dsl::faer::Mat;
use sdp_dsl::prelude::*;

use crate::cases::Cases;
use crate::support::{Random, readings};

fn main() -> sdp_dsl::Result<()> {
    let mut cases = Cases::default();
    for origin in [1e3, 1e6, 1e9] {
        for tenth in [0.1, 0.3, 0.7] {
            let far = sdp! { var x, y: real; minimize x; subject to { x + origin >= origin + tenth; y >= 0.2; x + y <= tenth + 0.2; } }?;
            readings(&far).iter().for_each(|model| cases.optimum_or_stop(("far", origin, tenth), model, tenth));
        }
        let later = sdp! { var t: real; minimize t; subject to { t + 1e3 * origin >= 1e3 * origin + 1.0; } }?;
        cases.optimum(("a real difference", origin), &later, 1.0);
    }
    let flat = sdp! { var x, y: real; minimize 0.1 * x + 0.2 * x - 0.3 * x + y; subject to { y >= 1; } }?;
    readings(&flat).iter().for_each(|model| cases.optimum("a cost that cancels", model, 1.0));
    let (a, b) = ([[1e10, 1.0], [0.0, 1.0]], [[1.0, -1.0], [0.0, 1e10 + 1.0]]);
    let exact = sdp! { var x: vector(2); maximize x[1]; subject to { a * (b * x) <= [1.0, 5e10]; x[0] == 0; } }?;
    cases.optimum("an exact product", &exact, 1.0);

    // One row of this projector is all noise, since the first axis lies in the range of V.
    for seed in 0..10 {
        let random = &mut Random::new(seed);
        let mut span = random.matrix(5, 3);
        (0..5).for_each(|i| span[(i, 0)] = f64::from(i == 0));
        let v = (span * random.matrix(3, 3)).qr().compute_thin_Q();
        let outside = Mat::<f64>::identity(5, 5) - &v * v.transpose();
        let inside = sdp! {
            var X: psd(3);
            maximize sum(X);
            subject to { trace(X) == 1; outside * (v * X * v.t()) == 0; }
        }?;
        cases.optimum(("projector", seed), &inside, 3.0);
    }
    cases.finish()
}
