//! The linear system behind every direction, where F holds the columns of the free unknowns:
//!
//! ```text
//! M Δy + F Δx = h
//! Fᵀ Δy       = g
//! ```
//!
//! M alone may be singular. Adding F ρ times the second equation to the first changes no solution
//! and makes it definite. What is left for Δx is then definite too.

use faer::{Accum, Mat};
use sdp_linalg::memory::ensure_room;
use sdp_model::internal::methods::*;
use sdp_model::{Result, StandardForm};

use super::cones::Cones;
use super::matrix::{Local, SchurMatrix};
use crate::schur::Scalings;
use sdp_linalg::Threads;
use sdp_linalg::dense::{Cholesky, Kernels, REGULARIZATIONS, column, solve_lower, solve_lower_transposed};
use sdp_linalg::real::Real;
use sdp_linalg::simd::{add_terms, axpy, dot, vectorized};
use sdp_linalg::sparse::SparseRows;

/// The orders at which single precision is tried. Below them, converting costs as much as it saves.
const ROWS_FOR_SINGLE: std::ops::RangeFrom<usize> = 1500..;

/// Which rows count in the choice of ρ. A loose bound's row doesn't: its huge diagonal entry would make ρ vanish.
pub(super) fn conic_rows(form: &StandardForm, free: &[usize]) -> Vec<bool> {
    const LEAST_ENTRY: f64 = 1e-3;
    let matters =
        |(index, value): (usize, f64)| value.abs() >= LEAST_ENTRY && free.binary_search(&index).is_err();
    form.matrix().iter().map(|row| row.iter().any(matters)).collect()
}

/// The largest diagonal entry of M, or 1 if no row touches a cone.
pub(super) fn typical_entry(diagonal: impl Iterator<Item = f64>) -> f64 {
    let most = diagonal.fold(0.0, f64::max);
    if most > 0.0 { most.max(f64::MIN_POSITIVE.sqrt()) } else { 1.0 }
}

pub(crate) struct System<T: Real = f64, M: ?Sized = Local<T>> {
    matrix: Box<M>,
    cholesky: Cholesky,
    /// The entry of `REGULARIZATIONS` to try first.
    level: usize,
    /// The least relative pivot of the last factor in single precision, and 0 before the first. `None` once single precision is given
    /// up.
    single_pivot: Option<f64>,
    /// The columns of F, with their entries in the Schur matrix's order.
    free_columns: SparseRows,
    /// Whether each row, in that order, counts in the choice of ρ.
    is_conic: Vec<bool>,
    /// √ρ for each free unknown.
    weights: Vec<f64>,
    /// L⁻¹ F √ρ, where L is the factor of M + F ρ Fᵀ.
    reduced: Mat<T>,
    /// The factor of `reduced`ᵀ · `reduced`.
    free_factor: Mat<T>,
    permuted: Vec<T>,
    threads: Threads,
}

impl<T: Kernels> System<T> {
    /// `free` lists the pattern's indices of the free unknowns, ascending.
    pub fn new(form: &StandardForm, free: &[usize], threads: Threads) -> Result<Self> {
        let (m, f) = (form.rows(), free.len());
        ensure_room((m + 2 * f) as f64 * (m + f) as f64, || {
            format!("Newton's equations for {m} constraints")
        })?;
        Self::around(Box::new(Local::new(form, threads)?), form, free, threads)
    }
}

impl<T: Kernels, M: SchurMatrix<T> + ?Sized> System<T, M> {
    pub fn around(matrix: Box<M>, form: &StandardForm, free: &[usize], threads: Threads) -> Result<Self> {
        let (m, f) = (form.rows(), free.len());
        ensure_room(f as f64 * (m + f) as f64, || format!("Newton's equations for {f} free unknowns"))?;
        let mut free_rows = SparseRows::new(f);
        for &i in matrix.order() {
            let span = free.first().zip(free.last()).map_or(0..0, |(&first, &last)| first..last + 1);
            let entries = form.matrix().row(i).within(span).iter();
            free_rows
                .push(entries.filter_map(|(index, value)| Some((free.binary_search(&index).ok()?, value))));
        }
        let is_conic = conic_rows(form, free);
        Ok(Self {
            is_conic: matrix.order().iter().map(|&i| is_conic[i]).collect(),
            matrix,
            cholesky: Cholesky::new(f),
            level: 0,
            single_pivot: (f == 0 && ROWS_FOR_SINGLE.contains(&m)).then_some(0.0),
            free_columns: free_rows.transposed(),
            weights: vec![1.0; f],
            reduced: T::zeros(m, f),
            free_factor: T::zeros(f, f),
            permuted: vec![T::ZERO; m],
            threads,
        })
    }

    /// The problem's row behind each row of M.
    pub fn order(&self) -> &[usize] {
        self.matrix.order()
    }

    /// Factors the system for the cones' scaling. False if no regularisation helps.
    pub fn factor(&mut self, scaling: &Scalings<'_, T>) -> bool {
        self.regularize_and_factor(|matrix| matrix.assemble(scaling))
    }

    /// The same, in single precision while the pivots allow. Refinement makes up the rest.
    pub fn factor_quickly(&mut self, scaling: &Scalings<'_, T>) -> bool {
        /// With a smaller relative squared pivot, a factor in single precision is too inexact for refinement to repair.
        const LEAST_PIVOT: f64 = 3e-3;
        let Some(last) = self.single_pivot.take() else { return self.factor(scaling) };
        let pivot = if self.matrix.assemble(scaling) { self.matrix.factor_in_single() } else { 0.0 };
        // If the pivot shrank by the same factor again, the next factor in single precision would fail.
        self.single_pivot = (pivot * (pivot / last).min(1.0) > LEAST_PIVOT).then_some(pivot);
        pivot > LEAST_PIVOT || self.factor(scaling)
    }

