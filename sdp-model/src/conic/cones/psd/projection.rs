//! The projection of one matrix onto the semidefinite cone.
//!
//! Only the eigenpairs on the smaller side of zero are needed, and they change little from step to step. So they are
//! tracked: a sweep corrects them to first order, with the other eigenpairs of the last full decomposition
//! standing in for today's, and ends with Rayleigh and Ritz. Their residual bounds the projection's error.

use faer::{Accum, Mat};
use sdp_linalg::Threads;
use sdp_linalg::dense::{
    Cholesky, divide_lower, eigenpairs, eigenpairs_on, multiply_scaled, outer_square, product,
};
use sdp_linalg::simd::axpy;

use super::{pack, unpack};

/// Below this order a full decomposition is as quick as a sweep.
const LEAST_ORDER: usize = 24;

/// An eigenvalue could cross zero unseen, so a full decomposition comes at least this often.
const MOST_AGE: usize = 100;

/// The largest eigenpairs of `sign` times the matrix, ascending.
struct Tracked {
    sign: f64,
    values: Vec<f64>,
    vectors: Mat<f64>,
    /// The other eigenpairs, as they were.
    other_values: Vec<f64>,
    others: Mat<f64>,
}

/// The projection of one block, with what it remembers of the last.
pub struct Spectrum {
    matrix: Mat<f64>,
    tracked: Option<Tracked>,
    /// The projections since the last full decomposition.
    age: usize,
    /// After a failure to track, how many full decompositions come before the next try.
    rest: usize,
}

impl Spectrum {
    /// For matrices of this order.
    pub fn new(order: usize) -> Self {
        Self { matrix: Mat::zeros(order, order), tracked: None, age: 0, rest: 0 }
    }

    /// Makes the next projection exact.
    pub fn forget(&mut self) {
        self.tracked = None;
    }

    /// Whether the last projection came from a full decomposition.
    pub fn is_exact(&self) -> bool {
        self.age == 0
    }

    /// Makes `x` the projection of `v`, to about this `error`. `None` if `v` is not finite.
    pub fn project(&mut self, v: &[f64], x: &mut [f64], error: f64, threads: Threads) -> Option<()> {
        let mut tracked =
            self.tracked.take().filter(|_| self.age < MOST_AGE && self.rest == 0 && error > 0.0);
        let sign = tracked.as_ref().map_or(1.0, |tracked| tracked.sign);
        unpack(v, sign, &mut self.matrix);
        self.age += 1;
        if tracked.as_mut().is_some_and(|tracked| tracked.follow(&self.matrix, error, threads).is_none()) {
            (tracked, self.rest) = (None, if self.age == 1 { 3 } else { 0 });
        }
        let tracked = match tracked {
            Some(tracked) => tracked,
            None => {
                (self.age, self.rest) = (0, self.rest.saturating_sub(1));
                Tracked::of(&self.matrix, sign, threads)?
            }
        };

        let (n, first) = (self.matrix.nrows(), tracked.first_positive());

        let mut roots = tracked.vectors.subcols(first, tracked.values.len() - first).to_owned();
        for (k, value) in tracked.values[first..].iter().enumerate() {
            let root = value.sqrt();
            roots.col_as_slice_mut(k).iter_mut().for_each(|entry| *entry *= root);
        }
        outer_square(
            self.matrix.as_mut(),
            Accum::Replace,
            roots.as_ref(),
            threads.when(n * n * roots.ncols() > 1_000_000),
        );
        pack(&self.matrix, x);
        if tracked.sign < 0.0 {
            axpy(1.0, v, x);
        }
        self.tracked = (!tracked.other_values.is_empty()).then_some(tracked);
        Some(())
    }
}

