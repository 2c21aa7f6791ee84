//! The Gram matrix of rows that share a few dense columns.
//!
//! Those columns D are left out of the sparse factor of S, the Gram matrix of the rest, and border it instead:
//! (S + D Dᵀ) λ = r is [S, D; Dᵀ, −I] (λ, μ) = (r, 0). Rows that depend on others without D join the border.

use faer::Mat;

use super::factor::Clustered;
use crate::dense::{eigenpairs, scaled_columns, small_product, symmetric_times};
use crate::sparse::{SparseRows, Users};
use crate::vector::norm;
use crate::{Result, Threads, alarm};

/// The border is dense, so it stays below this order.
const MOST_BORDER: usize = 2000;

/// A row with less than this outside the dense columns joins the border.
const LEAST_REST: f64 = 1e-3;

/// The factored Gram matrix of independent unit rows.
#[derive(Debug)]
pub struct Gram {
    inner: Clustered,
    border: Option<Border>,
}

#[derive(Debug)]
struct Border {
    /// One over the norm of each row's sparse part, or zero for a row of the border.
    scales: Vec<f64>,
    /// The rows of the border. The dense columns follow them.
    rows: Vec<usize>,
    /// Each member's column of the bordered matrix, over all rows.
    columns: SparseRows,
    /// The inverse of the border's Schur complement.
    inverse: Mat<f64>,
}

impl Gram {
    pub fn new(rows: &SparseRows, threads: Threads) -> Result<Self> {
        let (m, users) = (rows.height(), Users::new(rows));
        let is_dense = |column: usize| users.count(column) > 40.max(m.isqrt() / 2);
        let dense: Vec<usize> = (0..rows.width()).filter(|&column| is_dense(column)).collect();
        let bordered = (m > 500 && (1..MOST_BORDER.min(m / 10)).contains(&dense.len()))
            .then(|| Self::bordered(rows, &dense, threads));
        bordered
            .flatten()
            .map_or_else(|| Ok(Self { inner: Clustered::new(rows, threads)?, border: None }), Ok)
    }

    fn bordered(rows: &SparseRows, dense: &[usize], threads: Threads) -> Option<Self> {
        let (m, mut is_dense) = (rows.height(), vec![false; rows.width()]);
        dense.iter().for_each(|&column| is_dense[column] = true);
        let rest = |i: usize| rows.row(i).iter().filter(|entry| !is_dense[entry.0]);
        let (mut unit, mut scales) = (SparseRows::new(rows.width()), Vec::new());
        for i in 0..m {
            let length = norm(&rest(i).map(|entry| entry.1).collect::<Vec<f64>>());
            scales.push(if length >= LEAST_REST { 1.0 / length } else { 0.0 });
            unit.push(
                rest(i).filter(|_| length >= LEAST_REST).map(|(column, value)| (column, value / length)),
            );
        }
        let inner = Clustered::new(&unit, threads).ok()?;
        inner.doubtful.iter().for_each(|&i| scales[i] = 0.0);
        let members: Vec<usize> = (0..m).filter(|&i| scales[i] == 0.0).collect();
        let order = Some(members.len() + dense.len()).filter(|&order| order <= MOST_BORDER)?;

        let (users, mut columns) = (rows.transposed(), SparseRows::new(m));
        for &i in &members {
            let mut products = vec![0.0; m];
            rest(i).for_each(|(column, value)| users.row(column).add_to(value, &mut products));
            columns.push(products.into_iter().enumerate().filter(|entry| entry.1 != 0.0));
        }
        dense.iter().for_each(|&column| columns.push(users.row(column).iter()));
        let mut border = Border { scales, rows: members, columns, inverse: Mat::zeros(0, 0) };
        let mut schur = Mat::zeros(order, order);
        for k in 0..order {
            (!alarm::has_rung()).then_some(())?;
            let mut column = vec![0.0; m];
            border.columns.row(k).add_to(1.0, &mut column);
            // The upper triangle is filled here, and read as the lower one of the transpose.
            border.rows.iter().enumerate().for_each(|(j, &i)| schur[(j, k)] = column[i]);
            schur[(k, k)] -= f64::from(k >= border.rows.len());
            border.solve_inner(&inner, &mut column);
            (0..=k).for_each(|j| schur[(j, k)] -= border.columns.row(j).dot(&column));
        }
        let (values, vectors) = eigenpairs(schur.transpose())?;
        border.inverse =
            small_product(scaled_columns(&values, &vectors, f64::recip).as_ref(), vectors.transpose());
        Some(Self { inner, border: Some(border) })
    }

    pub fn solve(&self, values: &mut [f64]) {
        let Some(border) = &self.border else { return self.inner.solve(values) };
        let mut inner = values.to_vec();
        border.solve_inner(&self.inner, &mut inner);
        let mut sides: Vec<f64> = border.columns.iter().map(|column| -column.dot(&inner)).collect();
        sides.iter_mut().zip(&border.rows).for_each(|(side, &i)| *side += values[i]);
        let mut outer = vec![0.0; sides.len()];
        symmetric_times(&border.inverse, &sides, &mut outer);
        border.columns.add_transposed(-1.0, &outer, values);
        border.solve_inner(&self.inner, values);
        border.rows.iter().zip(outer).for_each(|(&i, value)| values[i] = value);
    }
}

impl Border {
    /// Solves with S, less the rows of the border, which get zero.
    fn solve_inner(&self, inner: &Clustered, values: &mut [f64]) {
        values.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
        inner.solve(values);
        values.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::{largest, scattered};

    #[test]
    fn dense_columns_and_the_rows_that_need_them_are_solved_for() {
        let (m, mut rows) = (700, SparseRows::new(703));
        for i in 0..m {
            // Row 0 lies in the dense columns alone, and row 2 differs from row 1 only there.
            let own = [(if i == 2 { 1 } else { i }, f64::from(i > 0))];
            let entries: Vec<(usize, f64)> =
                own.into_iter().chain((0..3).map(|k| (m + k, scattered((3 * i + k) as u64)))).collect();
            let length = norm(&entries.iter().map(|entry| entry.1).collect::<Vec<f64>>());
            rows.push(entries.into_iter().map(|(column, value)| (column, value / length)));
        }
        let gram = Gram::new(&rows, Threads::ONE).unwrap();
        assert_eq!(gram.border.as_ref().unwrap().rows, [0, 2]);
        let (want, mut image): (Vec<f64>, _) = ((0..m as u64).map(scattered).collect(), vec![0.0; 703]);
        rows.add_transposed(1.0, &want, &mut image);
        let mut got: Vec<f64> = rows.iter().map(|row| row.dot(&image)).collect();
        gram.solve(&mut got);
        assert!(largest(got.iter().zip(want).map(|(a, b)| a - b)) < 1e-9);
    }
}
