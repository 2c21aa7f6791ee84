//! The least relative change of a vector that makes it meet sparse equations.

use super::{SparseCholesky, SparseRows};
use crate::simd::axpy;
use crate::vector::{dot, largest};

/// Conjugate gradients stop after so many steps, or after `PATIENCE` in a row that don't halve the residual.
const MOST_STEPS: usize = 2000;
const PATIENCE: usize = 200;

/// They also stop once the squared slope is this share of the squared residual, which no change can then remove.
const LEAST_SLOPE: f64 = 1e-28;

/// They take about a step for each row, and a factor costs about as much as this many. Beyond that they are preconditioned, by the
/// rows' Gram matrix with this shift. A smaller one would magnify rounding.
const FEW_ROWS: usize = 64;
const SHIFT: f64 = 1e-9;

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
            let moving = row.iter().filter(|&(j, _)| vector[j] != 0.0 && may_move(j));
            if terms > 0.0 && moving.clone().next().is_some() {
                scaled.push(moving.map(|(j, value)| (j, value * vector[j] / terms)));
                residual.push(wanted / terms);
            }
        }

        let goal = reduction.min(1.0) * largest(residual.iter().copied());
        let [mut change, mut direction, mut slope] = [(); 3].map(|()| vec![0.0; vector.len()]);
        let (mut last, mut record, mut idle) = (f64::INFINITY, f64::INFINITY, 0);
        let mut gram = (largest(residual.iter().copied()) > goal).then(|| scaled.gram_factor()).flatten();
        let (patience, least_slope) =
            if gram.is_some() { (PATIENCE / 20, LEAST_SLOPE / SHIFT) } else { (PATIENCE, LEAST_SLOPE) };
        let (mut image, mut weighted) = (residual.clone(), residual.clone());
        let mut precondition = |values: &[f64], weighted: &mut [f64]| {
            weighted.copy_from_slice(values);
            gram.iter_mut().for_each(|factor| factor.solve(weighted));
        };
        for _ in 0..MOST_STEPS {
            precondition(&residual, &mut weighted);
            slope.fill(0.0);
            scaled.add_transposed(1.0, &weighted, &mut slope);
            let (size, miss) = (dot(&slope, &slope), dot(&residual, &weighted));
            (record, idle) = if miss < 0.25 * record { (miss, 0) } else { (record, idle + 1) };
            let is_done = largest(residual.iter().copied()) <= goal || size <= least_slope * miss;
            if is_done || idle > patience || crate::alarm::has_rung() {
                break;
            }
            direction.iter_mut().zip(&slope).for_each(|(old, new)| *old = new + size / last * *old);
            image.iter_mut().zip(scaled.iter()).for_each(|(image, row)| *image = row.dot(&direction));
            precondition(&image, &mut weighted);
            let length = size / dot(&image, &weighted);
            axpy(length, &direction, &mut change);
            axpy(-length, &image, &mut residual);
            last = size;
        }
        change
    }

    /// The factor of A Aᵀ + `SHIFT` I, unless it would cost more than the steps that it saves.
    fn gram_factor(&self) -> Option<SparseCholesky> {
        (self.height() > FEW_ROWS).then_some(())?;
        let (users, most) = (self.transposed(), PATIENCE * self.nonzeros());
        let pairs: usize = users.iter().map(|column| column.indices.len().pow(2)).sum();
        (pairs <= most).then_some(())?;
        let (positions, mut values) = self.gram(&users);
        values
            .iter_mut()
            .zip(&positions)
            .for_each(|(value, at)| *value += SHIFT * f64::from(at.row == at.col));
        let mut factor = SparseCholesky::new(self.height(), &positions, true)?;
        (factor.operations() <= 4.0 * most as f64 && factor.factor(&values)).then_some(factor)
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
