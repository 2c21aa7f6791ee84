//! The Schur matrix as an operator, for a few n³ operations a product and no m² memory.

use faer::{Accum, Mat};
use sdp_linalg::Threads;
use sdp_linalg::dense::multiply;
use sdp_linalg::simd::{axpy, dot};
use sdp_linalg::sparse::BlockPattern;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use super::{Scaling, Scalings};

/// A semidefinite block's pattern, and room for its products.
struct Matrix<'a> {
    pattern: BlockPattern<'a>,
    half: Mat<f64>,
    image: Mat<f64>,
}

pub(crate) struct Implicit<'a> {
    form: &'a StandardForm,
    matrices: Vec<Option<Matrix<'a>>>,
    /// Aᵀv on the pattern, and then the samples of its image.
    values: Vec<f64>,
    threads: Threads,
}

impl<'a> Implicit<'a> {
    pub fn new(form: &'a StandardForm, threads: Threads) -> Self {
        let matrices = form.cones().iter().enumerate().map(|(block, cone)| {
            let (n, positions) = (cone.order(), &form.pattern().positions()[form.pattern().range(block)]);
            cone.is_matrix().then(|| Matrix {
                pattern: BlockPattern::new(n, positions),
                half: Mat::zeros(n, n),
                image: Mat::zeros(n, n),
            })
        });
        Self { form, matrices: matrices.collect(), values: vec![0.0; form.cost().len()], threads }
    }

    /// The work of one product and its preconditioner, as that of a dense matrix product.
    pub fn work(form: &StandardForm) -> f64 {
        let orders = form.cones().iter().filter(|cone| cone.is_matrix()).map(|cone| cone.order() as f64);
        orders.map(|n| (4.0 * n + 300.0) * n * n + 3e4).sum::<f64>() + 500.0 * form.nonzeros() as f64
    }

    /// `out = M · vector`.
    pub fn times(&mut self, scaling: &Scalings<'_>, vector: &[f64], out: &mut [f64]) {
        let Self { form, matrices, values, threads } = self;
        values.fill(0.0);
        form.matrix().add_transposed(1.0, vector, values);
        for (block, matrix) in matrices.iter_mut().enumerate() {
            let range = form.pattern().range(block);
            let (positions, values) = (&form.pattern().positions()[range.clone()], &mut values[range]);
            match (scaling(block), matrix) {
                (Some(Scaling::Kronecker(u, v)), Some(Matrix { pattern, half, image })) => {
                    let threads = threads.when(u.nrows() >= 64);
                    pattern.multiply(half, Accum::Replace, u.as_ref(), values, image, threads);
                    multiply(image.as_mut(), Accum::Replace, half.as_ref(), v.as_ref(), threads);
                    for (sample, position) in values.iter_mut().zip(positions) {
                        let (p, q) = position.at();
                        *sample = 0.5 * position.multiplicity() * (image[(p, q)] + image[(q, p)]);
                    }
                }
                (Some(Scaling::Diagonal(diagonal, outer)), _) => {
                    let outer = outer.unwrap_or_default().chunks(diagonal.len());
                    let shares: Vec<f64> = outer.clone().map(|w| dot(w, values)).collect();
                    values.iter_mut().zip(diagonal).for_each(|(value, weight)| *value *= weight);
                    outer.zip(shares).for_each(|(w, share)| axpy(share, w, values));
                }
                _ => values.fill(0.0),
            }
        }
        out.fill(0.0);
        form.matrix().add_product(1.0, values, out, *threads);
    }
}
