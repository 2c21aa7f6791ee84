//! The parts of `ipm` that run on a GPU: its dense Schur matrix, and its large semidefinite blocks.
//!
//! Vectors on the pattern, the small blocks and the main loop stay on the processor.

mod psd;
mod schur;

use faer::Mat;
use sdp_gpu::{Card, Traces};
use sdp_linalg::Failure;
use sdp_model::internal::methods::*;
use sdp_model::{Error, Result, StandardForm};

use crate::ipm::cones::ConeState;
use crate::ipm::matrix::SchurMatrix;
use crate::ipm::site::{Accelerator, RESIDENT_ORDER};
use crate::schur::OuterRows;

/// The card, or why it can't be used.
pub(crate) fn open() -> Result<Box<dyn Accelerator>, String> {
    Ok(Box::new(Card::open().map_err(ToString::to_string)?))
}

impl Accelerator for Card {
    fn name(&self) -> &str {
        self.name()
    }

    fn ensure_room(&self, form: &StandardForm) -> Result<()> {
        /// The doubles that stay free for the libraries' workspaces.
        const HEADROOM: f64 = 1e8;
        let (m, free) = (form.rows() as f64, form.free_indices().count() as f64);
        let copies = |n: f64| if n < RESIDENT_ORDER as f64 { 2.0 } else { psd::MATRICES };
        let blocks: f64 = form.matrix_orders().map(|n| copies(n) * n * n).sum();
        let assembly = Traces::memory(form.matrix_orders().fold(0.0, f64::max), form.nonzeros() as f64);
        let (needed, room) = (m * (m + free) + blocks + assembly + HEADROOM, self.room());
        self.ensure_sound()?;
        let purpose = || format!("`ipm` on this problem ({form}), on a GPU with {:.1} GB free,", 8e-9 * room);
        if needed <= room {
            Ok(())
        } else {
            Err(Failure::NoRoom { purpose: purpose(), bytes: 8.0 * needed }.into())
        }
    }

    fn matrix(&self, form: &StandardForm) -> Box<dyn SchurMatrix> {
        Box::new(schur::Schur::new(self, form))
    }

    fn block(
        &self,
        form: &StandardForm,
        block: usize,
        outer_rows: &OuterRows,
        x: &Mat<f64>,
    ) -> Option<Box<dyn ConeState>> {
        let positions = &form.pattern().positions()[form.pattern().range(block)];
        (x.nrows() >= RESIDENT_ORDER).then(|| Box::new(psd::Psd::new(self, positions, outer_rows, x)) as _)
    }

    fn ensure_sound(&self) -> Result<()> {
        self.fault()
            .map_or(Ok(()), |fault| Err(Error::io("the GPU", std::io::Error::other(fault.to_string()))))
    }
}
