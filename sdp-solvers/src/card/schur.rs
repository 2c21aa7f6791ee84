//! The dense Schur matrix on the card.

use std::ops::Range;

use faer::MatMut;
use sdp_gpu::{Card, Matrix, Op, Pair, Traces};
use sdp_linalg::alarm;
use sdp_linalg::sparse::SparseRows;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use super::psd::Sides;
use crate::ipm::matrix::SchurMatrix;
use crate::schur::{Scaling, Scalings, parts_by_block};

pub(super) struct Schur {
    order: Vec<usize>,
    lower: Matrix,
    vector: Matrix,
    /// The semidefinite blocks, and their share.
    matrix_blocks: Vec<usize>,
    traces: Traces,
    /// The other blocks, each with its range of `columns`, which are those of A.
    vector_blocks: Vec<(usize, Range<usize>)>,
    columns: SparseRows,
}

impl Schur {
    pub fn new(card: &Card, form: &StandardForm) -> Self {
        let (m, pattern, cones) = (form.rows(), form.pattern(), form.cones());
        // Neighbouring threads then have rows of about the same length.
        let mut order: Vec<usize> = (0..m).collect();
        sdp_linalg::sort::by_key(&mut order, |&i| std::cmp::Reverse(form.matrix().row(i).indices.len()));
        let (matrix_blocks, others): (Vec<usize>, Vec<usize>) =
            (0..cones.len()).partition(|&block| cones[block].is_matrix());
        let mut parts = parts_by_block(form, order.iter().copied());
        let pieces =
            matrix_blocks.iter().map(|&block| (cones[block].order(), std::mem::take(&mut parts[block])));
        let traces = Traces::new(card, m, pieces.collect(), pattern.positions());

        let mut rows = SparseRows::new(form.cost().len());
        let is_of_a_vector = |&(index, _): &(usize, f64)| !cones[pattern.block_of(index)].is_matrix();
        order.iter().for_each(|&i| rows.push(form.matrix().row(i).iter().filter(is_of_a_vector)));
        Self {
            order,
            lower: Matrix::zeros(card, m, m),
            vector: Matrix::zeros(card, m, 1),
            matrix_blocks,
            traces,
            vector_blocks: others.into_iter().map(|block| (block, pattern.range(block))).collect(),
            columns: rows.transposed(),
        }
    }

    /// The vector blocks' share as Σ w a aᵀ: a column of A for each entry of a diagonal, and A r for each outer product r rᵀ.
    fn terms(&self, scaling: &Scalings<'_>) -> (SparseRows, Vec<f64>) {
        let (mut terms, mut weights) = (SparseRows::new(self.order.len()), Vec::new());
        for (block, range) in &self.vector_blocks {
            let Some(Scaling::Diagonal(diagonal, outer)) = scaling(*block) else { continue };
            let columns = || range.clone().map(|index| self.columns.row(index).iter());
            for (column, &weight) in columns().zip(diagonal).filter(|(_, weight)| **weight != 0.0) {
                terms.push(column);
                weights.push(weight);
            }
            for root in outer.unwrap_or_default().chunks(diagonal.len()) {
                let products =
                    columns().zip(root).flat_map(|(column, r)| column.map(move |(i, a)| (i, r * a)));
                let mut entries: Vec<(usize, f64)> = products.collect();
                sdp_linalg::sort::by_key(&mut entries, |entry| entry.0);
                let sums = entries.chunk_by(|a, b| a.0 == b.0);
                terms.push(sums.map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum())));
                weights.push(1.0);
            }
        }
        (terms, weights)
    }
}

impl SchurMatrix for Schur {
    fn order(&self) -> &[usize] {
        &self.order
    }

    fn assemble(&mut self, scaling: &Scalings<'_>) -> bool {
        let pair = |&block: &usize| match scaling(block) {
            Some(Scaling::Kronecker(u, v)) => Pair::OnHost([u.as_ref(), v.as_ref()]),
            Some(Scaling::Resident(own))
                if let Some(Sides { x, z_inverse }) = (own as &dyn std::any::Any).downcast_ref() =>
            {
                Pair::OnCard([x, z_inverse])
            }
            _ => unreachable!("the block is semidefinite"),
        };
        self.lower.clear();
        self.traces.add_to(&mut self.lower, &self.matrix_blocks.iter().map(pair).collect::<Vec<_>>());
        let (terms, weights) = self.terms(scaling);
        self.lower.add_squares(&terms, &weights);
        !alarm::has_rung() && self.lower.card().fault().is_none()
    }

    fn diagonal(&mut self) -> Vec<f64> {
        self.lower.diagonal()
    }

    fn add_squares(&mut self, vectors: &SparseRows, weights: &[f64]) {
        self.lower.add_squares(vectors, &weights.iter().map(|weight| weight * weight).collect::<Vec<_>>());
    }

    fn factor(&mut self, regularization: f64) -> bool {
        self.lower.raise_diagonal(regularization, 0.0);
        self.lower.factor()
    }

    /// The cards that are made for this work are as quick in doubles.
    fn factor_in_single(&mut self) -> f64 {
        0.0
    }

    fn divide(&mut self, columns: MatMut<'_, f64>) {
        let mut copy = Matrix::of(self.lower.card(), columns.as_ref());
        copy.divide(Op::Plain(&self.lower));
        copy.copy_to(columns);
    }

    fn solve(&mut self, values: &mut [f64], is_transposed: bool) {
        self.vector.write(values);
        self.vector.divide(if is_transposed { Op::Transposed(&self.lower) } else { Op::Plain(&self.lower) });
        self.vector.read(values);
    }
}
