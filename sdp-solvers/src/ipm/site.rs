//! Where a run keeps its dense Schur matrix.

use faer::Mat;
use sdp_model::{Result, StandardForm};

use super::cones::ConeState;
use super::host::Host;
use super::matrix::SchurMatrix;
use crate::schur::OuterRows;

#[derive(Clone, Copy)]
pub(crate) enum Site<'a> {
    Local,
    Cluster(&'a dyn Host),
    /// It holds the large semidefinite blocks too. A sparse Schur matrix stays local, with all blocks.
    Card(&'a dyn Accelerator),
}

impl<'a> Site<'a> {
    pub fn host(self) -> Option<&'a dyn Host> {
        if let Self::Cluster(host) = self { Some(host) } else { None }
    }

    pub fn card(self) -> Option<&'a dyn Accelerator> {
        if let Self::Card(card) = self { Some(card) } else { None }
    }
}

/// What `ipm` needs of a GPU.
pub(crate) trait Accelerator: Sync {
    fn name(&self) -> &str;

    /// Fails unless its memory holds the problem's Schur matrix and large blocks.
    fn ensure_room(&self, form: &StandardForm) -> Result<()>;

    fn matrix(&self, form: &StandardForm) -> Box<dyn SchurMatrix>;

    /// A semidefinite block at `x`, for the HKM direction and Mehrotra's rule. `None` if the processor is quicker at its order.
    fn block(
        &self,
        form: &StandardForm,
        block: usize,
        outer_rows: &OuterRows,
        x: &Mat<f64>,
    ) -> Option<Box<dyn ConeState>>;

    /// Fails if the card has. A run sees that only as a stall.
    fn ensure_sound(&self) -> Result<()>;
}

/// From this order on, a semidefinite block lives on the card. In a smaller one, waiting for the card takes longer than the work.
pub(crate) const RESIDENT_ORDER: usize = 200;
