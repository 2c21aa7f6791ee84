//! Rows that are dense but of low rank, such as the all-ones matrix.
//!
//! Such a row often pins X to a face, so that its multiplier is huge and X Aᵢ is tiny. Applied by its
//! factors, it keeps products accurate, and leaves the rest of the slack sparse.

use faer::Mat;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use sdp_linalg::Threads;
use sdp_linalg::dense::for_each_column;
use sdp_linalg::real::Real;
use sdp_linalg::simd::{axpy, vectorized};
use sdp_linalg::sparse::Factors;

/// Those rows of one semidefinite block, as outer products u vᵀ.
#[derive(Default)]
pub(crate) struct OuterRows {
    /// The row, u and v of each product.
    pub products: Vec<(usize, Vec<f64>, Vec<f64>)>,
}

impl OuterRows {
    /// Finds them for every block.
    pub fn of_blocks<T: Real>(form: &StandardForm) -> Vec<Self> {
        const MOST_PRODUCTS: usize = 4;
        let pattern = form.pattern();
        let mut blocks: Vec<Self> = form.cones().iter().map(|_| Self::default()).collect();
        for (i, row) in form.matrix().iter().enumerate() {
            let block = pattern.block_of(row.indices[0] as usize);
            let (n, found) = (form.cones()[block].order(), &mut blocks[block]);
            let is_local = row.within(pattern.range(block)).indices.len() == row.indices.len();
            if !is_local || row.indices.len() < 8 * n || found.products.len() >= MOST_PRODUCTS {
                continue;
            }
            let mut factors = Factors::new(n);
            if factors
                .push_low_rank::<T>(row.iter().map(|(index, value)| (pattern.positions()[index], value)))
            {
                for (u, v) in factors.left.iter().zip(factors.right.iter()) {
                    let mut dense = (i, vec![0.0; n], vec![0.0; n]);
                    u.add_to(1.0, &mut dense.1);
                    v.add_to(1.0, &mut dense.2);
                    found.products.push(dense);
                }
            }
        }
        blocks
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.products.iter().map(|product| product.0)
    }

    /// `out −= matrix · Σ Δyᵢ Aᵢ`, over these rows.
    pub fn subtract_product<T: Real>(&self, out: &mut Mat<T>, matrix: &Mat<T>, dy: &[T], threads: Threads) {
        for (row, u, v) in &self.products {
            let mut image = vec![T::ZERO; u.len()];
            vectorized(|| {
                u.iter().enumerate().for_each(|(j, &u)| axpy(u.into(), matrix.col_as_slice(j), &mut image))
            });
            for_each_column(out, threads, |j, column| axpy(dy[*row].scaled(-v[j]), &image, column));
        }
    }
}
