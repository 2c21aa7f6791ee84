//! The two theorems of a chordal pattern. A matrix that is semidefinite on each clique has a semidefinite completion, of no higher
//! rank than the largest clique (Grone and others, Dancis). A semidefinite one is a sum of such matrices on the cliques (Agler and others).

use faer::Mat;

use super::CliqueTree;
use crate::Threads;
use crate::dense::{Cholesky, eigenvalues};
use crate::simd::{axpy, dot, vectorized};
use crate::vector::largest;

impl CliqueTree {
    /// The rows of an R, one after the other, with R Rᵀ equal to the `parts` on their cliques.
    ///
    /// Where parts disagree, the parent's entry counts. If that leaves one indefinite, its diagonal grows.
    pub fn complete(&self, mut parts: Vec<Mat<f64>>) -> Vec<f64> {
        for k in 0..parts.len() {
            let Some((parent, places)) = self.in_parent(k) else { continue };
            for (a, b) in (0..places.len()).flat_map(|b| (0..places.len()).map(move |a| (a, b))) {
                parts[k][(a, b)] = parts[parent][(places[a], places[b])];
            }
        }
        let rank = parts.iter().map(Mat::nrows).max().unwrap_or(0);
        let (mut shifts, mut cholesky) = (vec![0.0_f64; self.order()], Cholesky::new(rank));
        for (clique, part) in self.cliques().iter().zip(&parts) {
            let (margin, lack) = shift_to_definite(part, &mut cholesky);
            for (a, &index) in clique.indices.iter().enumerate() {
                shifts[index] = shifts[index].max(margin * part[(a, a)] + lack);
            }
        }

        let (mut rows, mut local) = (vec![0.0; self.order() * rank], Vec::new());
        for (clique, mut part) in self.cliques().iter().zip(parts) {
            local.clear();
            for (a, &index) in clique.indices.iter().enumerate() {
                part[(a, a)] += shifts[index];
                local.extend(&rows[index * rank..][..rank]);
            }
            vectorized(
                #[inline(always)]
                || extend(&mut local, rank, clique.shared, &part),
            );
            for (&index, row) in clique.indices.iter().zip(local.chunks_exact(rank)).skip(clique.shared) {
                rows[index * rank..][..rank].copy_from_slice(row);
            }
        }
        rows
    }

    /// Matrices on the cliques whose sum has each `entry`. They are semidefinite if that sum is.
    pub fn split(&self, entry: &dyn Fn(usize, usize) -> f64) -> Vec<Mat<f64>> {
        /// A pivot below this share of its diagonal entry is rounding.
        const LEAST_PIVOT: f64 = 1e-12;
        let owned = |clique: &super::Clique| {
            let (n, indices) = (clique.indices.len(), &clique.indices);
            Mat::from_fn(
                n,
                n,
                |a, b| if a.max(b) < clique.shared { 0.0 } else { entry(indices[a], indices[b]) },
            )
        };
        let mut parts: Vec<Mat<f64>> = self.cliques().iter().map(owned).collect();
        for (k, clique) in self.cliques().iter().enumerate().rev() {
            let Some((parent, places)) = self.in_parent(k) else { continue };
            // The clique keeps the rank-one terms of its own pivots, and passes the Schur complement to its parent.
            let mut rest = parts[k].clone();
            for (a, &index) in clique.indices.iter().enumerate().skip(clique.shared).rev() {
                let column = rest.col_as_slice(a).to_vec();
                for b in (0..a).filter(|_| column[a] > LEAST_PIVOT * entry(index, index).abs()) {
                    axpy(-column[b] / column[a], &column[..a], rest.col_as_slice_mut(b));
                }
            }
            for (a, b) in (0..places.len()).flat_map(|b| (0..places.len()).map(move |a| (a, b))) {
                parts[k][(a, b)] -= rest[(a, b)];
                parts[parent][(places[a], places[b])] += rest[(a, b)];
            }
        }
        parts
    }
}

/// The share of each diagonal entry, and the constant, that make a matrix definite beyond rounding.
fn shift_to_definite(matrix: &Mat<f64>, cholesky: &mut Cholesky) -> (f64, f64) {
    let (n, mut raised) = (matrix.nrows(), matrix.clone());
    let margin = 4.0 * (n + 4) as f64 * f64::EPSILON;
    (0..n).for_each(|i| raised[(i, i)] *= 1.0 + margin);
    if cholesky.factor(raised.as_mut(), Threads::ONE) {
        return (2.0 * margin, 0.0);
    }
    let least = eigenvalues(matrix.as_ref(), Threads::ONE).map_or(f64::NAN, |values| values[0]);
    (0.0, (-least).max(0.0) + margin * largest((0..n).map(|i| matrix[(i, i)])))
}

