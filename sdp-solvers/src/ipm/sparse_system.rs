//! The linear system of [`System`](super::system::System), as one sparse quasi-definite matrix.
//!
//! The free unknowns and the long columns border the Schur matrix, and a minimum-degree order decides what is eliminated first. So a
//! tall regression costs a dense factor of the order of its features, however it was written.

use sdp_linalg::dense::{Kernels, REGULARIZATIONS};
use sdp_linalg::memory::ensure_room;
use sdp_linalg::real::Real;
use sdp_linalg::sparse::{Ordering, QuasiDefinite};
use sdp_linalg::{Threads, alarm};
use sdp_model::internal::methods::*;
use sdp_model::{Result, StandardForm};

use crate::schur::{Coupling, Scalings, SparseSchur};

/// The least pivot of a row or a free unknown that is eliminated before its neighbours, with X and y of equal size. It is about the
/// root of the rounding unit: a larger one changes the equations more, and a smaller one swamps more digits of the neighbours' pivots.
const FLOOR: f64 = 1e-8;

/// The same for a column of a cone. Its own pivot is never zero, and ΔX is computed with that, so it is changed less.
const FLOOR_OF_A_CONE: f64 = 1e-12;

pub(crate) struct SparseSystem<T: Real = f64> {
    schur: SparseSchur<T>,
    factor: QuasiDefinite<T>,
    /// The order of the border, which the rows follow, and the places in it of the free unknowns.
    border: usize,
    free: Vec<usize>,
    floors: Vec<f64>,
    /// The entry of `REGULARIZATIONS` that the last factorisation needed.
    level: usize,
    scratch: Vec<T>,
}

impl<T: Kernels> SparseSystem<T> {
    /// `diagonal` lists the second-order blocks whose scaling is a diagonal. `None` if the matrix or its factor is so full that a dense one is quicker.
    pub fn new(form: &StandardForm, diagonal: &[usize], threads: Threads) -> Result<Option<Self>> {
        let Some(coupling) = Coupling::with_diagonal_blocks(form, diagonal) else { return Ok(None) };
        let (m, order) = (form.rows(), coupling.order());
        let doubles = (size_of::<T>() / size_of::<f64>()) as f64;
        ensure_room(6.0 * doubles * coupling.pairs(), || {
            format!("the sparse Schur matrix of {m} constraints")
        })?;
        let dense_work = Coupling::dense_work(m + form.free_indices().count()) + 200.0 * coupling.pairs();
        let schur = SparseSchur::new(form, coupling, threads);
        let (border, free) = schur.border();
        let ordering = Ordering::within(order, &schur.positions, f64::INFINITY);
        let Some(factor) = ordering
            .filter(|ordering| schur.coupling().work(ordering) < dense_work)
            .and_then(|ordering| QuasiDefinite::new(ordering, &schur.positions, border, threads))
        else {
            return Ok(None);
        };
        ensure_room(1.5 * doubles * factor.entries() as f64, || {
            format!("the sparse Schur factor of {m} constraints")
        })?;
        Ok(Some(Self {
            schur,
            factor,
            border,
            free,
            floors: vec![0.0; order],
            level: 0,
            scratch: vec![T::ZERO; order],
        }))
    }

    /// Factors the system for the cones' scaling. `ratio` is that of the sizes of X and y.
    pub fn factor(&mut self, scaling: &Scalings<'_, T>, ratio: f64) -> bool {
        self.schur.assemble(scaling);
        let (floors, floor) = (&mut self.floors, FLOOR * T::FINENESS.sqrt());
        floors[self.border..].fill(floor * ratio);
        floors[..self.border].fill(FLOOR_OF_A_CONE * T::FINENESS.sqrt() / ratio);
        self.free.iter().for_each(|&place| floors[place] = floor / ratio);
        let mut factor = |regularization: f64| {
            self.factor.factor(&self.schur.values, floors, regularization * T::FINENESS)
        };
        let level = (self.level.saturating_sub(1)..REGULARIZATIONS.len())
            .find(|&level| !alarm::has_rung() && factor(REGULARIZATIONS[level]));
        level.map(|level| self.level = level).is_some()
    }

    /// Turns h and g, one after the other, into Δy and Δx.
    pub fn solve(&mut self, values: &mut [T]) {
        let (h, g) = values.split_at_mut(values.len() - self.free.len());
        let all = &mut self.scratch;
        all.fill(T::ZERO);
        all[self.border..][..h.len()].copy_from_slice(h);
        self.free.iter().zip(&*g).for_each(|(&place, &g)| all[place] = g);
        self.factor.solve(all);
        h.copy_from_slice(&all[self.border..][..h.len()]);
        self.free.iter().zip(g).for_each(|(&place, dx)| *dx = all[place]);
    }
}
