//! Dense matrices on the card.

use faer::{Accum, MatMut, MatRef};
use sdp_linalg::sparse::SparseRows;

use crate::card::{Array, Card, Lists};
use crate::cuda::Span;

/// A matrix or its transpose, as an operand.
#[derive(Clone, Copy)]
pub enum Op<M> {
    Plain(M),
    Transposed(M),
}

impl Op<&Matrix> {
    fn span(self) -> Op<Span> {
        match self {
            Self::Plain(matrix) => Op::Plain(matrix.span()),
            Self::Transposed(matrix) => Op::Transposed(matrix.span()),
        }
    }
}

pub struct Matrix {
    pub(crate) values: Array<f64>,
    rows: usize,
    cols: usize,
}

impl Matrix {
    pub fn zeros(card: &Card, rows: usize, cols: usize) -> Self {
        Self { values: Array::zeros(card, rows * cols), rows, cols }
    }

    pub fn of(card: &Card, matrix: MatRef<'_, f64>) -> Self {
        let (rows, cols) = matrix.shape();
        Self { values: Array::of(card, &by_columns(matrix).collect::<Vec<_>>()), rows, cols }
    }

    pub fn card(&self) -> &Card {
        &self.values.card
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn span(&self) -> Span {
        Span { address: self.values.address(), rows: self.rows, cols: self.cols }
    }

    /// Sets its entries, by columns.
    pub fn write(&mut self, values: &[f64]) {
        assert_eq!(values.len(), self.rows * self.cols);
        self.values.write(values);
    }

    /// Copies out its entries, by columns.
    pub fn read(&self, out: &mut [f64]) {
        self.values.read(out);
    }

    pub fn copy_to(&self, mut out: MatMut<'_, f64>) {
        if self.card().run(|cuda| cuda.read_matrix(self.span(), out.as_mut())).is_none() {
            out.fill(f64::NAN);
        }
    }

    pub fn clear(&mut self) {
        self.values.clear();
    }

    /// `self = α a + β b`.
    pub fn set_sum(&mut self, (alpha, a): (f64, &Self), (beta, b): (f64, Op<&Self>)) {
        self.card().run(|cuda| cuda.add(self.span(), (alpha, a.span()), (beta, b.span())));
    }

    /// `self += weight · other`.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.card().run(|cuda| cuda.add(self.span(), (1.0, self.span()), (weight, Op::Plain(other.span()))));
    }

    /// `self = a b`, or `self += a b`.
    pub fn multiply(&mut self, accum: Accum, a: Op<&Self>, b: Op<&Self>) {
        let beta = f64::from(accum == Accum::Add);
        self.card().run(|cuda| cuda.multiply(self.span(), beta, a.span(), b.span(), 1));
    }

    /// `self ← L⁻¹ self` for the lower triangle L of a matrix, or with Lᵀ.
    pub fn divide(&mut self, lower: Op<&Self>) {
        self.card().run(|cuda| cuda.divide(lower.span(), self.span()));
    }

    /// Overwrites the lower triangle with its Cholesky factor. False if it is not positive definite.
    pub fn factor(&mut self) -> bool {
        // cuSOLVER takes NaN for a positive pivot.
        self.card().run(|cuda| cuda.cholesky(self.span())) == Some(true)
            && self.diagonal().iter().all(|pivot| pivot.is_finite())
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let (mut diagonal, copy) = (vec![0.0; self.rows], Array::<f64>::zeros(self.card(), self.rows));
        self.card().launch_for_each("copy_diagonal", self.rows, &[self.values.address(), copy.address()]);
        copy.read(&mut diagonal);
        diagonal
    }

    /// Adds to each diagonal entry that `share` of itself, and a `shift`.
    pub fn raise_diagonal(&mut self, share: f64, shift: f64) {
        let arguments = [self.values.address(), share.to_bits(), shift.to_bits()];
        self.card().launch_for_each("raise_diagonal", self.rows, &arguments);
    }

    /// Adds w f fᵀ to the lower triangle, for each of the `vectors` f and its weight w.
    pub fn add_squares(&mut self, vectors: &SparseRows, weights: &[f64]) {
        if vectors.nonzeros() == 0 {
            return;
        }
        let card = self.card();
        let [vectors, users] =
            [vectors, &vectors.transposed()].map(|rows| Lists::of(card, rows.iter().map(|row| row.iter())));
        let weights = Array::of(card, weights);
        let arguments = [
            vectors.addresses(),
            users.addresses(),
            [weights.address(), self.rows as u64, self.values.address()],
        ];
        card.launch("add_squares", [self.rows, 1], arguments.as_flattened());
    }
}

pub(crate) fn by_columns(matrix: MatRef<'_, f64>) -> impl Iterator<Item = f64> {
    matrix.col_iter().flat_map(|column| column.iter().copied())
}
