//! The exponential and the power cone, which are not their own duals.
//!
//! Each has three entries, of which the first two are never negative, and the third is at most a concave and
//! homogeneous *ceiling* of them: x₁ ln(x₀ / x₁), or x₀^α x₁^(1 − α), which also bounds it from below.

use std::fmt;

use sdp_linalg::vector::largest;

/// The α of a power cone, strictly between 0 and 1.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Exponent(u64);

impl Exponent {
    /// `None` unless `alpha` lies strictly between 0 and 1.
    pub fn new(alpha: f64) -> Option<Self> {
        (alpha > 0.0 && alpha < 1.0).then_some(Self(alpha.to_bits()))
    }

    /// The number itself.
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }

    /// α and 1 − α.
    pub(crate) fn weights(self) -> [f64; 2] {
        [self.get(), 1.0 - self.get()]
    }
}

impl fmt::Debug for Exponent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// The entries of one such block.
pub type Triple = [f64; 3];

/// One of the two cones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Asymmetric {
    /// x₂ ≤ x₁ ln(x₀ / x₁).
    Exponential,
    /// |x₂| ≤ x₀^α x₁^(1 − α).
    Power(Exponent),
}

impl Asymmetric {
    /// The point that is minus its own barrier's gradient. It lies inside the dual cone too, and plays the identity's part.
    pub fn centre(self) -> Triple {
        match self {
            Self::Exponential => [1.290_927_709_856_958, 0.805_102_001_584_795, -0.827_838_399_065_679],
            Self::Power(alpha) => [(1.0 + alpha.get()).sqrt(), (2.0 - alpha.get()).sqrt(), 0.0],
        }
    }

    /// At entries that are not negative.
    pub fn ceiling(self, x0: f64, x1: f64) -> f64 {
        match self {
            Self::Exponential if x1 == 0.0 => 0.0,
            Self::Exponential => x1 * (x0 / x1).min(f64::MAX).ln(),
            Self::Power(alpha) => x0.powf(alpha.get()) * x1.powf(1.0 - alpha.get()),
        }
    }

    /// How far the third entry lies within the ceiling. It is −∞ where there is none.
    pub fn room(self, [x0, x1, x2]: Triple) -> f64 {
        if x0 >= 0.0 && x1 >= 0.0 {
            self.ceiling(x0, x1) - if self == Self::Exponential { x2 } else { x2.abs() }
        } else {
            f64::NEG_INFINITY
        }
    }

    /// Whether the barrier is finite here.
    pub fn is_interior(self, x: Triple) -> bool {
        x[0] > 0.0 && x[1] > 0.0 && self.room(x) > 0.0
    }

    /// The symmetric linear map that takes the dual cone onto the cone.
    pub fn out_of_dual(self, [z0, z1, z2]: Triple) -> Triple {
        match self {
            Self::Exponential => [z0, -z2, z2 - z1],
            Self::Power(alpha) => [z0 / alpha.get(), z1 / (1.0 - alpha.get()), z2],
        }
    }

    /// Its inverse.
    pub fn into_dual(self, [x0, x1, x2]: Triple) -> Triple {
        match self {
            Self::Exponential => [x0, -x1 - x2, -x1],
            Self::Power(alpha) => [x0 * alpha.get(), x1 * (1.0 - alpha.get()), x2],
        }
    }

    /// From above, to a few per cent: the multiple of `inward` that takes `x` into the cone.
    pub(crate) fn outside(self, x: Triple, inward: Triple) -> f64 {
        let is_inside = |step: f64| self.room(std::array::from_fn(|i| x[i] + step * inward[i])) >= 0.0;
        if is_inside(0.0) {
            return 0.0;
        }
        let mut step = (0.25 * f64::EPSILON * largest(x)).max(f64::MIN_POSITIVE);
        while step.is_finite() && !is_inside(step) {
            step *= 2.0;
        }
        (2..6).fold(step, |step, k| {
            Some(step * (1.0 - 0.5_f64.powi(k))).filter(|&less| is_inside(less)).unwrap_or(step)
        })
    }

    /// Whether changing each entry by its `allowance` can put `x` into the cone.
    pub(crate) fn nearly_holds(self, x: Triple, allowance: Triple) -> bool {
        let third = if self == Self::Exponential {
            x[2] - allowance[2]
        } else {
            (x[2].abs() - allowance[2]).max(0.0)
        };
        [(x[1] - allowance[1]).max(0.0), x[1] + allowance[1]]
            .into_iter()
            .any(|second| x[1] >= -allowance[1] && self.room([x[0] + allowance[0], second, third]) >= 0.0)
    }
}

impl fmt::Display for Asymmetric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Exponential { "the exponential cone" } else { "the power cone" })
    }
}

/// The values of a block that has three.
pub fn triple(values: &[f64]) -> Triple {
    [values[0], values[1], values[2]]
}
