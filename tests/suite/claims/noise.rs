// Computed data carry rounding. A row that holds nothing else says nothing, and a row that is only small still does.
use sdp_dsl::{faer::Mat, prelude::*};

use crate::cases::Cases;
use crate::support::Random;

fn main() -> sdp_dsl::Result<()> {
    let (mut cases, mut random) = (Cases::default(), Random::new(1));
    for n in [3, 4, 6, 8] {
        // W is orthogonal to V, so every X meets the second constraint.
        let q = Mat::from_fn(n, n, |_, _| random.number()).qr().compute_Q();
        let (v, w) = (q.subcols(0, 2).to_owned(), q.subcols(2, n - 2).to_owned());
        let inside = sdp! {
            var X: psd(2);
            minimize dot([[2, 1], [1, 2]], X);
            subject to { trace(X) == 1; v * X * v.t() * w == 0; }
        }?;
        cases.optimum(("complement", n), &inside, 1.0);

        // M is Hermitian up to rounding, so tr(M ρ) has an imaginary part of 1e-17.
        let u = Mat::from_fn(n, n, |_, _| c64::new(random.number(), random.number())).qr().compute_Q();
        let with_levels = |level: fn(f64) -> f64| {
            &u * Mat::from_fn(n, n, |i, j| c64::from(if i == j { level(i as f64) } else { 0.0 })) * u.adjoint()
        };
        let (m, energy) = (with_levels(|k| k), with_levels(|k| k * k));
        let state = sdp! {
            var rho: hermitian_psd(n);
            minimize dot(energy, rho);
            subject to { trace(rho) == 1; trace(m * rho) == 1.5; }
        }?;
        cases.optimum(("measured", n), &state, 2.5);
    }

    let mut random = Random::new(1);
    for n in [3, 4, 6, 8] {
        // A computed projector annihilates V only to a few roundings, so every X meets this constraint too.
        let q = Mat::from_fn(n, n, |_, _| random.number()).qr().compute_Q();
        let v = q.subcols(0, n - 1).to_owned();
        let outside = Mat::<f64>::identity(n, n) - &v * v.transpose();
        let cost = Mat::from_fn(n - 1, n - 1, |i, j| if i == j { 2.0 } else { 1.0 });
        let inside = sdp! {
            var X: psd(n - 1);
            maximize dot(cost, X);
            subject to { trace(X) == 1; outside * (v * X * v.t()) == 0; }
        }?;
        cases.optimum(("projector", n), &inside, n as f64);
    }

    let small = sdp! { var x, y: nonneg; maximize x; subject to { x + y == 1; 1e-17 * x - 3e-17 * y == 0; } }?;
    cases.optimum("written in small units", &small, 0.75);
    cases.finish()
}
