//! The projections onto the exponential and the power cone. Each is the root of an equation in one unknown.

use sdp_model::internal::methods::*;
use sdp_model::internal::{Asymmetric, Triple};

use crate::triples::{dot, increasing_root, scaled};

pub(super) fn project(cone: Asymmetric, v: Triple) -> Triple {
    if cone.room(v) >= 0.0 {
        return v;
    } else if cone.room(cone.out_of_dual(scaled(-1.0, v))) >= 0.0 {
        return [0.0; 3];
    }
    match cone {
        Asymmetric::Exponential => exponential(v),
        Asymmetric::Power(exponent) => power(cone, exponent.weights(), v),
    }
}

/// After Friberg, *Projection onto the exponential cone: a univariate root-finding problem*. For one ρ, v is a
/// positive combination of the boundary's ray (e^ρ, 1, ρ) and of its normal (−e^−ρ, 1 − ρ, 1).
fn exponential(v @ [v0, v1, v2]: Triple) -> Triple {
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
        let (gain, loss) = (along * growth + (-v0).max(0.0) * square, across / growth + v0.max(0.0) * square);
        let gain_slope = (along + v2) * growth + (-v0).max(0.0) * (2.0 * rho - 1.0);
        let loss_slope = -(across + v1) / growth + v0.max(0.0) * (2.0 * rho - 1.0);
        ((gain / loss).ln(), gain_slope / gain - loss_slope / loss)
    });
    let ray = [rho.exp(), 1.0, rho];
    scaled(dot(v, ray).max(0.0) / dot(ray, ray), ray)
}

/// After Hien, *Differential properties of Euclidean projection onto power cone*. The size r of the third entry gives the other two.
fn power(cone: Asymmetric, weights: [f64; 2], v: Triple) -> Triple {
    let size = v[2].abs();
    // An entry, and the slope of its logarithm.
    let entry = |i: usize, r: f64| {
        let push = weights[i] * r * (size - r);
        let root = (v[i] * v[i] + 4.0 * push).sqrt();
        let x = if v[i] >= 0.0 { 0.5 * (v[i] + root) } else { 2.0 * push / (root - v[i]) };
        (x, weights[i] * (size - 2.0 * r) / (root * x))
    };
    let r = increasing_root(0.0, size, |r| {
        let [(x0, slope0), (x1, slope1)] = [entry(0, r), entry(1, r)];
        let ceiling = cone.ceiling(x0, x1);
        (r - ceiling, 1.0 - ceiling * (weights[0] * slope0 + weights[1] * slope1))
    });
    let [mut x0, mut x1] = [0, 1].map(|i| entry(i, r).0);
    // An entry with a small weight is all but lost in r, and is better had from the boundary's equation.
    if cone.ceiling(x0, x1) < r {
        let lacking = |own: usize, other: f64| r * (r / other).powf(weights[1 - own] / weights[own]);
        let gains = [lacking(0, x1) - x0, lacking(1, x0) - x1, r - cone.ceiling(x0, x1)];
        if gains[0] < gains[1].min(gains[2]) {
            x0 += gains[0];
        } else if gains[1] < gains[2] {
            x1 += gains[1];
        }
    }
    [x0, x1, r.min(cone.ceiling(x0, x1)).copysign(v[2])]
}

#[cfg(test)]
mod tests {
    use sdp_linalg::vector::scattered;
    use sdp_model::Exponent;

    use super::*;
    use crate::triples::combine;

    #[test]
    fn a_point_splits_into_orthogonal_parts_in_the_cone_and_its_polar() {
        let powers = [0.02, 0.5, 0.75].map(|alpha| Asymmetric::Power(Exponent::new(alpha).unwrap()));
        for (cone, seed) in
            powers.into_iter().chain([Asymmetric::Exponential]).flat_map(|c| (0..20_000).map(move |s| (c, s)))
        {
            let spread = (seed % 4) as f64 * 10.0;
            let v = [0, 2, 4].map(|k| scattered(6 * seed + k) * (spread * scattered(6 * seed + k + 1)).exp());
            let v = if seed % 7 == 0 {
                std::array::from_fn(|i| v[i] * f64::from(i as u64 != seed % 3))
            } else {
                v
            };
            let (x, size) = (project(cone, v), dot(v, v).sqrt());
            let z = combine([(1.0, x), (-1.0, v)]);
            let [x_in, z_in] = [x, z].map(|part| combine([(1.0, part), (1e-9 * size, cone.centre())]));
            assert!(
                cone.is_interior(x_in) && cone.is_interior(cone.out_of_dual(z_in)),
                "{cone:?} {v:?} {x:?}"
            );
            assert!(dot(x, z).abs() <= 1e-10 * size * size, "{cone:?} {v:?} {x:?}");
        }
    }
}
