//! The Schur matrix as rank 0's `ipm` sees it.

use faer::MatMut;
use sdp_linalg::sparse::SparseRows;
use sdp_linalg::{Threads, alarm};
use sdp_model::internal::methods::*;
use sdp_model::{Result, StandardForm};
use sdp_solvers::internal::{Scalings, SchurMatrix};

use crate::share::{Order, Share};
use crate::wire;
use crate::world::World;

pub struct Distributed {
    world: World,
    share: Share,
}

impl Distributed {
    pub fn new(world: &World, form: &StandardForm, threads: usize) -> Result<Self> {
        // The two scalings as they arrive and as matrices, each thread's scratch, and the rows in their several forms.
        let other = (4.0 + 3.0 * threads.min(world.machine.cores) as f64) * form.dense_size()
            + 20.0 * form.nonzeros() as f64;
        let (rows, message) = (form.rows(), wire::pack_rows(form));
        Order::Begin { rows, threads }.give(world);
        Ok(Self { world: world.clone(), share: Share::new(world, rows, threads, message, other)? })
    }

    /// ScaLAPACK takes no empty matrix, and there is nothing to do to one.
    fn all_do(&mut self, order: Order) -> bool {
        self.order().is_empty() || {
            order.give(&self.world);
            self.share.obey(order)
        }
    }
}

impl Drop for Distributed {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            Order::End.give(&self.world);
        }
    }
}

impl SchurMatrix for Distributed {
    fn order(&self) -> &[usize] {
        self.share.schur.order()
    }

    fn assemble(&mut self, scaling: &Scalings<'_>) -> bool {
        wire::pack_scalings(scaling, self.share.cones.len(), &mut self.share.message);
        let (work, cores) =
            ((self.order().len() as f64).powi(3) / 3.0, self.world.size * self.world.machine.cores);
        alarm::has_time_for_work(work, Threads::new(cores))
            && self.all_do(Order::Assemble)
            && !alarm::has_rung()
    }

    fn diagonal(&mut self) -> Vec<f64> {
        self.share.message.clear();
        self.all_do(Order::Diagonal);
        self.share.message.clone()
    }

    fn add_squares(&mut self, vectors: &SparseRows, weights: &[f64]) {
        wire::pack_vectors(vectors, weights, &mut self.share.message);
        self.all_do(Order::AddSquares);
    }

    fn factor(&mut self, regularization: f64) -> bool {
        self.all_do(Order::Factor { regularization })
    }

    fn factor_in_single(&mut self) -> f64 {
        self.all_do(Order::FactorInSingle);
        self.share.message.iter().copied().fold(1.0, f64::min)
    }

    fn divide(&mut self, mut columns: MatMut<'_, f64>) {
        let (m, block) = (columns.nrows(), self.share.axes[1].block);
        for first in (0..columns.ncols()).step_by(block) {
            let count = block.min(columns.ncols() - first);
            let mut part = columns.as_mut().subcols_mut(first, count);
            self.share.message = part.as_ref().col_iter().flat_map(|column| column.iter().copied()).collect();
            self.all_do(Order::Divide { is_transposed: false });
            part.copy_from(faer::MatRef::from_column_major_slice(&self.share.message, m, count));
        }
    }

    fn solve(&mut self, values: &mut [f64], is_transposed: bool) {
        values.clone_into(&mut self.share.message);
        self.all_do(Order::Divide { is_transposed });
        values.copy_from_slice(&self.share.message);
    }
}
