// Relaxations of: minimise 1 + x subject to x ≥ 0 and x² ≥ c². The minimum is at x = c, but no relaxation finds it.
// In x − γ = σ₀ + σ₁ x + σ₂ (x² − c²) the leading coefficients can't cancel, so σ₂ = 0 and the bound is that of x = 0.
// A tiny change of the data moves it to x = c, so a stop is right too. Any other value is not.
use sdp_dsl::{faer::Mat, prelude::*};

use crate::cases::Cases;

/// The coefficient of the k-th moment in the Hankel matrix that starts at the moment `first`.
fn hankel(order: usize, first: usize, k: usize) -> Mat<f64> {
    Mat::from_fn(order, order, |i, j| f64::from(i + j + first == k))
}

fn main() -> sdp_dsl::Result<()> {
    let mut cases = Cases::default();
    let (slope, base) = (1.0, 1.0);
    for (c, r) in [(1.0, 2), (1.0, 5), (1.0, 7), (1.0, 10)] {
        let moments = sdp! {
            var y: vector(2 * r + 1);
            minimize base + slope * y[1];
            subject to {
                y[0] == 1;
                sum(y[k] * hankel(r + 1, 0, k) for k in 0..=2 * r) >> 0;
                sum(y[k] * hankel(r, 1, k) for k in 0..=2 * r) >> 0;
                sum(y[k] * (hankel(r, 2, k) - c * c * hankel(r, 0, k)) for k in 0..=2 * r) >> 0;
            }
        }?;
        cases.optimum_or_stop(("moments", c, r), &moments, base);
        let squares = sdp! {
            indeterminates x;
            var bound: real;
            maximize bound;
            subject to { base + slope * x - bound is sos(2 * r) where x >= 0, x^2 >= c * c; }
        }?;
        cases.optimum_or_stop(("squares", c, r), &squares, base);
    }
    cases.finish()
}
