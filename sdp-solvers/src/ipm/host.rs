//! The interface through which a cluster holds the Schur matrix of `ipm`, and keeps its checkpoints.

use std::sync::MutexGuard;

use sdp_model::{Monitor, Result, StandardForm};

use super::matrix::SchurMatrix;
use super::start::Start;

/// A place for the Schur matrix, and one for the iterates.
pub trait Host: Sync {
    /// Waits until no other run uses it, and keeps others out until the guard is dropped.
    fn reserve(&self) -> MutexGuard<'_, ()>;

    /// Allocates the Schur matrix of a problem. Each process uses at most `threads`.
    fn matrix(&self, form: &StandardForm, threads: usize) -> Result<Box<dyn SchurMatrix>>;

    /// The checkpoint of an earlier run on this form, if there is one. It is returned only once.
    fn resume(&self, form: &StandardForm, monitor: &mut Monitor<'_>) -> Option<Snapshot>;

    /// Is called with each iterate, and may write it as a checkpoint.
    fn keep(&self, form: &StandardForm, snapshot: &dyn Fn() -> Snapshot, monitor: &mut Monitor<'_>);
}

/// The state from which a run can be resumed.
pub struct Snapshot {
    /// The latest iterate.
    pub point: Start,
    /// The lengths of the last primal and dual step.
    pub taken: [f64; 2],
    /// The best one before it, with its two errors, if it could serve as an answer.
    pub best: Option<(Start, [f64; 2])>,
}
