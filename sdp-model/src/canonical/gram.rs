//! The factor of the rows' Gram matrix, split by connected component.

use faer::linalg::cholesky::llt::factor::LltRegularization;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, ColMut, Mat, Par};

use super::sparse_gram::SparseFactor;
use crate::Result;
use crate::components::Components;
use crate::memory::ensure_room;
use crate::sparse::SparseRows;

/// A pivot is the squared sine of the angle between a row and those before it. Below this, the
/// Gram matrix has too few digits left to tell a dependent row from a nearly parallel one.
const LEAST_PIVOT: f64 = 1e-6;

/// What replaces such a pivot. It is so large that the row drops out of every solve.
const SKIPPING_PIVOT: f64 = 1e200;

/// Rows that are linked by shared columns, renumbered to the columns that they use.
#[derive(Clone, Debug)]
pub(super) struct Cluster {
    pub members: Vec<usize>,
    pub columns: Vec<usize>,
    pub rows: SparseRows,
}

/// The clusters of two or more rows among `chosen`. The other rows are orthogonal to all.
pub(super) fn clusters(rows: &SparseRows, chosen: &[usize]) -> Vec<Cluster> {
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

    /// The lower triangle of the Gram matrix.
    fn gram(&self, par: Par) -> Mat<f64> {
        let count = self.rows.height();
        let mut gram = Mat::zeros(count, count);
        if 5 * self.rows.nonzeros() > count * self.rows.width() {
            let (dense, full) = (self.dense(), BlockStructure::Rectangular);
            let lower = BlockStructure::TriangularLower;
            triangular::matmul(
                &mut gram,
                lower,
                Accum::Replace,
                dense.transpose(),
                full,
                &dense,
                full,
                1.0,
                par,
            );
        } else {
            let users = self.rows.transposed();
            for (k, row) in self.rows.iter().enumerate() {
                for (column, value) in row.iter() {
                    users.row(column).within(k..count).add_to(value, gram.col_as_slice_mut(k));
                }
            }
        }
        gram
    }
}

/// The Cholesky factor of a cluster of unit rows, without those that nearly depend on earlier ones.
#[derive(Clone, Debug)]
pub(super) struct GramFactor {
    lower: Lower,
    /// The rows that were left out.
    pub doubtful: Vec<usize>,
}

#[derive(Clone, Debug)]
enum Lower {
    Dense(Mat<f64>),
    Sparse(SparseFactor),
}

impl GramFactor {
    pub fn new(cluster: &Cluster, par: Par) -> Result<Self> {
        let skip = LltRegularization {
            dynamic_regularization_delta: SKIPPING_PIVOT,
            dynamic_regularization_epsilon: LEAST_PIVOT,
        };
        let honest_pivots = 0.5 * LEAST_PIVOT.sqrt()..2.0;
        if let Some(factor) = SparseFactor::new(&cluster.rows, skip) {
            let doubtful = factor
                .pivots()
                .filter(|pivot| !honest_pivots.contains(&pivot.1))
                .map(|pivot| pivot.0)
                .collect();
            return Ok(Self { lower: Lower::Sparse(factor), doubtful });
        }
        let count = cluster.members.len();
        ensure_room((count as f64).powi(2), || format!("the Gram matrix of {count} linked constraints"))?;
        let mut lower = cluster.gram(par);
        if !crate::dense::factor_with(&mut lower, skip, par) {
            return Err(crate::Error::unsupported("the constraints hold numbers too large to compute with"));
        }
        let doubtful: Vec<usize> = (0..count).filter(|&k| !honest_pivots.contains(&lower[(k, k)])).collect();
        doubtful.iter().for_each(|&k| lower[(k, k)] = SKIPPING_PIVOT.sqrt());
        Ok(Self { lower: Lower::Dense(lower), doubtful })
    }

    /// Solves the Gram system in place. Doubtful rows get zero.
    pub fn solve(&self, values: &mut [f64]) {
        match &self.lower {
            Lower::Sparse(factor) => factor.solve(values),
            Lower::Dense(lower) => {
                solve_lower_triangular_in_place(
                    lower.as_ref(),
                    ColMut::from_slice_mut(values).as_mat_mut(),
                    Par::Seq,
                );
                self.doubtful.iter().for_each(|&k| values[k] = 0.0);
                solve_upper_triangular_in_place(
                    lower.transpose(),
                    ColMut::from_slice_mut(values).as_mat_mut(),
                    Par::Seq,
                );
            }
        }
        self.doubtful.iter().for_each(|&k| values[k] = 0.0);
    }
}

/// The factor of the Gram matrix of independent unit rows.
#[derive(Clone, Debug)]
pub(super) struct Gram {
    parts: Vec<(Vec<usize>, GramFactor)>,
}

impl Gram {
    pub fn new(rows: &SparseRows, par: Par) -> Result<Self> {
        let all: Vec<usize> = (0..rows.height()).collect();
        let factor = |cluster: Cluster| Ok((cluster.members.clone(), GramFactor::new(&cluster, par)?));
        Ok(Self { parts: clusters(rows, &all).into_iter().map(factor).collect::<Result<_>>()? })
    }

    pub fn solve(&self, values: &mut [f64]) {
        for (members, factor) in &self.parts {
            let mut own: Vec<f64> = members.iter().map(|&i| values[i]).collect();
            factor.solve(&mut own);
            members.iter().zip(own).for_each(|(&i, value)| values[i] = value);
        }
    }
}
