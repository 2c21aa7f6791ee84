//! The linear system of [`System`](super::system::System), where M is sparse.
//!
//! Eliminating the free unknowns would make it dense. So they are found by the method of multipliers: with a large ρ, solve (M + F ρ
//! Fᵀ) Δy = h − F Δx + F ρ g, add ρ (Fᵀ Δy − g) to Δx, and repeat a few times.

use sdp_linalg::Threads;
use sdp_linalg::memory::ensure_room;
use sdp_linalg::sparse::{Ordering, SparseCholesky};
use sdp_model::internal::methods::*;
use sdp_model::{Result, StandardForm};

use super::system::{conic_rows, typical_entry};
use crate::schur::{Coupling, Scaling, Scalings, SparseSchur};
use sdp_linalg::dense::REGULARIZATIONS;

pub(super) struct SparseSystem {
    schur: SparseSchur,
    cholesky: SparseCholesky,
    /// Where each block starts in the pattern.
    starts: Vec<usize>,
    /// The pattern's indices of the free unknowns, and ρ at every index.
    free: Vec<usize>,
    penalties: Vec<f64>,
    is_conic: Vec<bool>,
    /// Where each row's diagonal entry is.
    diagonal: Vec<usize>,
    rhs: Vec<f64>,
    dx: Vec<f64>,
}

impl SparseSystem {
    /// `None` if M or its factor is so full that a dense one is quicker.
    pub fn new(form: &StandardForm, free: &[usize], threads: Threads) -> Result<Option<Self>> {
        let Some(coupling) = Coupling::if_sparse(form) else { return Ok(None) };
        ensure_room(6.0 * coupling.pairs(), || {
            format!("the sparse Schur matrix of {} constraints", form.rows())
        })?;
        let (m, schur) = (form.rows(), SparseSchur::new(form, &coupling, threads));
        let ordering = Ordering::within(m, &schur.positions, f64::INFINITY)
            .filter(|ordering| coupling.work(ordering) < Coupling::dense_work(m) + 200.0 * coupling.pairs());
        let Some(cholesky) = ordering
            .and_then(|ordering| SparseCholesky::in_order(ordering, &schur.positions, false, threads))
        else {
            return Ok(None);
        };
        ensure_room(1.5 * cholesky.entries() as f64, || {
            format!("the sparse Schur factor of {m} constraints")
        })?;
        Ok(Some(Self {
            diagonal: (0..schur.positions.len())
                .filter(|&k| schur.positions[k].row == schur.positions[k].col)
                .collect(),
            starts: (0..form.cones().len()).map(|block| form.pattern().range(block).start).collect(),
            free: free.to_vec(),
            is_conic: conic_rows(form, free),
            penalties: vec![0.0; form.cost().len()],
            rhs: vec![0.0; m],
            dx: vec![0.0; free.len()],
            schur,
            cholesky,
        }))
    }

    /// Factors the system for the cones' scaling. False if no regularisation helps.
    pub fn factor(&mut self, scaling: &Scalings<'_>) -> bool {
        /// How far F ρ Fᵀ outweighs M. Each round of `solve` gains this factor, and M loses as many digits.
        const DOMINANCE: f64 = 1e4;

        self.schur.assemble(|block| scaling(block).expect("the block is not free"));
        self.schur.add_entries(|block, index| match scaling(block) {
            Some(Scaling::Diagonal(ratios, _)) => ratios[index - self.starts[block]],
            _ => 0.0,
        });
        if !self.free.is_empty() {
            let diagonal = |i: usize| self.schur.values[self.diagonal[i]];
            let typical = typical_entry((0..self.rhs.len()).map(diagonal));
            for &index in &self.free {
                let terms = self.schur.columns.row(index).iter().map(|(i, f)| {
                    f * f / if self.is_conic[i] && diagonal(i) > 0.0 { diagonal(i) } else { typical }
                });
                self.penalties[index] = DOMINANCE / terms.sum::<f64>();
            }
            self.schur.add_entries(|_, index| self.penalties[index]);
        }
        REGULARIZATIONS.into_iter().any(|regularization| {
            self.diagonal.iter().for_each(|&k| self.schur.values[k] *= 1.0 + regularization);
            self.cholesky.factor(&self.schur.values)
        })
    }

    /// Turns h and g, one after the other, into Δy and Δx.
    pub fn solve(&mut self, values: &mut [f64]) {
        let (h, g) = values.split_at_mut(self.rhs.len());
        self.rhs.copy_from_slice(h);
        self.dx.fill(0.0);
        for _ in 0..if self.free.is_empty() { 1 } else { 4 } {
            h.copy_from_slice(&self.rhs);
            for ((&index, g), dx) in self.free.iter().zip(&*g).zip(&self.dx) {
                self.schur.columns.row(index).add_to(self.penalties[index] * g - dx, h);
            }
            self.cholesky.solve(h);
            for ((&index, g), dx) in self.free.iter().zip(&*g).zip(&mut self.dx) {
                *dx += self.penalties[index] * (self.schur.columns.row(index).dot(h) - g);
            }
        }
        g.copy_from_slice(&self.dx);
    }
}
