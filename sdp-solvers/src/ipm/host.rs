//! What a cluster lends to `ipm`.

use std::sync::MutexGuard;

use sdp_model::{Monitor, Result, StandardForm};

use super::matrix::SchurMatrix;
use super::start::Start;

/// A place for the Schur matrix, and one for the iterates.
pub trait Host: Sync {
    /// Waits until no other run uses it, and keeps others out until the guard is dropped.
    fn reserve(&self) -> MutexGuard<'_, ()>;

    /// That of a problem, for which each process uses at most so many threads.
    fn matrix(&self, form: &StandardForm, threads: usize) -> Result<Box<dyn SchurMatrix>>;

    /// Where an earlier run on this form has got to. It is given only once.
    fn resume(&self, form: &StandardForm, monitor: &mut Monitor<'_>) -> Option<Snapshot>;

    /// Hears of each iterate.
    fn keep(&self, form: &StandardForm, snapshot: &dyn Fn() -> Snapshot, monitor: &mut Monitor<'_>);
}

/// All that the rest of the run depends on.
pub struct Snapshot {
    /// The latest iterate.
    pub point: Start,
    /// The lengths of the last primal and dual step.
    pub taken: [f64; 2],
    /// The best one before it, with its two errors, if it could serve as an answer.
    pub best: Option<(Start, [f64; 2])>,
}
