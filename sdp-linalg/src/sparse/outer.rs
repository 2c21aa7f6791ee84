//! Sparse symmetric matrices, each as a short sum Σ uₖ vₖᵀ of sparse outer products.

use super::{Position, SparseRows};
use crate::real::Real;
use crate::simd::{axpy, vectorized};
use crate::vector::largest;

/// Elimination looks for a rank up to this. A higher one gains too little.
const MOST_RANK: usize = 8;

/// The outer products of some matrices of one order.
pub struct Factors {
    pub left: SparseRows,
    pub right: SparseRows,
    starts: Vec<usize>,
}

impl Factors {
    pub fn new(order: usize) -> Self {
        Self { left: SparseRows::new(order), right: SparseRows::new(order), starts: vec![0] }
    }

    /// The rows of `left` and `right` that make up one matrix.
    pub fn of(&self, piece: usize) -> std::ops::Range<usize> {
        self.starts[piece]..self.starts[piece + 1]
    }

    /// Adds a matrix: by its rank if that is low, and otherwise with one product for each non-zero row.
    pub fn push<T: Real>(&mut self, entries: impl Iterator<Item = (Position, f64)> + Clone) {
        // A matrix of high rank in doubles has high rank in double-double too, and the test in doubles is much quicker.
        let may_be_low =
            T::FINENESS == 1.0 || Self::new(self.left.width()).push_low_rank::<f64>(entries.clone());
        if !(may_be_low && self.push_low_rank::<T>(entries.clone())) {
            let mut all: Vec<(u32, u32, f64)> =
                entries.clone().map(|(p, value)| (p.row, p.col, value)).collect();
            all.extend(entries.filter(|(p, _)| p.row != p.col).map(|(p, value)| (p.col, p.row, value)));
            all.sort_by_key(|entry| entry.0);
            for row in all.chunk_by(|a, b| a.0 == b.0) {
                self.left.push([(row[0].0 as usize, 1.0)]);
                self.right.push(row.iter().map(|&(_, col, value)| (col as usize, value)));
            }
            self.starts.push(self.left.height());
        }
    }

    /// Adds a matrix only if Gaussian elimination with complete pivoting soon leaves nothing but the rounding of `T`.
    pub fn push_low_rank<T: Real>(&mut self, entries: impl Iterator<Item = (Position, f64)> + Clone) -> bool {
        let mut support: Vec<u32> =
            entries.clone().flat_map(|(position, _)| [position.row, position.col]).collect();
        let (count, order) = (support.len() / 2, self.left.width());
        if count > order {
            let mut is_new = vec![true; order];
            support.retain(|&index| std::mem::take(&mut is_new[index as usize]));
        }
        support.sort_unstable();
        support.dedup();
        let size = support.len();
        if count < size.max(2) || size * size > 256 * count {
            return false;
        }
        let mut local = vec![0; support[size - 1] as usize + 1];
        support.iter().enumerate().for_each(|(k, &index)| local[index as usize] = k);
        let mut rest = T::zeros(size, size);
        for (position, value) in entries {
            let (row, col) = (local[position.at().0], local[position.at().1]);
            (rest[(row, col)], rest[(col, row)]) = (value.into(), value.into());
        }
        let peak_of = |column: &[T]| faer::ColRef::from_slice(&T::all_rounded(column)).norm_max();
        let noise =
            4.0 * f64::EPSILON * T::FINENESS * largest((0..size).map(|col| peak_of(rest.col_as_slice(col))));
        let mut products: Vec<[Vec<f64>; 2]> = Vec::new();
        loop {
            let peaks = (0..size).map(|col| (col, peak_of(rest.col_as_slice(col))));
            let (col, peak) = peaks.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
            if peak <= noise {
                break;
            } else if products.len() == MOST_RANK.min(size / 2) {
                return false;
            }
            let left = T::all_rounded(rest.col_as_slice(col)).into_owned();
            let exact = T::all_widened(&left);
            let row = left.iter().position(|value| value.abs() == peak).unwrap_or(0);
            let right: Vec<f64> = (0..size).map(|j| rest[(row, j)].rounded() / left[row]).collect();
            for (j, &weight) in right.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                vectorized(
                    #[inline(always)]
                    || axpy((-weight).into(), &exact, rest.col_as_slice_mut(j)),
                );
                if rest[(row, j)].rounded().abs() <= noise {
                    rest[(row, j)] = T::ZERO;
                }
            }
            products.push([left, right]);
        }
        for [left, right] in products {
            let sparse = |dense: Vec<f64>| {
                support.iter().map(|&index| index as usize).zip(dense).filter(|entry| entry.1 != 0.0)
            };
            self.left.push(sparse(left));
            self.right.push(sparse(right));
        }
        self.starts.push(self.left.height());
        true
    }
}
