//! The dense Schur matrix and its factor L, wherever they are held.

use faer::MatMut;
use sdp_linalg::dense::{Cholesky, Kernels, single, solve_lower_on, solve_lower_transposed_on};
use sdp_linalg::real::Real;
use sdp_linalg::sparse::SparseRows;
use sdp_linalg::{Threads, alarm};
use sdp_model::{Result, StandardForm};

use crate::schur::{Scalings, Schur};

/// The operations that `ipm` needs. Vectors are in the matrix's own [`order`](Self::order).
pub trait SchurMatrix<T = f64>: Send {
    /// The problem's row behind each of its rows.
    fn order(&self) -> &[usize];

    /// Computes it afresh. False if there is no time to do that and to factor it.
    fn assemble(&mut self, scaling: &Scalings<'_, T>) -> bool;

    /// Its diagonal.
    fn diagonal(&mut self) -> Vec<f64>;

    /// Adds w² f fᵀ for each of the `vectors` f and its weight w.
    fn add_squares(&mut self, vectors: &SparseRows, weights: &[f64]);

    /// Overwrites it with its Cholesky factor L, after multiplying its diagonal by 1 + `regularization`. On failure it must be
    /// assembled again.
    fn factor(&mut self, regularization: f64) -> bool;

    /// Factors it in single precision. Returns the least ratio of a squared pivot to its diagonal entry, or 0 on failure.
    fn factor_in_single(&mut self) -> f64;

    /// `columns ← L⁻¹ columns`.
    fn divide(&mut self, columns: MatMut<'_, T>);

    /// `values ← L⁻¹ values`, or with Lᵀ.
    fn solve(&mut self, values: &mut [T], is_transposed: bool);
}

/// A Schur matrix in this process's memory.
pub(crate) struct Local<T: Real = f64> {
    pub schur: Schur<T>,
    cholesky: Cholesky,
    threads: Threads,
}

impl<T: Kernels> Local<T> {
    pub fn new(form: &StandardForm, threads: Threads) -> Result<Self> {
        Ok(Self { schur: Schur::new(form, threads)?, cholesky: Cholesky::new(form.rows()), threads })
    }

    pub fn has_time(&self) -> bool {
        alarm::has_time_for_work((self.order().len() as f64).powi(3) / 3.0, self.threads)
    }
}

impl<T: Kernels> SchurMatrix<T> for Local<T> {
    fn order(&self) -> &[usize] {
        self.schur.order()
    }

    fn assemble(&mut self, scaling: &Scalings<'_, T>) -> bool {
        self.has_time().then(|| self.schur.assemble_some(scaling, self.threads)).is_some()
            && !alarm::has_rung()
    }

    fn diagonal(&mut self) -> Vec<f64> {
        self.schur.diagonal()
    }

    fn add_squares(&mut self, vectors: &SparseRows, weights: &[f64]) {
        self.schur.add_squares(vectors, weights, self.threads);
    }

    fn factor(&mut self, regularization: f64) -> bool {
        self.schur.regularize(regularization);
        T::factor(&mut self.cholesky, self.schur.lower_mut(), true, self.threads)
    }

    fn factor_in_single(&mut self) -> f64 {
        let (diagonal, threads) = (self.diagonal(), self.threads);
        (&mut self.schur as &mut dyn std::any::Any).downcast_mut::<Schur>().map_or(0.0, |schur| {
            schur.factor_in_single(&diagonal, threads, &mut |lower| single::factor(lower, threads))
        })
    }

    fn divide(&mut self, columns: MatMut<'_, T>) {
        T::divide_lower(self.schur.lower(), columns, self.threads);
    }

    fn solve(&mut self, values: &mut [T], is_transposed: bool) {
        if is_transposed {
            solve_lower_transposed_on(self.schur.lower(), values, self.threads)
        } else {
            solve_lower_on(self.schur.lower(), values, self.threads)
        }
    }
}
