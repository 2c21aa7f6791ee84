//! A sparse factor of the slack plus a multiple of I. It bounds the least eigenvalue, and preconditions the trust region.

use sdp_linalg::Threads;
use sdp_linalg::lanczos::{Lanczos, Ritz};
use sdp_linalg::sparse::{Position, SparseCholesky};
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use super::layout::Layout;
use super::rows::Rows;

/// The factor by which a shift that was too small grows. A smaller one wastes factorisations, and a larger one steps of Lanczos.
const GROWTH: f64 = 8.0;

const MOST_STEPS: usize = 24;

pub(super) struct Shifted {
    cholesky: SparseCholesky,
    identity: Vec<f64>,
    /// The row of R behind each of its indices.
    places: Vec<u32>,
    lanczos: Lanczos,
    /// The shift of the factor, if there is one.
    shift: Option<f64>,
    /// The least eigenvalue that was last found.
    least: f64,
}

impl Shifted {
    /// If a solve is about as cheap as some dozen products with the slack.
    pub fn new(form: &StandardForm, layout: &Layout, threads: Threads) -> Option<Self> {
        const ENTRIES_FOR_A_POSITION: usize = 20;
        const OPERATIONS_FOR_A_POSITION: f64 = 5e4;
        let order =
            Some(layout.order()).filter(|&order| order >= 100 && 20 * form.cost().len() < order * order)?;
        let positions: Vec<Position> =
            Layout::new(form).ends(form).into_iter().map(|[row, col]| Position { row, col }).collect();
        let cholesky = SparseCholesky::within(
            order,
            &positions,
            OPERATIONS_FOR_A_POSITION * positions.len() as f64,
            threads,
        )
        .filter(|cholesky| cholesky.entries() <= ENTRIES_FOR_A_POSITION * positions.len())
        .filter(|cholesky| sdp_linalg::memory::has_room(2.0 * cholesky.entries() as f64))?;
        let (identity, lanczos) = (form.pattern().identity(), Lanczos::new(order, MOST_STEPS));
        Some(Self {
            cholesky,
            identity,
            places: layout.places.clone(),
            lanczos,
            shift: None,
            least: f64::NEG_INFINITY,
        })
    }

    pub fn is_factored(&self) -> bool {
        self.shift.is_some()
    }

    pub fn forget(&mut self) {
        self.shift = None;
    }

    /// Factors the matrix with these `values`, with the least shift from `first` on that allows it, and returns that.
    pub fn factor(&mut self, values: &[f64], first: f64) -> Option<f64> {
        let mut shift = first.max(f64::MIN_POSITIVE);
        self.shift = loop {
            let shifted: Vec<f64> =
                values.iter().zip(&self.identity).map(|(z, one)| z + shift * one).collect();
            if self.cholesky.factor(&shifted) {
                break Some(shift);
            }
            shift *= GROWTH;
            if !shift.is_finite() || sdp_linalg::alarm::has_rung() {
                break None;
            }
        };
        self.shift
    }

    /// A lower bound on the least eigenvalue of the slack with these `values`, which is probably within `accuracy` or a fifth of it.
    /// `guess` is its likely size.
    pub fn least(&mut self, values: &[f64], accuracy: f64, guess: f64) -> f64 {
        let first = guess.min(-2.0 * self.least).max(0.1 * accuracy);
        let Some(shift) = self.factor(values, first) else { return f64::NEG_INFINITY };
        // The least eigenvalue of −(Z + shift I)⁻¹ stands apart from the others.
        let Self { cholesky, lanczos, .. } = self;
        let bounds = |Ritz { value, residual }| [value - residual, value].map(|value| -1.0 / value - shift);
        let is_enough = |ritz: Ritz| {
            let [low, high] = bounds(ritz);
            high - low <= (0.1 * accuracy).max(-0.2 * high)
        };
        let mut inverse = |vector: &[f64], out: &mut [f64]| {
            out.iter_mut().zip(vector).for_each(|(out, value)| *out = -value);
            cholesky.solve(out);
        };
        self.least = bounds(lanczos.least(&mut inverse, &is_enough))[0].min(0.0);
        self.least
    }

    /// The unit eigenvector of that eigenvalue, by the rows of R.
    pub fn least_vector(&self) -> Vec<f64> {
        let mut vector = vec![0.0; self.places.len()];
        self.places
            .iter()
            .zip(self.lanczos.least_vector())
            .for_each(|(&i, value)| vector[i as usize] = value);
        vector
    }

    /// `rows ← (Z + shift I)⁻¹ rows`.
    pub fn solve(&mut self, rows: &mut Rows) {
        self.cholesky.solve_rows(&mut rows.values, &self.places);
    }
}
