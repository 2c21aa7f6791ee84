//! The least eigenvalue of a large sparse matrix, in memory that is linear in its entries.

mod cholesky;
mod tridiagonal;

pub use cholesky::{SparseCholesky, SparseColumns};
pub use tridiagonal::{Ritz, Tridiagonal};

use crate::standard::Position;
use crate::vector::{norm, scattered};

/// The Lanczos method without reorthogonalisation, which the least eigenvalue doesn't need.
///
/// It runs until the residual is within `accuracy`, or within a twentieth of a negative eigenvalue.
/// A small residual alone doesn't show that nothing lies lower, so it also takes the steps that bring
/// out an eigenvalue which is lower by that much, from a start that holds 1/n of it.
pub fn least_eigenvalue(order: usize, positions: &[Position], values: &[f64], accuracy: f64) -> Ritz {
    const MOST_STEPS: usize = 20_000;
    let mut vector: Vec<f64> = (0..order).map(scattered).collect();
    let (mut coupling, mut other) = (norm(&vector), vec![0.0; order]);
    let (mut tridiagonal, mut next_look) = (Tridiagonal::with_capacity(0), 20);
    for steps in 1.. {
        // `vector` becomes the next basis vector, and `other`, the one before it, what is left of its image.
        vector.iter_mut().zip(&mut other).for_each(|(v, other)| (*v, *other) = (*v / coupling, -coupling * *other));
        for (position, value) in positions.iter().zip(values) {
            let ((row, col), value) = (position.at(), 0.5 * position.multiplicity() * value);
            other[row] += value * vector[col];
            other[col] += value * vector[row];
        }
        let diagonal = crate::vector::dot(&vector, &other);
        other.iter_mut().zip(&vector).for_each(|(other, v)| *other -= diagonal * v);
        coupling = norm(&other);
        std::mem::swap(&mut vector, &mut other);
        tridiagonal.push(diagonal, coupling);

        let goes_on = steps < MOST_STEPS.min(4 * order + 50) && coupling > 1e-13 * tridiagonal.size();
        if !goes_on || steps >= next_look {
            let ritz = tridiagonal.least();
            let resolution = accuracy.max(0.05 * ritz.value.abs());
            let enough = 0.25 * (order as f64).ln() * (tridiagonal.size() / resolution).sqrt();
            if !goes_on || (ritz.residual <= resolution && steps as f64 >= enough) {
                return ritz;
            }
            next_look = steps + steps / 16 + 4;
        }
    }
    unreachable!("the steps are limited")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_hidden_eigenvalue_is_found_below_a_dense_spectrum() {
        let n = 50_000;
        let positions: Vec<Position> = (0..n as u32).map(|i| Position { row: i, col: i }).collect();
        let mut values: Vec<f64> = (0..n).map(|i| (i / 50) as f64 * 4e-3).collect();
        values[777] = -1e-3;
        let ritz = least_eigenvalue(n, &positions, &values, 1e-4);
        assert!(ritz.value - ritz.residual <= -1e-3 && ritz.residual <= 1e-4, "{ritz:?}");
    }
}
