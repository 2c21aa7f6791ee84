//! The barriers of the exponential and the power cone, of degree 3.
//!
//! With the cone's ceiling m(x₀, x₁), each is F = −Σ ln(m ± x₂) − w₀ ln x₀ − w₁ ln x₁. Since m is homogeneous, its
//! Hessian is −κ r rᵀ for r = (1 / x₀, −1 / x₁, 0). So that of F is a sum of squares, and has an accurate factor even at the boundary.

use super::triples::{Triangle, Triple, combine, dot, scaled};

/// F near one interior point.
pub struct Barrier {
    pub(crate) x: Triple,
    /// The gradient of each m ± x₂ over its value, and one over that value. A face that isn't there has zeros.
    pub(crate) faces: [(Triple, f64); 2],
    /// κ and its gradient.
    pub(crate) bend: (f64, Triple),
    pub(crate) weights: [f64; 2],
}

impl Barrier {
    /// That of m + `sign` x₂, given m and its slopes.
    pub(crate) fn face(m: f64, [d0, d1]: [f64; 2], sign: f64, x2: f64) -> (Triple, f64) {
        let inverse = (m + sign * x2).recip();
        (scaled(inverse, [d0, d1, sign]), inverse)
    }

    fn r(&self) -> Triple {
        [self.x[0].recip(), -self.x[1].recip(), 0.0]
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
