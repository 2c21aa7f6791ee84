//! The exact projection onto symmetric cones, with an element of its generalised Jacobian.

use faer::{Accum, Mat};
use sdp_linalg::Threads;
use sdp_linalg::dense::{eigenpairs_on, multiply, outer_square, product, symmetric_product};
use sdp_linalg::simd::axpy;
use sdp_linalg::vector::fast_dot;
use sdp_model::Cone;
use sdp_model::internal::methods::*;
use sdp_model::internal::{pack, unpack};

use super::cones::for_each_block;

pub(super) struct Jacobian {
    blocks: Vec<(Cone, Piece)>,
    threads: Threads,
}

enum Piece {
    /// The vector that was projected.
    Vector(Vec<f64>),
    Matrix(Box<Spectral>),
}

/// Pang, Sun and Sun's formula, in the eigenvectors of the matrix, or of its negative if that has fewer positive eigenvalues.
struct Spectral {
    is_negated: bool,
    /// The eigenvectors, with those of the positive eigenvalues last.
    basis: Mat<f64>,
    /// The divided differences of max(λ, 0), with a column for each positive eigenvalue. Those between two such are halved.
    weights: Mat<f64>,
    scratch: Mat<f64>,
}

impl Jacobian {
    pub fn new(cones: &[Cone], threads: Threads) -> Self {
        Self { blocks: cones.iter().map(|&cone| (cone, Piece::Vector(Vec::new()))).collect(), threads }
    }

    /// Moves to `v`, and makes `x` its projection. `None` if `v` is not finite.
    pub fn project(&mut self, v: &[f64], x: &mut [f64]) -> Option<()> {
        for_each_block(&mut self.blocks, (v, x), self.threads, |cone, piece, v, x, threads| {
            *piece = if cone.is_matrix() {
                Piece::Matrix(Box::new(Spectral::project(cone.order(), v, x, threads)?))
            } else {
                cone.oracles().project(v, x);
                Piece::Vector(v.to_vec())
            };
            Some(())
        })
    }

    /// `out` becomes the change of the projection for this `change` of v.
    pub fn times(&mut self, change: &[f64], out: &mut [f64]) {
        for_each_block(&mut self.blocks, (change, out), self.threads, |cone, piece, change, out, threads| {
            match (piece, cone) {
                (Piece::Matrix(spectral), _) => spectral.times(change, out, threads),
                (Piece::Vector(v), Cone::SecondOrder(_)) => second_order_times(v, change, out),
                (Piece::Vector(_), Cone::Free(_)) => out.copy_from_slice(change),
                (Piece::Vector(v), _) => {
                    out.iter_mut()
                        .zip(v.iter().zip(change))
                        .for_each(|(out, (&v, &d))| *out = if v > 0.0 { d } else { 0.0 });
                }
            }
            Some(())
        });
    }

    /// The work of the matrix blocks in one projection, and in one product.
    pub fn work(&self) -> [f64; 2] {
        let shapes = self.blocks.iter().filter_map(|(_, piece)| match piece {
            Piece::Matrix(it) => Some((it.weights.nrows() as f64, it.weights.ncols() as f64)),
            Piece::Vector(_) => None,
        });
        shapes.fold([0.0; 2], |[projection, product], (n, rank)| {
            [projection + 2e4 + n * n * (2500.0 + 12.0 * n), product + 5e3 + n * n * (150.0 + 8.0 * rank)]
        })
    }
}

impl Spectral {
    fn project(n: usize, v: &[f64], x: &mut [f64], threads: Threads) -> Option<Self> {
        let mut scratch = Mat::zeros(n, n);
        unpack(v, 1.0, &mut scratch);
        let (mut values, mut basis) = eigenpairs_on(scratch.as_ref(), threads.when(n >= 300))?;
        let is_negated = values[n / 2] > 0.0;
        if is_negated {
            (values, basis) =
                (values.iter().rev().map(|value| -value).collect(), basis.reverse_cols().to_owned());
        }
        let first = values.partition_point(|&value| value <= 0.0);
        let positive = &values[first..];
        let roots = Mat::from_fn(n, n - first, |i, k| basis[(i, first + k)] * positive[k].sqrt());
        outer_square(scratch.as_mut(), Accum::Replace, roots.as_ref(), threads);
        pack(&scratch, x);
        if is_negated {
            axpy(1.0, v, x);
        }
        let weight =
            |i: usize, k: usize| if i < first { positive[k] / (positive[k] - values[i]) } else { 0.5 };
        Some(Self { is_negated, basis, weights: Mat::from_fn(n, n - first, weight), scratch })
    }