impl Tracked {
    /// `matrix` is `sign` times the one to project.
    fn of(matrix: &Mat<f64>, sign: f64, threads: Threads) -> Option<Self> {
        let n = matrix.nrows();
        let (mut values, vectors) = eigenpairs_on(matrix.as_ref(), threads.when(n >= 300))?;
        let flips = values[n / 2] > 0.0;
        let vectors = if flips { vectors.reverse_cols() } else { vectors.as_ref() };
        if flips {
            values = values.iter().rev().map(|value| -value).collect();
        }
        let rank = n - values.partition_point(|&value| value <= 0.0);
        // The margin holds those that may soon cross zero, and keeps the corrections' denominators from it.
        let count = (rank + 4 + rank / 8 + n / 50).min(n);
        let other = if n >= LEAST_ORDER && 5 * count <= 3 * n { n - count } else { 0 };
        Some(Self {
            sign: if flips { -sign } else { sign },
            values: values.split_off(other),
            vectors: vectors.subcols(other, n - other).to_owned(),
            other_values: values,
            others: vectors.subcols(0, other).to_owned(),
        })
    }

    fn first_positive(&self) -> usize {
        self.values.partition_point(|&value| value <= 0.0)
    }

    /// Sweeps until the residual is within `error`, if that is quicker than a full decomposition.
    fn follow(&mut self, matrix: &Mat<f64>, error: f64, threads: Threads) -> Option<()> {
        let (n, k) = self.vectors.shape();
        let threads = threads.when(n * n * k > 500_000);
        let image = product(matrix.as_ref(), self.vectors.as_ref(), threads);
        let within = product(self.vectors.transpose(), image.as_ref(), threads);
        self.values.iter_mut().enumerate().for_each(|(j, value)| *value = within[(j, j)]);
        let mut residual = image;
        multiply_scaled(residual.as_mut(), Accum::Add, -1.0, self.vectors.as_ref(), within.as_ref(), threads);
        let mut last = residual.norm_l2();
        for left in (0..(n / (2 * k)).clamp(1, 8)).rev() {
            residual = self.sweep(matrix, &residual, threads)?;
            // With the margin used up, more may have crossed zero.
            let first = Some(self.first_positive()).filter(|&first| first >= 2)?;
            let size = residual.subcols(first, k - first).norm_l2();
            if size <= error {
                return Some(());
            }
            (size * (size / last).powi(left as i32) <= error).then_some(())?;
            last = size;
        }
        None
    }

    /// Returns the new residual.
    fn sweep(&mut self, matrix: &Mat<f64>, residual: &Mat<f64>, threads: Threads) -> Option<Mat<f64>> {
        let mut turns = product(self.others.transpose(), residual.as_ref(), threads);
        for (j, value) in self.values.iter().enumerate() {
            // Close eigenvalues would call for a turn that is beyond first order.
            let least = residual.col(j).norm_l2() + f64::MIN_POSITIVE;
            turns
                .col_as_slice_mut(j)
                .iter_mut()
                .zip(&self.other_values)
                .for_each(|(turn, other)| *turn /= (value - other).max(least));
        }
        multiply_scaled(
            self.vectors.as_mut(),
            Accum::Add,
            1.0,
            self.others.as_ref(),
            turns.as_ref(),
            threads,
        );

        let k = self.values.len();
        let mut gram = Mat::zeros(k, k);
        outer_square(gram.as_mut(), Accum::Replace, self.vectors.transpose(), threads);
        Cholesky::new(k).factor(gram.as_mut(), Threads::ONE).then_some(())?;
        let mut inverse = Mat::identity(k, k);
        divide_lower(gram.as_ref(), inverse.as_mut(), Threads::ONE);
        let basis = product(self.vectors.as_ref(), inverse.transpose(), threads);

        let image = product(matrix.as_ref(), basis.as_ref(), threads);
        let rotation;
        (self.values, rotation) = eigenpairs(product(basis.transpose(), image.as_ref(), threads).as_ref())?;
        self.vectors = product(basis.as_ref(), rotation.as_ref(), threads);
        let mut residual = product(image.as_ref(), rotation.as_ref(), threads);
        (0..k)
            .for_each(|j| axpy(-self.values[j], self.vectors.col_as_slice(j), residual.col_as_slice_mut(j)));
        Some(residual)
    }
}
