//! Finds a Lyapunov matrix for a whole family of systems, which is known only through an oracle.
//!
//! The system ẋ = A(t) x has a parameter t in [0, 1]. The oracle looks for a t at which the
//! candidate P fails AᵀP + P A ⪯ −0.01 I, and returns that inequality as its cut.

use sdp_dsl::faer::{Mat, Side, mat};
use sdp_dsl::{Located, PointSearch, SemidefiniteCut};

fn main() -> sdp_dsl::Result<()> {
    // P = y₀ E₀ + y₁ E₁ + y₂ E₂.
    let basis = [mat![[1.0, 0.0], [0.0, 0.0]], mat![[0.0, 1.0], [1.0, 0.0]], mat![[0.0, 0.0], [0.0, 1.0]]];
    let bound = Mat::<f64>::identity(2, 2) * -0.01;

    for swing in [2.0, 9.0] {
        let oracle = |y: &[f64]| {
            (0..=1000).find_map(|step| {
                let a = mat![[0.0, 1.0], [-1.0 - swing * f64::from(step) / 1000.0, -1.0]];
                let terms: Vec<Mat<f64>> = basis.iter().map(|e| a.transpose() * e + e * &a).collect();
                let slack = terms.iter().zip(y).fold(bound.clone(), |slack, (term, y)| slack - term * *y);
                slack.llt(Side::Lower).is_err().then(|| SemidefiniteCut::new(terms, bound.clone()))
            })
        };
        match PointSearch::new([(0.0, 1.0), (-1.0, 1.0), (0.0, 1.0)]).run(oracle)? {
            Located::Point(y) => println!("stiffness 1 to {}: stable, with P = {y:.3?}", 1.0 + swing),
            other => println!("stiffness 1 to {}: no common P ({other:?})", 1.0 + swing),
        }
    }
    Ok(())
}
