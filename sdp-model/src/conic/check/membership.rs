//! How far a block lies outside its cone.

use faer::MatRef;
use sdp_linalg::Threads;

use super::Reading;
use crate::conic::form::{Axes, Block, Cone, Sparse, triple};
use sdp_linalg::dense::Cholesky;
use sdp_linalg::lanczos::least_eigenvalue;
use sdp_linalg::rounding::ROUNDING;
use sdp_linalg::sparse::{Ordering, SparseCholesky};
use sdp_linalg::vector::{largest, norm};

impl Axes {
    /// How far a turned `value` of a block of X, or of Z on the dual `side`, may be outside its cone.
    ///
    /// A huge block on the boundary swallows whatever would have put it outside, so its own rounding counts against it.
    pub(super) fn outside(
        &self,
        side: Reading,
        block: usize,
        value: &Block,
        allowed: f64,
        threads: Threads,
    ) -> f64 {
        const KEPT: f64 = 1.0 - 0.5 * ROUNDING;
        let (cone, is_dual) = (self.form.cones()[block], side == Reading::Dual);
        let outside = |value: &Block| match is_dual {
            true => outside_dual_cone(value, cone, allowed, threads),
            false => outside_cone(value, cone, allowed, threads),
        };
        let size = largest((0..cone.order()).map(|i| value.get(i, i)));
        match value {
            Block::Vector(v) if self.is_turned[block] && size.is_finite() => {
                let [p, q] = [v[0], v[1]].map(|entry| KEPT * (1.0 + f64::from(is_dual)) * entry);
                negative_part_of_pair(p, q, norm(&v[2..]))
            }
            Block::Factor(_) => outside(value),
            _ if ROUNDING * size <= 0.01 * allowed => outside(value),
            _ => outside(
                &value.mapped(|i, j| value.get(i, j) * if cone.identity_at(i, j) { KEPT } else { 1.0 }),
            ),
        }
    }
}

/// That of [p, w; w, q], without cancellation where p and q differ in size.
fn negative_part_of_pair(p: f64, q: f64, w: f64) -> f64 {
    let (mean, radius) = (p.midpoint(q), (0.5 * (p - q)).hypot(w));
    if mean > 0.0 { (w * (w / (mean + radius)) - p * (q / (mean + radius))).max(0.0) } else { radius - mean }
}

/// The magnitude of the most negative eigenvalue of a block of X: zero inside the cone. In a cone without
/// eigenvalues, it is the multiple of the centre that the block lacks.
///
/// For a sparse block it is only an estimate from above, made sharp enough to compare with `allowed`.
pub(crate) fn outside_cone(block: &Block, cone: Cone, allowed: f64, threads: Threads) -> f64 {
    if !block.numbers().is_all_finite() {
        return f64::INFINITY;
    }
    match (block, cone) {
        (Block::Matrix(matrix), _) => negative_part(matrix.as_ref(), allowed, threads),
        (Block::Sparse(sparse), _) => {
            let (parts, alone) = sparse.components();
            let of_part = |part: &Sparse| {
                if part.order <= Sparse::LEAST_ORDER {
                    negative_part(part.dense().as_ref(), allowed, threads)
                } else {
                    sparse_negative_part(part, allowed, threads)
                }
            };
            largest(parts.iter().map(of_part).chain(alone.iter().map(|value| value.min(0.0))))
        }
        (Block::Factor(_), _) | (Block::Vector(_), Cone::Free(_)) => 0.0,
        (Block::Vector(vector), Cone::SecondOrder(_)) => (norm(&vector[1..]) - vector[0]).max(0.0),
        (Block::Vector(vector), _) if let Some(kind) = cone.asymmetric() => {
            kind.outside(triple(vector), kind.centre())
        }
        (Block::Vector(vector), _) => largest(vector.iter().map(|value| value.min(0.0))),
    }
}

/// The same for a block of Z, in the dual cone.
pub(crate) fn outside_dual_cone(block: &Block, cone: Cone, allowed: f64, threads: Threads) -> f64 {
    match (block, cone) {
        (Block::Vector(vector), Cone::Free(_)) => largest(vector.iter().copied()),
        (Block::Vector(vector), _)
            if let Some(kind) = cone.asymmetric()
                && block.numbers().is_all_finite() =>
        {
            kind.outside(kind.out_of_dual(triple(vector)), kind.out_of_dual(kind.centre()))
        }
        _ => outside_cone(block, cone, allowed, threads),
    }
}

fn negative_part(matrix: MatRef<'_, f64>, allowed: f64, threads: Threads) -> f64 {
    let threads = threads.when(matrix.nrows() >= 300);
    let is_definite_after = |shift: f64| {
        let mut shifted = matrix.to_owned();
        // A row of zeros, as a face leaves, is no obstacle.
        let is_empty = |i: usize| {
            matrix[(i, i)] == 0.0
                && matrix.col(i).iter().chain(matrix.row(i).iter()).all(|&value| value == 0.0)
        };
        (0..matrix.nrows()).for_each(|i| shifted[(i, i)] += if is_empty(i) { 1.0 } else { shift });
        Cholesky::new(matrix.nrows()).factor(shifted.as_mut(), threads)
    };
    // A Cholesky factor settles the usual case for a small part of the eigenvalues' cost.
    if is_definite_after(0.0) {
        return 0.0;
    }
    let estimate =
        sdp_linalg::dense::eigenvalues(matrix, threads).map_or(f64::INFINITY, |values| (-values[0]).max(0.0));
    // Beside a huge diagonal entry the least eigenvalue is noise, but a factorisation still tells.
    if allowed == 0.0 || 1e-14 * matrix.norm_max() < allowed {
        estimate
    } else if is_definite_after(allowed) {
        estimate.min(allowed)
    } else {
        estimate.max(1.01 * allowed)
    }
}

/// Factors of shifted matrices prove a bound where they are affordable. Otherwise Lanczos gives one,
/// with its residual counted.
fn sparse_negative_part(Sparse { order, positions, values }: &Sparse, allowed: f64, threads: Threads) -> f64 {
    const SMALL: usize = 20_000;
    let most_entries = 8_000_000.max(10 * positions.len());
    let by_lanczos = |accuracy: f64| {
        let ritz = least_eigenvalue(*order, positions, values, accuracy, threads);
        (ritz.residual - ritz.value).max(0.0)
    };
    let is_affordable = *order <= SMALL
        || Ordering::within(*order, positions, 1e9 + 300.0 * positions.len() as f64).is_some();
    let cholesky = is_affordable.then(|| SparseCholesky::new(*order, positions, false)).flatten();
    let Some(mut cholesky) = cholesky.filter(|cholesky| cholesky.entries() <= most_entries) else {
        return by_lanczos(0.25 * allowed);
    };
    let proved = [0.0, 0.1 * allowed, allowed].into_iter().find(|shift| {
        let shifted = positions
            .iter()
            .zip(values)
            .map(|(at, value)| value + if at.row == at.col { *shift } else { 0.0 });
        cholesky.factor(&shifted.collect::<Vec<f64>>())
    });
    proved.unwrap_or_else(|| by_lanczos(allowed).max((1.0 + 1e-9) * allowed).max(f64::MIN_POSITIVE))
}
