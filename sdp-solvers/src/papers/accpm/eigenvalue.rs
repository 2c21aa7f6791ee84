//! The reduction of section 5.1, and the cuts that it yields.
//!
//! With tr X = τ, the optimum is the maximum of bᵀy + τ λmin(C − Aᵀy). With only tr X ≤ τ, a spare
//! direction in which all the data are zero takes up the rest. The unknowns are u = (y, z), where τ z is the value.

use faer::{Mat, MatRef};
use sdp_linalg::gram::RowSpace;
use sdp_model::internal::methods::*;
use sdp_model::{Block, Result, StandardForm};

use super::cut::{Cut, packed_entries};
use sdp_linalg::Threads;
use sdp_linalg::dense::{column, product};
use sdp_linalg::simd::{axpy, dot};

/// The first bound on the trace, over that of a multiple of I with the least possible norm. A generous one slows every step.
const FIRST_BOUND: f64 = 4.0;

pub(super) struct Reduction<'a> {
    pub form: &'a StandardForm,
    pub rows: RowSpace,
    /// τ.
    pub trace: f64,
    /// Whether τ is a bound of our own choice, which may be raised.
    pub is_guessed: bool,
    /// The weights that combine the rows into the identity, if the rows fix the trace.
    pub identity_weights: Option<Vec<f64>>,
    /// Where each block starts in a vector over all of them, and where they end.
    pub starts: Vec<usize>,
}

impl<'a> Reduction<'a> {
    pub fn new(form: &'a StandardForm, trace_bound: Option<f64>, threads: Threads) -> Result<Self> {
        let rows = form.row_space(threads)?;
        let identity_weights = rows.weights_of(form.matrix(), form.pattern().identity());
        let trace = identity_weights.as_ref().map(|weights| dot(weights, form.rhs())).or(trace_bound);
        let mut starts = vec![0];
        form.cones().iter().for_each(|cone| starts.push(starts[starts.len() - 1] + cone.order()));
        // No feasible X has a trace below the norm of the least solution of the rows.
        let guess = || {
            let least = rows.least_shift(form.matrix(), form.rhs().to_vec());
            let norm = form.pattern().norm(least.into_iter().enumerate());
            FIRST_BOUND
                * (starts[starts.len() - 1].max(1) as f64).sqrt()
                * if norm > 0.0 { norm } else { 1.0 }
        };
        let (is_guessed, trace) = (trace.is_none(), trace.unwrap_or_else(guess));
        Ok(Self { form, rows, trace, is_guessed, identity_weights, starts })
    }

    /// No X has an objective above τ times this.
    pub fn ceiling(&self) -> f64 {
        self.form.pattern().spectral_bounds(self.form.cost()).1.max(0.0)
    }

    pub fn has_spare(&self) -> bool {
        self.identity_weights.is_none()
    }

    /// The cut Qᵀ(C − Aᵀy)Q + (bᵀy / τ − z) I ⪰ 0, for orthonormal rows of Qᵀ.
    pub fn cut(&self, transposed: &Mat<f64>) -> Cut {
        let (form, order) = (self.form, transposed.nrows());
        let (m, entries) = (form.rows(), packed_entries(order).collect::<Vec<_>>());
        let mut half = Mat::zeros(order, order);
        let mut compressed = |matrix: &mut dyn Iterator<Item = sdp_model::Entry>| -> Vec<f64> {
            half.fill(0.0);
            for entry in matrix {
                let [left, right] =
                    [entry.row, entry.col].map(|i| transposed.col_as_slice(self.starts[entry.block] + i));
                let value = if entry.row == entry.col { 0.5 * entry.value } else { entry.value };
                right
                    .iter()
                    .enumerate()
                    .for_each(|(j, right)| axpy(value * right, left, half.col_as_slice_mut(j)));
            }
            entries.iter().map(|&(i, j, factor)| factor * (half[(i, j)] + half[(j, i)])).collect()
        };
        let mut columns = Mat::from_fn(m + 1, entries.len(), |row, k| match entries[k] {
            (i, j, _) if i == j => form.rhs().get(row).map_or(1.0, |rhs| -rhs / self.trace),
            _ => 0.0,
        });
        for row in 0..m {
            compressed(&mut form.row_entries(row))
                .into_iter()
                .enumerate()
                .for_each(|(k, value)| columns[(row, k)] += value);
        }
        Cut { order, columns, constant: compressed(&mut form.cost_entries()) }
    }

    /// Adds F Fᵀ to the blocks of `x`, for an F whose rows run over all of them.
    pub fn add_square(&self, factor: MatRef<'_, f64>, x: &mut [Block]) {
        for (block, range) in x.iter_mut().zip(self.starts.windows(2)) {
            let own = factor.subrows(range[0], range[1] - range[0]);
            match block {
                Block::Matrix(matrix) => *matrix += product(own, own.transpose(), Threads::ONE),
                Block::Vector(vector) => (0..own.ncols()).for_each(|k| {
                    vector.iter_mut().zip(column(own, k)).for_each(|(sum, value)| *sum += value * value);
                }),
                _ => unreachable!("the blocks are dense"),
            }
        }
    }
}
