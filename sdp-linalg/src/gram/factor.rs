//! The factor of the rows' Gram matrix, split by connected component.

use faer::{Accum, Mat};

use super::Effort;
use super::sparse::SparseFactor;
use crate::dense::{Cholesky, outer_square, solve_factored};
use crate::memory::ensure_room;
use crate::pivots::Skipping;
use crate::sparse::Components;
use crate::sparse::SparseRows;
use crate::{Failure, Result, Threads, alarm};

/// A pivot is the squared sine of the angle between a row and those before it. Below this, the
/// Gram matrix has too few digits left to tell a dependent row from a nearly parallel one.
const SKIPPING: Skipping = Skipping { least: 1e-6 };

/// Rows that are linked by shared columns, renumbered to the columns that they use.
#[derive(Clone, Debug)]
pub struct Cluster {
    pub members: Vec<usize>,
    pub columns: Vec<usize>,
    pub rows: SparseRows,
}

/// The clusters of two or more rows among `chosen`. The other rows are orthogonal to all.
pub fn clusters(rows: &SparseRows, chosen: &[usize]) -> Vec<Cluster> {
    let mut components = Components::new(chosen.len());
    let mut first_user: Vec<Option<u32>> = vec![None; rows.width()];
    for (k, &i) in chosen.iter().enumerate() {
        for (column, _) in rows.row(i).iter() {
            components.join(k, *first_user[column].get_or_insert(k as u32) as usize);
        }
    }
    let mut local = first_user;
    local.fill(None);
    let extract = |group: Vec<usize>| {
        let members: Vec<usize> = group.into_iter().map(|k| chosen[k]).collect();
        let all_columns = members.iter().flat_map(|&i| rows.row(i).iter()).map(|(column, _)| column);
        let mut columns: Vec<usize> =
            all_columns.filter(|&column| local[column].replace(0).is_none()).collect();
        columns.sort_unstable();
        columns.iter().enumerate().for_each(|(k, &column)| local[column] = Some(k as u32));
        let mut own = SparseRows::new(columns.len());
        for &i in &members {
            own.push(rows.row(i).iter().filter_map(|(column, value)| Some((local[column]? as usize, value))));
        }
        Cluster { members, columns, rows: own }
    };
    components.into_groups().0.into_iter().map(extract).collect()
}

impl Cluster {
    /// The rows, as the columns of a dense matrix.
    pub fn dense(&self) -> Mat<f64> {
        let mut dense = Mat::zeros(self.rows.width(), self.rows.height());
        for (k, row) in self.rows.iter().enumerate() {
            row.add_to(1.0, dense.col_as_slice_mut(k));
        }
        dense
    }

    /// The lower triangle of the Gram matrix, unless the alarm rings.
    fn gram(&self, threads: Threads) -> Option<Mat<f64>> {
        let (count, users) = (self.rows.height(), self.rows.transposed());
        let is_dense = 5 * self.rows.nonzeros() > count * self.rows.width();
        // It grows column by column, since even touching the pages of a large one takes seconds.
        let mut gram = Mat::with_capacity(count, count);
        for (k, row) in self.rows.iter().enumerate() {
            (k % 64 != 63 || !alarm::has_rung()).then_some(())?;
            gram.resize_with(count, k + 1, |_, _| 0.0);
            for (column, value) in row.iter().filter(|_| !is_dense) {
                users.row(column).within(k..count).add_to(value, gram.col_as_slice_mut(k));
            }
        }
        if is_dense {
            let work = (count as f64).powi(2) * self.rows.width() as f64;
            alarm::may_begin(work, threads).then_some(())?;
            outer_square(gram.as_mut(), Accum::Replace, self.dense().transpose(), threads);
        }
        Some(gram)
    }
}

/// The Cholesky factor of a cluster of unit rows, without those that nearly depend on earlier ones.
#[derive(Clone, Debug)]
pub(super) struct GramFactor {
    lower: Lower,
    threads: Threads,
    /// The rows that were left out for a tiny pivot.
    pub doubtful: Vec<usize>,
}

#[derive(Clone, Debug)]
enum Lower {
    /// The factor of the rows that are not doubtful, and those rows.
    Dense(Mat<f64>, Vec<usize>),
    Sparse(SparseFactor),
}

