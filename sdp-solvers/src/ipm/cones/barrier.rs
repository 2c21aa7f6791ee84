//! The barriers of the exponential and the power cone, of degree 3.
//!
//! With the cone's ceiling m(x₀, x₁), each is F = −Σ ln(m ± x₂) − w₀ ln x₀ − w₁ ln x₁. Since m is homogeneous, its
//! Hessian is −κ r rᵀ for r = (1 / x₀, −1 / x₁, 0). So that of F is a sum of squares, and has an accurate factor even at the boundary.

use sdp_model::internal::methods::*;
use sdp_model::internal::{Asymmetric, Triple};

use crate::triples::{Triangle, combine, dot, increasing_root, scaled};

/// F near one interior point.
pub(super) struct Barrier {
    x: Triple,
    /// The gradient of each m ± x₂ over its value, and one over that value. A face that isn't there has zeros.
    faces: [(Triple, f64); 2],
    /// κ and its gradient.
    bend: (f64, Triple),
    weights: [f64; 2],
}

impl Barrier {
    pub fn at(cone: Asymmetric, x: Triple) -> Self {
        let m = cone.ceiling(x[0], x[1]);
        let face = |[d0, d1]: [f64; 2], sign: f64| {
            let inverse = (m + sign * x[2]).recip();
            (scaled(inverse, [d0, d1, sign]), inverse)
        };
        match cone {
            Asymmetric::Exponential => Self {
                x,
                faces: [face([x[1] / x[0], m / x[1] - 1.0], -1.0), ([0.0; 3], 0.0)],
                bend: (x[1], [0.0, 1.0, 0.0]),
                weights: [1.0, 1.0],
            },
            Asymmetric::Power(exponent) => {
                let [alpha, beta] = exponent.weights();
                let slopes = [alpha * m / x[0], beta * m / x[1]];
                Self {
                    x,
                    faces: [face(slopes, -1.0), face(slopes, 1.0)],
                    bend: (alpha * beta * m, scaled(alpha * beta, [slopes[0], slopes[1], 0.0])),
                    weights: [beta, alpha],
                }
            }
        }
    }

    fn r(&self) -> Triple {
        [self.x[0].recip(), -self.x[1].recip(), 0.0]
    }

    /// −F′(x), the point of the dual cone that is central with x.
    #[cfg(test)]
    fn shadow(&self) -> Triple {
        let [(a, _), (b, _)] = self.faces;
        combine([(1.0, a), (1.0, b), (1.0, [self.weights[0] / self.x[0], self.weights[1] / self.x[1], 0.0])])
    }

    /// The R with RᵀR = F″(x).
    pub fn hessian_factor(&self) -> Triangle {
        let (Self { x, weights, .. }, [(a, of_a), (b, of_b)]) = (self, self.faces);
        Triangle::of_rows([
            a,
            b,
            scaled((self.bend.0 * (of_a + of_b)).sqrt(), self.r()),
            [weights[0].sqrt() / x[0], 0.0, 0.0],
            [0.0, weights[1].sqrt() / x[1], 0.0],
        ])
    }

    /// −½ F‴(x)[u, v].
    pub fn second_order(&self, u: Triple, v: Triple) -> Triple {
        let (Self { x, weights, bend: (kappa, kappa_slopes), .. }, r) = (self, self.r());
        let (ru, rv) = (dot(r, u), dot(r, v));
        let r_along = |u: Triple| [-u[0] / (x[0] * x[0]), u[1] / (x[1] * x[1]), 0.0];
        let third_of_m =
            combine([(-ru * rv, *kappa_slopes), (-kappa * rv, r_along(u)), (-kappa * ru, r_along(v))]);
        let own = |i: usize| weights[i] * u[i] * v[i] / x[i].powi(3);
        self.faces.iter().fold([own(0), own(1), 0.0], |sum, &(g, inverse)| {
            let (gu, gv, bend) = (dot(g, u), dot(g, v), 0.5 * kappa * inverse);
            combine([
                (1.0, sum),
                (gu * gv + bend * ru * rv, g),
                (bend * (ru * gv + rv * gu), r),
                (0.5 * inverse, third_of_m),
            ])
        })
    }
}

/// The x with −F′(x) = z, for a z inside the dual cone. One equation in one unknown gives it.
pub(super) fn shadow_of_dual(cone: Asymmetric, z: Triple) -> Triple {
    match cone {
        Asymmetric::Exponential => {
            let w = -z[2];
            let depth = cone.room(cone.out_of_dual(z)) / w;
            let h = increasing_root(0.5 * depth, depth, |h| (h + h.ln_1p() - depth, 1.0 + 1.0 / (1.0 + h)));
            let (x0, x1) = ((1.0 + 1.0 / h) / z[0], 1.0 / (w * h));
            [x0, x1, cone.ceiling(x0, x1) - 1.0 / w]
        }
        Asymmetric::Power(exponent) => {
            /// Deeper than this, the third entry is lost in rounding.
            const DEEP: f64 = 40.0;
            let weights = exponent.weights();
            let depth = (cone.room(cone.out_of_dual(z)) / z[2].abs()).ln_1p();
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
    }
}

#[cfg(test)]
mod tests {
    use sdp_linalg::vector::scattered;
    use sdp_model::Exponent;

    use super::*;

    fn near(a: Triple, b: Triple, tolerance: f64) {
        let difference = combine([(1.0, a), (-1.0, b)]);
        assert!(dot(difference, difference) <= tolerance.powi(2) * dot(b, b), "{a:?} {b:?}");
    }

    #[test]
    fn derivatives_match_differences_and_the_shadows_are_inverse() {
        let powers = [0.05, 0.5, 0.8].map(|alpha| Asymmetric::Power(Exponent::new(alpha).unwrap()));
        for cone in powers.into_iter().chain([Asymmetric::Exponential]) {
            near(Barrier::at(cone, cone.centre()).shadow(), cone.centre(), 1e-12);
            for seed in 0..50 {
                let [a, u, v] =
                    [0, 3, 6].map(|k| std::array::from_fn(|i| scattered(9 * seed + k + i as u64)));
                let (x0, x1) = ((4.0 * a[0]).exp(), (4.0 * a[1]).exp());
                let ceiling = cone.ceiling(x0, x1);
                let x = [x0, x1, ceiling - ceiling.abs().max(0.1) * (1.0 + 1.9 * a[2])];
                let at = |step: f64| Barrier::at(cone, combine([(1.0, x), (step, v)]));
                let hessian_times = |step: f64, u: Triple| {
                    let factor = at(step).hessian_factor();
                    factor.transposed_times(factor.times(u))
                };
                assert!((dot(at(0.0).shadow(), x) - 3.0).abs() < 1e-10);
                near(shadow_of_dual(cone, at(0.0).shadow()), x, 1e-9);
                near(
                    combine([(5e6, at(-1e-7).shadow()), (-5e6, at(1e-7).shadow())]),
                    hessian_times(0.0, v),
                    1e-5,
                );
                let third = combine([(2.5e6, hessian_times(-1e-7, u)), (-2.5e6, hessian_times(1e-7, u))]);
                near(third, at(0.0).second_order(u, v), 1e-5);
            }
        }
    }
}
