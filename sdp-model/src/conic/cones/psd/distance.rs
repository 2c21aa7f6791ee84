//! The magnitude of a symmetric matrix's most negative eigenvalue.
//!
//! Once the time limit leaves no room for a factorisation or for eigenvalues, it is Gershgorin's bound, which is never too small.

use faer::MatRef;
use sdp_linalg::Threads;
use sdp_linalg::alarm::has_overtime_for;
use sdp_linalg::dense::Cholesky;
use sdp_linalg::lanczos::least_eigenvalue;
use sdp_linalg::memory::has_room;
use sdp_linalg::sparse::SparseCholesky;
use sdp_linalg::vector::largest;

use crate::conic::cones::{Block, Sparse};

pub(super) fn of(value: &Block, allowed: f64, threads: Threads) -> f64 {
    let of_part = |part: &Sparse| match part.order <= Sparse::LEAST_ORDER {
        true => negative_part(part.dense().as_ref(), allowed, threads),
        false => sparse_negative_part(part, allowed, threads),
    };
    match value {
        Block::Matrix(matrix) => negative_part(matrix.as_ref(), allowed, threads),
        Block::Sparse(sparse) => {
            let (parts, alone) = sparse.components();
            largest(parts.iter().map(of_part).chain(alone.iter().map(|value| value.min(0.0))))
        }
        Block::Factor(_) => 0.0,
        Block::Vector(diagonal) => largest(diagonal.iter().map(|value| value.min(0.0))),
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
    let n = matrix.nrows();
    let has_time_for =
        |cubes: f64| n <= Sparse::LEAST_ORDER || has_overtime_for(cubes * (n as f64).powi(3), threads);
    // A Cholesky factor settles the usual case for a small part of the eigenvalues' cost.
    if has_time_for(1.0 / 3.0) && is_definite_after(0.0) {
        return 0.0;
    }
    // The reduction to tridiagonal form is bound by memory, and gains little from threads.
    if !has_time_for(8.0 * threads.count() as f64) {
        return gershgorin(n, &mut (0..n).flat_map(|j| (j..n).map(move |i| ((i, j), matrix[(i, j)]))));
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
    let most_entries = 8_000_000.max(20 * positions.len());
    let by_lanczos = |accuracy: f64| {
        let ritz = least_eigenvalue(*order, positions, values, accuracy, threads);
        match has_overtime_for(0.0, threads) {
            true => (ritz.residual - ritz.value).max(0.0),
            false => gershgorin(*order, &mut positions.iter().map(|at| at.at()).zip(values.iter().copied())),
        }
    };
    let most_operations = if *order <= SMALL { f64::INFINITY } else { 1e9 + 2e4 * positions.len() as f64 };
    let cholesky = SparseCholesky::within(*order, positions, most_operations, threads);
    let Some(mut cholesky) = cholesky
        .filter(|cholesky| cholesky.entries() <= most_entries && has_room(2.0 * cholesky.entries() as f64))
    else {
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

fn gershgorin(order: usize, lower: &mut dyn Iterator<Item = ((usize, usize), f64)>) -> f64 {
    let mut least = vec![0.0; order];
    for ((i, j), value) in lower {
        if i == j {
            least[i] += value;
        } else {
            least[i] -= value.abs();
            least[j] -= value.abs();
        }
    }
    largest(least.into_iter().filter(|&least: &f64| least < 0.0 || least.is_nan()))
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;

    #[test]
    fn without_time_the_distance_is_an_upper_bound() {
        // J − I has the eigenvalue −1, and its discs reach down to 1 − n.
        let n = 2 * Sparse::LEAST_ORDER;
        let (matrix, mut late) = (faer::Mat::from_fn(n, n, |i, j| f64::from(i != j)), 0.0);
        let distance = || negative_part(matrix.as_ref(), 1e-7, Threads::ONE);
        sdp_linalg::alarm::under(Instant::now().checked_sub(Duration::from_secs(1)), None, &mut || {
            late = distance()
        });
        assert!((distance() - 1.0).abs() < 1e-9 && late == n as f64 - 1.0, "{late}");
    }
}