/// Given the first `known` of the `rows`, finds the others, so that their inner products are `gram`.
/// Reflections make the known rows triangular, Cholesky's method goes on from there, and the reflections are undone.
#[inline(always)]
fn extend(rows: &mut [f64], rank: usize, known: usize, gram: &Mat<f64>) {
    let mut mirrors: Vec<Vec<f64>> = Vec::with_capacity(known);
    for a in 0..known {
        let mut normal = rows[a * rank..][a..rank].to_vec();
        normal[0] += dot(&normal, &normal).sqrt().copysign(normal[0]);
        let length = dot(&normal, &normal).sqrt().max(f64::MIN_POSITIVE);
        normal.iter_mut().for_each(|entry| *entry /= length);
        for row in rows.chunks_exact_mut(rank).take(known).skip(a) {
            reflect(&normal, &mut row[a..]);
        }
        mirrors.push(normal);
    }
    for a in known..gram.nrows() {
        let (earlier, row) = rows.split_at_mut(a * rank);
        for (b, other) in earlier.chunks_exact(rank).enumerate().filter(|(b, other)| other[*b] != 0.0) {
            row[b] = (gram[(b, a)] - dot(&row[..b], &other[..b])) / other[b];
        }
        row[a] = (gram[(a, a)] - dot(&row[..a], &row[..a])).max(0.0).sqrt();
    }
    for row in rows.chunks_exact_mut(rank).skip(known) {
        for (a, normal) in mirrors.iter().enumerate().rev() {
            reflect(normal, &mut row[a..]);
        }
    }
}

#[inline(always)]
fn reflect(normal: &[f64], vector: &mut [f64]) {
    axpy(-2.0 * dot(normal, vector), normal, vector);
}

#[cfg(test)]
mod tests {
    use super::super::cliques::tests::tree_of;
    use super::*;
    use crate::vector::scattered;

    #[test]
    fn a_completion_keeps_the_entries_whatever_their_rank_and_noise() {
        let (positions, tree) = tree_of(300, |i, j| i - j <= 2 || (j % 7 == 0 && i - j == 9));
        for (rank, noise) in [(1, 0.0), (2, 1e-9), (20, 0.0), (0, 0.0)] {
            let entry = |i: usize, j: usize| -> f64 {
                (0..rank).map(|k| scattered((20 * i + k) as u64) * scattered((20 * j + k) as u64)).sum()
            };
            let parts = tree.cliques().iter().enumerate().map(|(k, clique)| {
                let (n, at) = (clique.indices.len(), &clique.indices);
                Mat::from_fn(n, n, |a, b| entry(at[a], at[b]) + noise * scattered((k + a * b) as u64))
            });
            let rows = tree.complete(parts.collect());
            let rows: Vec<&[f64]> = rows.chunks(rows.len() / 300).collect();
            assert!(rows[0].len() < 10);
            let miss =
                largest(positions.iter().map(|at| at.at()).map(|(i, j)| dot(rows[i], rows[j]) - entry(i, j)));
            assert!(miss < 1e-12 + 10.0 * noise, "{rank}: {miss}");
        }
    }

    #[test]
    fn a_singular_laplacian_is_a_sum_of_semidefinite_parts() {
        let is_edge = |i: usize, j: usize| [1, 6].contains(&i.abs_diff(j));
        let degree = |i: usize| (0..40).filter(|&j| is_edge(i, j)).count() as f64;
        let mut rest =
            Mat::from_fn(40, 40, |i, j| if i == j { degree(i) } else { -f64::from(is_edge(i, j)) });
        let (_, tree) = tree_of(40, is_edge);
        for (clique, part) in tree.cliques().iter().zip(tree.split(&|i, j| rest[(i, j)])) {
            assert!(eigenvalues(part.as_ref(), Threads::ONE).unwrap()[0] > -1e-12);
            for (a, b) in (0..part.nrows()).flat_map(|a| (0..part.nrows()).map(move |b| (a, b))) {
                rest[(clique.indices[a], clique.indices[b])] -= part[(a, b)];
            }
        }
        assert!(rest.norm_max() < 1e-13);
    }
}
