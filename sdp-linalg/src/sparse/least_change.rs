//! The least relative change of a vector that makes it meet sparse equations.

use super::SparseRows;
use crate::simd::axpy;
use crate::vector::{dot, largest};

/// Conjugate gradients stop after so many steps, or after `PATIENCE` in a row that don't halve the residual.
const MOST_STEPS: usize = 2000;
const PATIENCE: usize = 200;

/// An entry that is left with less than this share of its value belongs at zero.
const VANISHED: f64 = 1e-9;

impl SparseRows {
    /// Moves `vector` into the null space, as far as that can be done by the entries that `may_move`.
    pub fn annihilate(&self, vector: &mut [f64], may_move: &dyn Fn(usize) -> bool) {
        let residual: Vec<f64> = self.iter().map(|row| -row.dot(vector)).collect();
        let shares = self.least_change(vector, &residual, may_move, self.down_to_rounding(vector, &residual));
        for (value, share) in vector.iter_mut().zip(shares) {
            *value = if (1.0 + share).abs() < VANISHED { 0.0 } else { *value + share * *value };
        }
    }

    /// The reduction after which a `residual` is only the rounding of the terms at `vector`.
    pub fn down_to_rounding(&self, vector: &[f64], residual: &[f64]) -> f64 {
        let shares =
            self.iter().zip(residual).map(|(row, sum)| sum / row.magnitude(vector).max(f64::MIN_POSITIVE));
        f64::EPSILON / largest(shares)
    }

    /// The least shares of its entries by which `vector` must grow for its image to grow by `wanted`. It is CGLS,
    /// with each row scaled by the size of its terms, until the residual has fallen by this `reduction`.
    pub fn least_change(
        &self,
        vector: &[f64],
        wanted: &[f64],
        may_move: &dyn Fn(usize) -> bool,
        reduction: f64,
    ) -> Vec<f64> {
        let (mut scaled, mut residual) = (Self::new(self.width()), Vec::new());
        for (row, wanted) in self.iter().zip(wanted) {
            let terms = row.magnitude(vector);
            if terms > 0.0 {
                let moving = row.iter().filter(|&(j, _)| vector[j] != 0.0 && may_move(j));
                scaled.push(moving.map(|(j, value)| (j, value * vector[j] / terms)));
                residual.push(wanted / terms);
            }
        }

        let goal = reduction.min(1.0) * largest(residual.iter().copied());
        let (mut change, mut direction) = (vec![0.0; vector.len()], vec![0.0; vector.len()]);
        let (mut last, mut record, mut idle) = (f64::INFINITY, f64::INFINITY, 0);
        for _ in 0..MOST_STEPS {
            let mut slope = vec![0.0; vector.len()];
            scaled.add_transposed(1.0, &residual, &mut slope);
            let (size, miss) = (dot(&slope, &slope), dot(&residual, &residual));
            (record, idle) = if miss < 0.25 * record { (miss, 0) } else { (record, idle + 1) };
            let is_done = largest(residual.iter().copied()) <= goal || size <= 1e-28 * miss;
            if is_done || idle > PATIENCE || crate::alarm::has_rung() {
                break;
            }
            direction.iter_mut().zip(slope).for_each(|(old, new)| *old = new + size / last * *old);
            let image: Vec<f64> = scaled.iter().map(|row| row.dot(&direction)).collect();
            let length = size / dot(&image, &image);
            axpy(length, &direction, &mut change);
            axpy(-length, &image, &mut residual);
            last = size;
        }
        change
    }
}

#[cfg(test)]
mod tests {
    use super::SparseRows;

    #[test]
    fn a_near_null_vector_is_mended_and_a_false_one_vanishes() {
        let matrix = |tilt: f64| {
            let mut rows = SparseRows::new(3);
            rows.push([(0, 0.3), (1, -0.7)]);
            rows.push([(0, 3.0), (1, -7.0 - tilt), (2, 1.0)]);
            rows.push([(2, 5.0)]);
            rows
        };
        let mut vector = [7.0 + 1e-8, 3.0, 1e-9];
        matrix(0.0).annihilate(&mut vector, &|_| true);
        assert!((vector[0] / vector[1] - 7.0 / 3.0).abs() < 1e-14 && vector[2] == 0.0, "{vector:?}");
        let mut vector = [7.0, 3.0, 0.0];
        matrix(1e-3).annihilate(&mut vector, &|_| true);
        assert_eq!(vector, [0.0; 3]);
    }
}