    fn regularize_and_factor(&mut self, fill: impl Fn(&mut M) -> bool) -> bool {
        // It starts at the last regularisation that was needed, or just below if that worked at once. The least one is harmless.
        let first = self.level;
        for (level, regularization) in REGULARIZATIONS.into_iter().enumerate().skip(first) {
            self.level = if level == first && level > 1 { level - 1 } else { level };
            if !fill(&mut self.matrix) {
                return false;
            } else if self.try_factor(regularization * T::FINENESS) {
                return true;
            }
        }
        false
    }

    fn try_factor(&mut self, regularization: f64) -> bool {
        if self.weights.is_empty() {
            return self.matrix.factor(regularization);
        }
        self.weigh_free_columns();
        self.matrix.add_squares(&self.free_columns, &self.weights);
        if !self.matrix.factor(regularization) {
            return false;
        }
        self.matrix.divide(self.reduced.as_mut());
        let mut lower = self.free_factor.as_mut();
        T::outer_square(lower.as_mut(), Accum::Replace, self.reduced.transpose(), self.threads);
        (0..lower.nrows()).for_each(|i| lower[(i, i)] = lower[(i, i)] + lower[(i, i)].scaled(regularization));
        T::factor(&mut self.cholesky, lower, true, self.threads)
    }

    /// Chooses each ρ so that its column adds about as much to the diagonal as is there.
    fn weigh_free_columns(&mut self) {
        let diagonal = self.matrix.diagonal();
        let typical = typical_entry(diagonal.iter().copied());
        for (k, weight) in self.weights.iter_mut().enumerate() {
            let (column, out) = (self.free_columns.row(k), self.reduced.col_as_slice_mut(k));
            let conic = column.iter().filter(|&(i, _)| self.is_conic[i] && diagonal[i] > 0.0);
            let share: f64 = conic.map(|(i, f)| f * f / diagonal[i]).sum();
            *weight =
                if share > 0.0 { share.recip() } else { typical / dot(column.values, column.values) }.sqrt();
            out.fill(T::ZERO);
            column.add_to((*weight).into(), out);
        }
    }

    /// Turns h and g, one after the other, into Δy and Δx.
    pub fn solve(&mut self, values: &mut [T]) {
        let (h, g) = values.split_at_mut(self.permuted.len());
        let Self { matrix, permuted, reduced, weights, free_factor, .. } = self;
        permuted.iter_mut().zip(matrix.order()).for_each(|(out, &i)| *out = h[i]);
        matrix.solve(permuted, false);
        vectorized(
            #[inline(always)]
            || {
                let columns = || (0..reduced.ncols()).map(|k| reduced.col_as_slice(k));
                g.iter_mut().zip(&*weights).for_each(|(g, &weight)| *g = g.scaled(weight));
                add_terms(g.iter().copied().zip(columns()), permuted);
                for (g, column) in g.iter_mut().zip(columns()) {
                    *g = dot(column, permuted) - *g;
                }
                solve_lower(free_factor.as_ref(), g);
                solve_lower_transposed(free_factor.as_ref(), g);
                add_terms(g.iter().map(|&dx| -dx).zip(columns()), permuted);
                g.iter_mut().zip(&*weights).for_each(|(dx, &weight)| *dx = dx.scaled(weight));
            },
        );
        matrix.solve(permuted, true);
        permuted.iter().zip(matrix.order()).for_each(|(&value, &i)| h[i] = value);
    }
}

/// For a method that builds M in parts.
impl System {
    /// Adds the `chosen` blocks' terms to the lower triangle of `sum`. This overwrites the factor.
    pub fn add_blocks(
        &mut self,
        cones: &Cones<'_>,
        chosen: impl Fn(usize) -> bool + Sync,
        sum: &mut Mat<f64>,
    ) {
        self.matrix
            .schur
            .assemble_some(|block| chosen(block).then(|| Some(cones.get(block)?.scaling()))?, self.threads);
        (0..sum.ncols()).for_each(|j| {
            axpy(1.0, &column(self.matrix.schur.lower(), j)[j..], &mut sum.col_as_slice_mut(j)[j..])
        });
    }

    /// Factors the system with a given M. Unless that `is_whole`, it must clearly have full rank.
    pub fn factor_matrix(&mut self, matrix: &Mat<f64>, is_whole: bool) -> bool {
        const LEAST_PIVOT: f64 = 1e-12;
        let fill = |local: &mut Local| {
            local.schur.lower_mut().copy_from_triangular_lower(matrix);
            local.has_time()
        };
        if is_whole {
            return self.regularize_and_factor(fill);
        }
        fill(&mut self.matrix);
        self.try_factor(0.0)
            && (0..matrix.nrows())
                .all(|i| self.matrix.schur.lower()[(i, i)].powi(2) > LEAST_PIVOT * matrix[(i, i)])
    }

    /// Adds `roots · rootsᵀ` to the factored M of a problem without free unknowns.
    pub fn update_factor(&mut self, roots: Mat<f64>) {
        sdp_linalg::dense::update_factor(self.matrix.schur.lower_mut(), roots);
    }
}
