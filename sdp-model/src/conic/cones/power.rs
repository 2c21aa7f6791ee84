//! The power cone |x₂| ≤ x₀^α x₁^(1 − α).

use std::fmt;

use sdp_linalg::Threads;

use super::asymmetric::triples::{Triple, increasing_root, scaled, triple};
use super::asymmetric::{self, Asymmetric, Barrier};
use super::{Block, Family, Geometry, Oracles};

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

impl Geometry for Exponent {
    /// The point that is minus its own barrier's gradient, and so lies inside the dual cone too.
    fn centre(&self, i: usize, _: bool) -> f64 {
        [1.0 + self.get(), 2.0 - self.get(), 0.0][i].sqrt()
    }

    fn is_signed(&self, i: usize) -> bool {
        i < 2
    }

    fn must_vanish(&self, (row, _): (usize, usize), is_zero: &dyn Fn(usize) -> bool, _: bool) -> bool {
        row == 2 && (is_zero(0) || is_zero(1))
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
        if row < 2 { [row, row] } else { [0, 1] }
    }

    fn weight(&self) -> f64 {
        self.get()
    }
}

impl Oracles for Exponent {
    fn family(&self) -> Family<'_> {
        Family::Asymmetric(self)
    }

    fn project(&self, v: &[f64], x: &mut [f64]) {
        x.copy_from_slice(&asymmetric::project(self, triple(v)));
    }

    fn barrier(&self, x: &Block) -> f64 {
        let (x, [alpha, beta]) = (triple(x.vector()), self.weights());
        -self.room(x).ln()
            - (self.ceiling(x[0], x[1]) + x[2].abs()).ln()
            - beta * x[0].ln()
            - alpha * x[1].ln()
    }
}

impl Asymmetric for Exponent {
    fn ceiling(&self, x0: f64, x1: f64) -> f64 {
        x0.powf(self.get()) * x1.powf(1.0 - self.get())
    }

    fn height(&self, x2: f64) -> f64 {
        x2.abs()
    }

    fn out_of_dual(&self, [z0, z1, z2]: Triple) -> Triple {
        [z0 / self.get(), z1 / (1.0 - self.get()), z2]
    }

    fn onto_dual(&self, [x0, x1, x2]: Triple) -> Triple {
        [x0 * self.get(), x1 * (1.0 - self.get()), x2]
    }

    fn derivatives(&self, x: Triple) -> Barrier {
        let (m, [alpha, beta]) = (self.ceiling(x[0], x[1]), self.weights());
        let slopes = [alpha * m / x[0], beta * m / x[1]];
        Barrier {
            x,
            faces: [-1.0, 1.0].map(|sign| Barrier::face(m, slopes, sign, x[2])),
            bend: (alpha * beta * m, scaled(alpha * beta, [slopes[0], slopes[1], 0.0])),
            weights: [beta, alpha],
        }
    }

    fn conjugate_point(&self, z: Triple) -> Triple {
        /// Deeper than this, the third entry is lost in rounding.
        const DEEP: f64 = 40.0;
        let weights = self.weights();
        let depth = (self.room(self.out_of_dual(z)) / z[2].abs()).ln_1p();
        let terms = [0, 1].map(|i| (weights[i], 1.0 + 1.0 / weights[i]));
        let miss = |log: f64| {
            let k = log.exp();
            terms.iter().chain(&[(-0.5, 2.0)]).fold((-depth, 0.0), |(value, slope), (weight, rate)| {
                (value + weight * (rate * k).ln_1p(), slope + weight * rate * k / (1.0 + rate * k))
            })
        };
        let h = if depth < DEEP {
            (-increasing_root((depth / 3.0).ln(), (2.0 * depth).exp_m1().ln(), miss)).exp()
        } else {
            0.0
        };
        let own = |i: usize| (1.0 + weights[i] * (1.0 + h)) / z[i];
        [own(0), own(1), if h > 0.0 { -h / z[2] } else { 0.0 }]
    }

    /// After Hien, *Differential properties of Euclidean projection onto power cone*. The size r of the third entry gives the other two.
    fn onto_boundary(&self, v: Triple) -> Triple {
        let (weights, size) = (self.weights(), v[2].abs());
        // An entry, and the slope of its logarithm.
        let entry = |i: usize, r: f64| {
            let push = weights[i] * r * (size - r);
            let root = (v[i] * v[i] + 4.0 * push).sqrt();
            let x = if v[i] >= 0.0 { 0.5 * (v[i] + root) } else { 2.0 * push / (root - v[i]) };
            (x, weights[i] * (size - 2.0 * r) / (root * x))
        };
        let r = increasing_root(0.0, size, |r| {
            let [(x0, slope0), (x1, slope1)] = [entry(0, r), entry(1, r)];
            let ceiling = self.ceiling(x0, x1);
            (r - ceiling, 1.0 - ceiling * (weights[0] * slope0 + weights[1] * slope1))
        });
        let [mut x0, mut x1] = [0, 1].map(|i| entry(i, r).0);
        // An entry with a small weight is all but lost in r, and is better had from the boundary's equation.
        if self.ceiling(x0, x1) < r {
            let lacking = |own: usize, other: f64| r * (r / other).powf(weights[1 - own] / weights[own]);
            let gains = [lacking(0, x1) - x0, lacking(1, x0) - x1, r - self.ceiling(x0, x1)];
            if gains[0] < gains[1].min(gains[2]) {
                x0 += gains[0];
            } else if gains[1] < gains[2] {
                x1 += gains[1];
            }
        }
        [x0, x1, r.min(self.ceiling(x0, x1)).copysign(v[2])]
    }
}