    /// It takes 8 r n² operations for r positive eigenvalues.
    fn times(&mut self, change: &[f64], out: &mut [f64], threads: Threads) {
        let (n, rank) = self.weights.shape();
        let (positive, threads) = (self.basis.subcols(n - rank, rank), threads.when(n * n * rank > 500_000));
        unpack(change, 1.0, &mut self.scratch);
        let image = product(self.scratch.as_ref(), positive, threads);
        let mut turned = product(self.basis.transpose(), image.as_ref(), threads);
        faer::zip!(&mut turned, &self.weights).for_each(|faer::unzip!(entry, weight)| *entry *= *weight);
        // The result is T Pᵀ + P Tᵀ, which is [P T] [T P]ᵀ.
        let mut sides = Mat::zeros(n, 3 * rank);
        multiply(
            sides.subcols_mut(rank, rank),
            Accum::Replace,
            self.basis.as_ref(),
            turned.as_ref(),
            threads,
        );
        [0, 2 * rank].into_iter().for_each(|first| sides.subcols_mut(first, rank).copy_from(positive));
        pack(
            &symmetric_product(
                sides.subcols(0, 2 * rank),
                sides.subcols(rank, 2 * rank).transpose(),
                threads,
            ),
            out,
        );
        if self.is_negated {
            out.iter_mut().zip(change).for_each(|(out, change)| *out = change - *out);
        }
    }
}

fn second_order_times(v: &[f64], change: &[f64], out: &mut [f64]) {
    let length = fast_dot(&v[1..], &v[1..]).sqrt();
    if length <= v[0].abs() {
        return if v[0] > 0.0 { out.copy_from_slice(change) } else { out.fill(0.0) };
    }
    let (ratio, along) = (v[0] / length, fast_dot(&v[1..], &change[1..]) / length);
    let of_axis = 0.5 * (change[0] - ratio * along) / length;
    out.iter_mut()
        .zip(v.iter().zip(change))
        .for_each(|(out, (v, d))| *out = 0.5 * (1.0 + ratio) * d + of_axis * v);
    out[0] = 0.5 * (change[0] + along);
}

#[cfg(test)]
mod tests {
    use sdp_linalg::vector::{largest, scattered};

    use super::*;

    #[test]
    fn the_jacobian_is_the_derivative_of_the_projection() {
        let cones = [
            Cone::Psd(7),
            Cone::Nonneg(5),
            Cone::SecondOrder(4),
            Cone::Free(2),
            Cone::Psd(20),
            Cone::SecondOrder(2),
        ];
        let length: usize = cones.iter().map(|cone| cone.packed_size()).sum();
        let drawn =
            |seed: usize| (0..length).map(|k| scattered((seed * length + k) as u64)).collect::<Vec<_>>();
        for seed in 0..20 {
            let (v, change, mut jacobian) =
                (drawn(2 * seed), drawn(2 * seed + 1), Jacobian::new(&cones, Threads::ONE));
            let [ahead, behind, mut derivative] = [1e-6, -1e-6, 0.0].map(|step| {
                let (mut moved, mut x) = (v.clone(), vec![0.0; length]);
                axpy(step, &change, &mut moved);
                jacobian.project(&moved, &mut x).unwrap();
                x
            });
            jacobian.times(&change, &mut derivative);
            assert!(largest((0..length).map(|k| (ahead[k] - behind[k]) / 2e-6 - derivative[k])) < 1e-6);
        }
    }
}
