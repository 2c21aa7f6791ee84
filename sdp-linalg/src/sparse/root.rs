//! A sparse square root of a semidefinite matrix.

use super::{Position, SparseCholesky, SparseColumns, SparseRows};
use crate::pivots::Skipping;
use crate::vector::{largest, scattered};

/// With a unit diagonal, a pivot below this is rounding, and its column is left out.
const SKIPPING: Skipping = Skipping { least: 1e-12 };

/// The most by which the root may miss the matrix, again with a unit diagonal.
const MOST_ERROR: f64 = 1e-10;

/// An R with RᵀR = P and as many rows as P's rank, by Cholesky's method in a fill-reducing order. `lower` has the columns of P's lower
/// triangle. `None` if P is not semidefinite, or if its small pivots need another order.
pub fn root(lower: &SparseRows) -> Option<SparseRows> {
    let n = lower.height();
    let units: Vec<f64> =
        (0..n).map(|j| lower.row(j).within(j..j + 1).values.iter().sum::<f64>().sqrt()).collect();
    let (mut positions, mut values) = (Vec::new(), Vec::new());
    for (j, column) in lower.iter().enumerate() {
        let below = column.within(j + 1..n).iter().map(|(i, value)| (i, value / units[i] / units[j]));
        for (i, value) in [(j, f64::from(units[j] > 0.0))].into_iter().chain(below) {
            positions.push(Position { row: i as u32, col: j as u32 });
            values.push(value);
        }
    }
    units.iter().chain(&values).all(|value| value.is_finite()).then_some(())?;
    let mut cholesky = SparseCholesky::new(n, &positions, true)?;
    cholesky.factor_with(&values, SKIPPING.regularization()).then_some(())?;

    let probe: Vec<f64> = (0..n as u64).map(scattered).collect();
    let mut error = vec![0.0; n];
    for ((i, j), value) in positions.iter().map(|position| position.at()).zip(values) {
        error[i] += value * probe[j];
        error[j] += value * probe[i] * f64::from(i != j);
    }
    let (SparseColumns { starts, rows, values, source, .. }, mut root) =
        (cholesky.columns(), SparseRows::new(n));
    for ends in starts.windows(2).filter(|ends| SKIPPING.has_kept(values[ends[0]])) {
        let mut entries: Vec<(usize, f64)> =
            (ends[0]..ends[1]).map(|k| (source[rows[k]], values[k])).collect();
        entries.retain(|entry| entry.1.abs() > f64::EPSILON);
        let along: f64 = entries.iter().map(|&(i, value)| value * probe[i]).sum();
        entries.iter().for_each(|&(i, value)| error[i] -= along * value);
        crate::sort::by_key(&mut entries, |entry| entry.0);
        root.push(entries.into_iter().map(|(i, value)| (i, value * units[i])));
    }
    (largest(error) <= MOST_ERROR).then_some(root)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The Laplacian of a path, in wild units and with `shift` added to its diagonal, and then an empty row.
    fn laplacian(n: usize, shift: f64) -> SparseRows {
        let (unit, mut lower) = (|i: usize| 10_f64.powi(i as i32 % 9), SparseRows::new(n + 1));
        for j in 0..n {
            let degree = f64::from(j > 0) + f64::from(j + 1 < n) + shift;
            let next = (j + 1 < n).then(|| (j + 1, -unit(j) * unit(j + 1)));
            lower.push([(j, degree * unit(j).powi(2))].into_iter().chain(next));
        }
        lower.push([]);
        lower
    }

    #[test]
    fn a_root_is_sparse_and_has_the_rank() {
        for (shift, rank) in [(0.0, 499), (1e-3, 500)] {
            let lower = laplacian(500, shift);
            let root = root(&lower).unwrap();
            assert!(root.height() == rank && root.nonzeros() < 1000);
            let columns = root.transposed();
            for (j, (i, want)) in (0..500).flat_map(|j| lower.row(j).iter().map(move |entry| (j, entry))) {
                let mut dense = vec![0.0; rank];
                columns.row(j).add_to(1.0, &mut dense);
                assert!((columns.row(i).dot(&dense) / want - 1.0).abs() < 1e-9);
            }
        }
        assert!(root(&laplacian(500, -1e-3)).is_none());
    }
}
