//! Certificates that one side of a problem has no feasible point.
//!
//! A computed ray is never exact, so it proves only that feasible points are huge. Each test is
//! unchanged by scaling b, C or a row, and passes when they would be `1 / RAY_TOLERANCE` times as
//! large as the data suggest.

use faer::Par;

use super::membership::{outside_cone, outside_dual_cone};
use crate::standard::{Point, StandardForm};
use crate::vector::{dot, largest, norm};

/// How inexact a ray may be. It doesn't follow the solver's tolerance: a loose one must not turn a
/// hard problem into an infeasible one.
pub const RAY_TOLERANCE: f64 = 1e-8;

/// A sum below this share of its terms' magnitudes has no trustworthy sign.
const SIGNIFICANT: f64 = 1e-12;

/// The sum of `a[i] · b[i]`, if it is positive beyond doubt.
fn positive_dot(a: &[f64], b: &[f64]) -> Option<f64> {
    let magnitude: f64 = a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum();
    Some(dot(a, b)).filter(|&total| total > SIGNIFICANT * magnitude)
}

/// Divides each value by its row's norm. Empty rows say nothing about sizes.
fn per_unit_row(form: &StandardForm, values: impl Iterator<Item = f64>) -> Vec<f64> {
    values.zip(form.row_norms()).filter(|&(_, norm)| norm > 0.0).map(|(value, norm)| value / norm).collect()
}

/// If `point.y` proves that no X exists, the certificate: bᵀy = 1 and Z = −Σ yᵢAᵢ in the dual cone.
pub(super) fn dual_ray(form: &StandardForm, point: &Point, par: Par) -> Option<Point> {
    let gain = positive_dot(&form.rhs, &point.y)?;
    let y: Vec<f64> = point.y.iter().map(|y| y / gain).collect();
    let mut slack = vec![0.0; form.cost.len()];
    form.rows.add_transposed(-1.0, &y, &mut slack);
    let z = form.pattern.blocks(&slack);
    let violation = largest(z.iter().zip(form.cones()).map(|(z, &cone)| outside_dual_cone(z, cone, par)));
    let size_of_x = largest(per_unit_row(form, form.rhs.iter().copied()));
    (violation * size_of_x <= RAY_TOLERANCE).then(|| Point { y, z, ..form.zero_point() })
}

/// If `point.x` proves that no y exists, the certificate: ⟨C, X⟩ = −1, ⟨Aᵢ, X⟩ = 0 and X in the cone.
pub(super) fn primal_ray(form: &StandardForm, point: &Point, par: Par) -> Option<Point> {
    let samples = form.pattern.sample(&point.x);
    let gains: Vec<f64> = form.cost.iter().map(|c| -c).collect();
    let gain = positive_dot(&gains, &samples)?;
    let allowed = RAY_TOLERANCE * gain / form.cost_norm();
    let holds = norm(&per_unit_row(form, form.rows.iter().map(|row| row.dot(&samples)))) <= allowed
        && point.x.iter().zip(form.cones()).all(|(x, &cone)| outside_cone(x, cone, par) <= allowed);
    holds.then(|| {
        let mut x = point.x.clone();
        x.iter_mut().for_each(|block| block.scale(1.0 / gain));
        Point { x, ..form.zero_point() }
    })
}
