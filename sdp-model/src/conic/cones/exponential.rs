//! The exponential cone x₂ ≤ x₁ ln(x₀ / x₁).

use sdp_linalg::Threads;

use super::asymmetric::triples::{Triple, dot, increasing_root, scaled, triple};
use super::asymmetric::{self, Asymmetric, Barrier};
use super::{Block, Family, Geometry, Oracles};

pub(super) struct Exponential;

impl Geometry for Exponential {
    /// The point that is minus its own barrier's gradient, and so lies inside the dual cone too.
    fn centre(&self, i: usize, _: bool) -> f64 {
        [1.290_927_709_856_958, 0.805_102_001_584_795, -0.827_838_399_065_679][i]
    }

    /// The second entry may be negative in the dual cone.
    fn is_signed(&self, i: usize) -> bool {
        i == 0
    }

    fn must_vanish(&self, (row, _): (usize, usize), is_zero: &dyn Fn(usize) -> bool, is_dual: bool) -> bool {
        is_zero(0) && row == if is_dual { 2 } else { 1 }
    }

    fn distance(&self, value: &Block, is_dual: bool, _: f64, _: Threads) -> f64 {
        asymmetric::distance(self, value, is_dual)
    }

    fn nearly_contains(&self, value: &Block, terms: &Block, share: f64, is_dual: bool, _: Threads) -> bool {
        asymmetric::nearly_contains(self, [value, terms], share, is_dual)
    }

    fn units(&self, _: usize) -> usize {
        2
    }

    fn units_at(&self, row: usize, _: usize) -> [usize; 2] {
        [row.min(1); 2]
    }

    /// Unequal units shift the logarithm: x₂ = u₁ x₂′ + x₁ ln(u₀ / u₁).
    fn shear(&self, bits: &[i32]) -> f64 {
        f64::from(bits[0] - bits[1]) * std::f64::consts::LN_2
    }
}

impl Oracles for Exponential {
    fn family(&self) -> Family<'_> {
        Family::Asymmetric(self)
    }

    fn project(&self, v: &[f64], x: &mut [f64]) {
        x.copy_from_slice(&asymmetric::project(self, triple(v)));
    }

    fn barrier(&self, x: &Block) -> f64 {
        let x = triple(x.vector());
        -self.room(x).ln() - x[0].ln() - x[1].ln()
    }
}

impl Asymmetric for Exponential {
    fn ceiling(&self, x0: f64, x1: f64) -> f64 {
        if x1 == 0.0 { 0.0 } else { x1 * (x0 / x1).min(f64::MAX).ln() }
    }

    fn height(&self, x2: f64) -> f64 {
        x2
    }

    fn out_of_dual(&self, [z0, z1, z2]: Triple) -> Triple {
        [z0, -z2, z2 - z1]
    }

    fn onto_dual(&self, [x0, x1, x2]: Triple) -> Triple {
        [x0, -x1 - x2, -x1]
    }

    fn derivatives(&self, x: Triple) -> Barrier {
        let m = self.ceiling(x[0], x[1]);
        let face = Barrier::face(m, [x[1] / x[0], m / x[1] - 1.0], -1.0, x[2]);
        Barrier { x, faces: [face, ([0.0; 3], 0.0)], bend: (x[1], [0.0, 1.0, 0.0]), weights: [1.0, 1.0] }
    }

    fn conjugate_point(&self, z: Triple) -> Triple {
        let w = -z[2];
        let depth = self.room(self.out_of_dual(z)) / w;
        let h = increasing_root(0.5 * depth, depth, |h| (h + h.ln_1p() - depth, 1.0 + 1.0 / (1.0 + h)));
        let (x0, x1) = ((1.0 + 1.0 / h) / z[0], 1.0 / (w * h));
        [x0, x1, self.ceiling(x0, x1) - 1.0 / w]
    }

    /// After Friberg, *Projection onto the exponential cone: a univariate root-finding problem*. For one ρ, v is a
    /// positive combination of the boundary's ray (e^ρ, 1, ρ) and of its normal (−e^−ρ, 1 − ρ, 1).
    fn onto_boundary(&self, v @ [v0, v1, v2]: Triple) -> Triple {
        /// Beyond this ρ, the ray is one of the limits to all digits.
        const FAR: f64 = 60.0;
        let low = if v2 > 0.0 { (1.0 - v1 / v2).clamp(-FAR, FAR) } else { -FAR };
        let high = if v1 > 0.0 { (v2 / v1).min(FAR) } else { FAR };
        if v2 <= 0.0 && (v1 <= 0.0 || high <= -FAR) {
            return [v0.max(if v1 > 0.0 { v1 * high.exp() } else { 0.0 }), v1.max(0.0), v2];
        }
        // The first entry's equation, as the logarithm of a ratio of positive terms, which is nearly linear.
        let rho = increasing_root(low, high.max(low), |rho| {
            let (growth, square) = (rho.exp(), rho * rho - rho + 1.0);
            let (along, across) = ((v1 - (1.0 - rho) * v2).max(0.0), (v2 - rho * v1).max(0.0));
            let (gain, loss) =
                (along * growth + (-v0).max(0.0) * square, across / growth + v0.max(0.0) * square);
            let gain_slope = (along + v2) * growth + (-v0).max(0.0) * (2.0 * rho - 1.0);
            let loss_slope = -(across + v1) / growth + v0.max(0.0) * (2.0 * rho - 1.0);
            ((gain / loss).ln(), gain_slope / gain - loss_slope / loss)
        });
        let ray = [rho.exp(), 1.0, rho];
        scaled(dot(v, ray).max(0.0) / dot(ray, ray), ray)
    }
}