impl GramFactor {
    pub fn new(cluster: &Cluster, threads: Threads) -> Result<Self> {
        Ok(Self::within(cluster, Effort::FULL, threads)?.expect("there is no limit"))
    }

    /// `None` if it would be dense, and larger than the `effort` allows.
    pub fn within(cluster: &Cluster, effort: Effort, threads: Threads) -> Result<Option<Self>> {
        let skip = SKIPPING.regularization();
        if let Some(factor) = SparseFactor::new(&cluster.rows, skip, effort) {
            let doubtful =
                factor.pivots().filter(|pivot| !SKIPPING.has_kept(pivot.1)).map(|pivot| pivot.0).collect();
            return Ok(Some(Self { lower: Lower::Sparse(factor), threads, doubtful }));
        }
        let count = cluster.members.len();
        if matches!(effort, Effort::DenseUpTo(most) if count > most) {
            return Ok(None);
        }
        // Rows that are dense enough are copied to a matrix, of at most five times their non-zeros.
        ensure_room((count as f64).powi(2) + 7.0 * cluster.rows.nonzeros() as f64, || {
            format!("the Gram matrix of {count} linked constraints")
        })?;
        let lower = alarm::may_begin((count as f64).powi(3) / 3.0, threads).then(|| cluster.gram(threads));
        let mut lower = lower.flatten().ok_or(Failure::OutOfTime)?;
        if !Cholesky::new(count).factor_in_time_with(lower.as_mut(), skip, threads) {
            return Err(Failure::Overflow);
        }
        let (kept, doubtful): (Vec<usize>, _) = (0..count).partition(|&k| SKIPPING.has_kept(lower[(k, k)]));
        if kept.len() < count {
            for (j, &col) in kept.iter().enumerate() {
                (j..kept.len()).for_each(|i| lower[(i, j)] = lower[(kept[i], col)]);
            }
            lower.truncate(kept.len(), kept.len());
        }
        Ok(Some(Self { lower: Lower::Dense(lower, kept), threads, doubtful }))
    }

    /// Solves the Gram system in place. Doubtful rows get zero.
    pub fn solve(&self, values: &mut [f64]) {
        match &self.lower {
            Lower::Sparse(factor) => factor.solve(values),
            Lower::Dense(lower, kept) => {
                let mut own: Vec<f64> = kept.iter().map(|&k| values[k]).collect();
                solve_factored(lower.as_ref(), &mut own, self.threads);
                kept.iter().zip(own).for_each(|(&k, value)| values[k] = value);
            }
        }
        self.doubtful.iter().for_each(|&k| values[k] = 0.0);
    }
}

/// The factor of the Gram matrix of unit rows, but for the doubtful ones.
#[derive(Clone, Debug)]
pub(super) struct Clustered {
    /// The factors of all small clusters, as one.
    small: SparseFactor,
    large: Vec<(Vec<usize>, GramFactor)>,
    pub doubtful: Vec<usize>,
}

impl Clustered {
    pub fn new(rows: &SparseRows, threads: Threads) -> Result<Self> {
        const SMALL: usize = 16;
        let all: Vec<usize> = (0..rows.height()).collect();
        let mut whole =
            Self { small: SparseFactor::empty(rows.height()), large: Vec::new(), doubtful: Vec::new() };
        for cluster in clusters(rows, &all) {
            let factor = GramFactor::new(&cluster, threads)?;
            whole.doubtful.extend(factor.doubtful.iter().map(|&k| cluster.members[k]));
            match &factor.lower {
                Lower::Dense(lower, _) if lower.nrows() <= SMALL && factor.doubtful.is_empty() => {
                    whole.small.append(&cluster.members, lower)
                }
                _ => whole.large.push((cluster.members, factor)),
            }
        }
        Ok(whole)
    }

    pub fn solve(&self, values: &mut [f64]) {
        self.small.solve(values);
        for (members, factor) in &self.large {
            if members.len() == values.len() {
                return factor.solve(values);
            }
            let mut own: Vec<f64> = members.iter().map(|&i| values[i]).collect();
            factor.solve(&mut own);
            members.iter().zip(own).for_each(|(&i, value)| values[i] = value);
        }
    }
}
