//! The rotated second-order cone ‖w‖² ≤ p q, whose dual is ‖w‖² ≤ 4 p q. It scales as the matrix [p, w; w, q] does.
//!
//! Only the check and equilibration see it. Methods get the second-order cone in x₀ = (p + q) / 2 and x₁ = (p − q) / 2.

use sdp_linalg::Threads;
use sdp_linalg::vector::norm;

use super::{Block, Geometry};

pub(crate) struct Rotated;

impl Geometry for Rotated {
    fn centre(&self, i: usize, is_dual: bool) -> f64 {
        f64::from(i < 2) / stretch(is_dual)
    }

    fn is_signed(&self, i: usize) -> bool {
        i < 2
    }

    fn must_vanish(&self, (row, _): (usize, usize), is_zero: &dyn Fn(usize) -> bool, _: bool) -> bool {
        row >= 2 && (is_zero(0) || is_zero(1))
    }

    /// The formula has no cancellation where p and q differ in size.
    fn distance(&self, value: &Block, is_dual: bool, _: f64, _: Threads) -> f64 {
        let ([p, q], w) = ([0, 1].map(|i| stretch(is_dual) * value.get(i, i)), norm(&value.vector()[2..]));
        let (mean, radius) = (p.midpoint(q), (0.5 * (p - q)).hypot(w));
        if mean > 0.0 {
            (w * (w / (mean + radius)) - p * (q / (mean + radius))).max(0.0)
        } else {
            radius - mean
        }
    }

    fn nearly_contains(&self, value: &Block, terms: &Block, share: f64, is_dual: bool, _: Threads) -> bool {
        let [p, q] = [0, 1].map(|i| (value.get(i, i) + share * terms.get(i, i)).sqrt());
        norm(&value.vector()[2..]) <= stretch(is_dual) * p * q
    }

    fn units(&self, _: usize) -> usize {
        2
    }

    fn units_at(&self, row: usize, _: usize) -> [usize; 2] {
        if row < 2 { [row, row] } else { [0, 1] }
    }
}

/// The factor on p and q that maps the dual cone onto the cone.
fn stretch(is_dual: bool) -> f64 {
    1.0 + f64::from(is_dual)
}
