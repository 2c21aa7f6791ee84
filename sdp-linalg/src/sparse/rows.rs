//! Sparse matrices stored by rows.

use super::Position;
use crate::Threads;
use crate::real::Real;
use crate::rounding::Sum;

/// A sparse matrix in compressed-row form.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseRows {
    width: usize,
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

/// One row of a [`SparseRows`].
#[derive(Clone, Copy, Debug)]
pub struct SparseRow<'a> {
    /// The columns that hold a value.
    pub indices: &'a [u32],
    /// The values, in the order of `indices`.
    pub values: &'a [f64],
}

impl<'a> SparseRow<'a> {
    /// The pairs of column and value.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = (usize, f64)> + DoubleEndedIterator + Clone + 'a {
        self.indices.iter().zip(self.values).map(|(&index, &value)| (index as usize, value))
    }

    /// The inner product with a dense vector.
    #[inline(always)]
    pub fn dot<T: Real>(self, dense: &[T]) -> T {
        // Four accumulators alternate, to hide the latency of addition.
        let ((index_runs, indices), (value_runs, values)) =
            (self.indices.as_chunks::<4>(), self.values.as_chunks::<4>());
        let mut total = T::ZERO;
        if !index_runs.is_empty() {
            let mut sums = [T::ZERO; 4];
            for (indices, values) in index_runs.iter().zip(value_runs) {
                for k in 0..4 {
                    sums[k] += dense[indices[k] as usize].scaled(values[k]);
                }
            }
            total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        }
        for (&index, &value) in indices.iter().zip(values) {
            total += dense[index as usize].scaled(value);
        }
        total
    }

    /// The sum of the magnitudes of that product's terms.
    #[inline]
    pub fn magnitude(self, dense: &[f64]) -> f64 {
        self.iter().map(|(index, value)| (value * dense[index]).abs()).sum()
    }

    /// Adds `factor` times this row to a dense vector.
    #[inline(always)]
    pub fn add_to<T: Real>(self, factor: T, dense: &mut [T]) {
        for (index, value) in self.iter() {
            dense[index] += factor.scaled(value);
        }
    }

    /// The part of the row whose columns lie in `range`. The columns must ascend.
    #[inline]
    pub fn within(self, range: std::ops::Range<usize>) -> Self {
        let [from, to] =
            [range.start, range.end].map(|end| self.indices.partition_point(|&i| (i as usize) < end));
        Self { indices: &self.indices[from..to], values: &self.values[from..to] }
    }
}

impl SparseRows {
    /// A matrix with `width` columns and no rows yet.
    pub fn new(width: usize) -> Self {
        Self { width, starts: vec![0], indices: Vec::new(), values: Vec::new() }
    }

    /// Takes rows whose entries come in any order: sorts them, adds up repeats and drops zeros.
    pub fn from_unsorted(width: usize, starts: Vec<usize>, indices: Vec<u32>, values: Vec<f64>) -> Self {
        let mut matrix = Self { width, starts, indices, values };
        let mut row: Vec<(u32, f64)> = Vec::new();
        let (mut from, mut kept) = (0, 0);
        for end in &mut matrix.starts[1..] {
            let (indices, values) = (&mut matrix.indices, &mut matrix.values);
            if indices[from..*end].is_sorted_by(|a, b| a < b) && !values[from..*end].contains(&0.0) {
                if kept != from {
                    indices.copy_within(from..*end, kept);
                    values.copy_within(from..*end, kept);
                }
                kept += *end - from;
            } else {
                row.clear();
                row.extend((from..*end).map(|k| (indices[k], values[k])));
                row.sort_by_key(|&(index, _)| index);
                for run in row.chunk_by(|a, b| a.0 == b.0) {
                    (indices[kept], values[kept]) =
                        (run[0].0, Sum::of(run.iter().map(|entry| entry.1)).cleaned());
                    kept += usize::from(values[kept] != 0.0);
                }
            }
            from = std::mem::replace(end, kept);
        }
        matrix.indices.truncate(kept);
        matrix.values.truncate(kept);
        matrix
    }

    /// Appends a row.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (index, value) in entries {
            self.indices.push(index as u32);
            self.values.push(value);
        }
        self.starts.push(self.indices.len());
    }

    /// The same entries in a matrix of this `width`.
    pub fn widened_to(self, width: usize) -> Self {
        Self { width, ..self }
    }

    /// The number of rows.
    #[inline]
    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of columns.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of stored values.
    #[inline]
    pub fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// Row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> SparseRow<'_> {
        let range = self.starts[i]..self.starts[i + 1];
        SparseRow { indices: &self.indices[range.clone()], values: &self.values[range] }
    }

    /// Every row in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = SparseRow<'_>> + Clone {
        (0..self.height()).map(|i| self.row(i))
    }

    /// `out += factor · A x`.
    pub fn add_product(&self, factor: f64, x: &[f64], out: &mut [f64], threads: Threads) {
        let threads = threads.when(self.nonzeros() > 20_000);
        let share = out.len().div_ceil(4 * threads.count()).max(1);
        threads.for_each(out.chunks_mut(share).enumerate(), |(job, out)| {
            (job * share..).zip(out).for_each(|(i, out)| *out += factor * self.row(i).dot(x));
        });
    }

    /// `out += factor · Aᵀ y`.
    pub fn add_transposed<T: Real>(&self, factor: f64, y: &[T], out: &mut [T]) {
        for (row, &weight) in self.iter().zip(y) {
            row.add_to(weight.scaled(factor), out);
        }
    }

    /// |A|ᵀ |y|: the sum of the magnitudes of the terms in each entry of Aᵀy.
    pub fn transposed_magnitudes(&self, y: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.width];
        for (row, weight) in self.iter().zip(y) {
            row.iter().for_each(|(index, value)| out[index] += (weight * value).abs());
        }
        out
    }

    /// The lower triangle of A Aᵀ, column by column, given the transpose.
    pub fn gram(&self, users: &Self) -> (Vec<Position>, Vec<f64>) {
        let count = self.height();
        let (mut positions, mut values) = (Vec::new(), Vec::new());
        let (mut sums, mut seen_in, mut others) = (vec![0.0; count], vec![usize::MAX; count], Vec::new());
        for (k, row) in self.iter().enumerate() {
            others.clear();
            for (column, value) in row.iter() {
                for (other, entry) in users.row(column).within(k..count).iter() {
                    others.extend((std::mem::replace(&mut seen_in[other], k) != k).then_some(other));
                    sums[other] += value * entry;
                }
            }
            others.sort_unstable();
            positions.extend(others.iter().map(|&other| Position { row: other as u32, col: k as u32 }));
            values.extend(others.iter().map(|&other| std::mem::take(&mut sums[other])));
        }
        (positions, values)
    }

    /// The same matrix stored by columns.
    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.width + 1];
        for &index in &self.indices {
            starts[index as usize] += 1;
        }
        counts_to_starts(&mut starts);
        let mut next = starts.clone();
        let (mut indices, mut values) = (vec![0; self.nonzeros()], vec![0.0; self.nonzeros()]);
        for (i, row) in self.iter().enumerate() {
            for (index, value) in row.iter() {
                (indices[next[index]], values[next[index]]) = (i as u32, value);
                next[index] += 1;
            }
        }
        Self { width: self.height(), starts, indices, values }
    }
}

/// Replaces each count by the sum of those before it.
pub fn counts_to_starts(counts: &mut [usize]) {
    let mut total = 0;
    for count in counts {
        total += std::mem::replace(count, total);
    }
}
