//! What is done to the entries of a Schur matrix, or of a share of one, between its assembly and its factor.

use faer::{Accum, Mat, MatMut, MatRef};
use sdp_linalg::Threads;
use sdp_linalg::dense::{Kernels, single};
use sdp_linalg::sparse::SparseRows;

use super::{Cyclic, Schur};

impl<T: Kernels> Schur<T> {
    /// What it stores of the matrix. Only the entries of the lower triangle count.
    pub fn lower(&self) -> MatRef<'_, T> {
        let [height, width] = self.shape();
        MatRef::from_column_major_slice_with_stride(&self.storage[self.offset..], height, width, self.stride)
    }

    /// The stored part, mutably.
    pub fn lower_mut(&mut self) -> MatMut<'_, T> {
        let [height, width] = self.shape();
        MatMut::from_column_major_slice_with_stride_mut(
            &mut self.storage[self.offset..],
            height,
            width,
            self.stride,
        )
    }

    fn shape(&self) -> [usize; 2] {
        self.share.map(|axis| axis.below(self.order().len()))
    }

    /// Each index whose diagonal entry it holds, with that entry's row and column.
    fn diagonal_places(&self) -> impl Iterator<Item = (usize, (usize, usize))> + use<T> {
        let [rows, cols] = self.share;
        (0..self.order().len()).filter_map(move |i| Some((i, rows.place(i).zip(cols.place(i))?)))
    }

    /// With zeros for the entries that others hold.
    pub fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.order().len()];
        self.diagonal_places().for_each(|(i, place)| diagonal[i] = self.lower()[place].rounded());
        diagonal
    }

    /// Multiplies the diagonal by 1 + `share`.
    pub fn regularize(&mut self, share: f64) {
        let (places, mut lower) = (self.diagonal_places(), self.lower_mut());
        places.for_each(|(_, place)| lower[place] = lower[place] + lower[place].scaled(share));
    }

    /// Adds w² f fᵀ for each of the `vectors` f and its weight w.
    pub fn add_squares(&mut self, vectors: &SparseRows, weights: &[f64], threads: Threads) {
        const MATMUL_SPEEDUP: usize = 40;
        const AT_A_TIME: usize = 256;
        let ([rows, cols], [height, width]) = (self.share, self.shape());
        let own = |k: usize, axis: Cyclic| {
            vectors
                .row(k)
                .iter()
                .filter_map(move |(i, value)| Some((axis.place(i)?, T::from(weights[k]).scaled(value))))
        };
        let pairs: usize = vectors.iter().map(|vector| vector.indices.len().pow(2)).sum();
        let mut lower = self.lower_mut();
        if MATMUL_SPEEDUP * pairs <= vectors.height() * vectors.width().pow(2) {
            for k in 0..vectors.height() {
                let down: Vec<(usize, T)> = own(k, rows).collect();
                for (j, across) in own(k, cols) {
                    let first = rows.below(cols.index(j));
                    down[down.partition_point(|entry| entry.0 < first)..]
                        .iter()
                        .for_each(|&(i, value)| lower[(i, j)] += value * across);
                }
            }
            return;
        }
        for first in (0..vectors.height()).step_by(AT_A_TIME) {
            let [down, across]: [Mat<T>; 2] = [(rows, height), (cols, width)].map(|(axis, length)| {
                let mut dense = T::zeros(length, AT_A_TIME.min(vectors.height() - first));
                (0..dense.ncols())
                    .for_each(|k| own(first + k, axis).for_each(|(i, value)| dense[(i, k)] = value));
                dense
            });
            for j in (0..width).step_by(cols.block) {
                let (i, count) = (rows.below(cols.index(j)), cols.block.min(width - j));
                let strip = lower.as_mut().submatrix_mut(i, j, height - i, count);
                T::multiply(
                    strip,
                    Accum::Add,
                    down.subrows(i, height - i),
                    across.subrows(j, count).transpose(),
                    threads,
                );
            }
        }
    }
}

impl Schur {
    /// Factors the matrix in single precision, given its whole `diagonal`. Returns the least of the squared pivots
    /// that it holds, each as a share of the diagonal, or 0 if `factor`, which works on the floats, has failed.
    pub fn factor_in_single(
        &mut self,
        diagonal: &[f64],
        threads: Threads,
        factor: &mut dyn FnMut(MatMut<'_, f32>) -> bool,
    ) -> f64 {
        let ([rows, cols], [height, width], stride) = (self.share, self.shape(), self.stride);
        let roots: Vec<f64> = (0..height).map(|i| diagonal[rows.index(i)].sqrt()).collect();
        let scales: Vec<f64> = roots.iter().map(|root| root.recip()).collect();
        let (places, values) = (self.diagonal_places(), &mut self.storage[self.offset..]);
        let for_each_column = |values: &mut [f64], work: &(dyn Fn(&mut [f64], usize) + Sync)| {
            threads.for_each(values.chunks_mut(stride).take(width).enumerate(), |(j, column)| {
                work(&mut column[..height], cols.index(j))
            });
        };
        for_each_column(values, &|column, j| {
            let own = diagonal[j].sqrt().recip();
            single::narrow(column, rows.below(j), |i| scales[i] * own);
        });
        let floats = single::floats(values, if width == 0 { 0 } else { height });
        let mut lower = MatMut::from_column_major_slice_with_stride_mut(floats, height, width, 2 * stride);
        if !factor(lower.as_mut()) {
            return 0.0;
        }
        let pivots = places.map(|(_, place)| f64::from(lower[place]).powi(2));
        let least = pivots.fold(1.0, |least, pivot| if pivot.is_nan() { 0.0 } else { pivot.min(least) });
        for_each_column(values, &|column, j| single::widen(column, rows.below(j), |i| roots[i]));
        least
    }
}
