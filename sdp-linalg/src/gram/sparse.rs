//! The Gram matrix of many rows that each meet few others, as those of a network do.

use faer::Mat;
use faer::linalg::cholesky::llt::factor::LltRegularization;

use super::Effort;
use crate::memory::has_room;
use crate::sparse::{SparseCholesky, SparseColumns};
use crate::sparse::{SparseRow, SparseRows};
use crate::{Threads, alarm};

#[derive(Clone, Debug)]
pub(super) struct SparseFactor {
    /// The columns of L, by the rows' own numbers, in the order of elimination. Each starts with its pivot.
    columns: SparseRows,
}

impl SparseFactor {
    /// Unless a dense factor is the quicker.
    pub fn new(rows: &SparseRows, regularization: LltRegularization<f64>, effort: Effort) -> Option<Self> {
        const LEAST_ROWS: usize = 500;
        /// The time of a scattered multiplication, in operations of a dense product.
        const PRODUCTS_FOR_A_PAIR: f64 = 60.0;
        let count = Some(rows.height()).filter(|&count| count >= LEAST_ROWS)?;
        let (users, most_entries) = (rows.transposed(), (count as f64).powi(2) / 25.0);
        let pairs: f64 = users.iter().map(|column| (column.indices.len() as f64).powi(2) / 2.0).sum();
        // Rows that share many columns meet again and again, so there may be far fewer entries than pairs.
        let reach = |row: SparseRow<'_>| {
            row.iter().map(|(column, _)| users.row(column).indices.len()).sum::<usize>().min(count)
        };
        let entries =
            if effort == Effort::Sparse { rows.iter().map(reach).sum::<usize>() as f64 / 2.0 } else { pairs };
        (entries <= most_entries && has_room(6.0 * entries)).then_some(())?;
        alarm::may_begin(PRODUCTS_FOR_A_PAIR * pairs, Threads::ONE).then_some(())?;

        let (positions, values) = rows.gram(&users);
        let mut cholesky = SparseCholesky::new(count, &positions, true)?;
        let entries = cholesky.entries() as f64;
        (entries <= most_entries && has_room(3.0 * entries)).then_some(())?;
        cholesky.factor_with(&values, regularization).then_some(())?;
        let (SparseColumns { starts, rows, values, source, .. }, mut columns) =
            (cholesky.columns(), SparseRows::new(count));
        starts
            .windows(2)
            .for_each(|range| columns.push((range[0]..range[1]).map(|e| (source[rows[e]], values[e]))));
        Some(Self { columns })
    }

    pub fn empty(rows: usize) -> Self {
        Self { columns: SparseRows::new(rows) }
    }

    /// Adds the dense factor of some `members` that meet no others.
    pub fn append(&mut self, members: &[usize], lower: &Mat<f64>) {
        (0..members.len())
            .for_each(|j| self.columns.push((j..members.len()).map(|i| (members[i], lower[(i, j)]))));
    }

    /// Each row with its entry on the diagonal of L, in the order of elimination.
    pub fn pivots(&self) -> impl Iterator<Item = (usize, f64)> {
        self.columns.iter().filter_map(|column| column.iter().next())
    }

    pub fn solve(&self, values: &mut [f64]) {
        for column in self.columns.iter() {
            let (own, pivot) = (column.indices[0] as usize, column.values[0]);
            let solved = values[own] / pivot;
            column.add_to(-solved, values);
            values[own] = solved;
        }
        for column in (0..self.columns.height()).rev().map(|k| self.columns.row(k)) {
            let own = column.indices[0] as usize;
            let known = std::mem::take(&mut values[own]);
            values[own] = (known - column.dot(values)) / column.values[0];
        }
    }
}
