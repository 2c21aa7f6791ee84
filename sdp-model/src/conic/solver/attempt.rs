//! The record of one run within a solve.

use std::fmt;
use std::time::Duration;

use crate::conic::check::Status;

/// One run of one method, as [`Answer::attempts`](super::Answer::attempts) lists it. The wording of its texts may change.
#[derive(Clone, Debug)]
pub struct Attempt {
    pub(crate) solver: String,
    pub(crate) setup: String,
    pub(crate) reason: &'static str,
    pub(crate) status: Option<Status>,
    pub(crate) result: String,
    pub(crate) iterations: usize,
    pub(crate) elapsed: Duration,
}

impl Attempt {
    /// The name of the solver that ran.
    pub fn solver(&self) -> &str {
        &self.solver
    }

    /// Its reductions, start and precision, such as `on a face, from start 2`. It is empty for a plain run.
    pub fn setup(&self) -> &str {
        &self.setup
    }

    /// Why it was made, such as `the last run stalled`.
    pub fn reason(&self) -> &str {
        self.reason
    }

    /// What the check found, unless the solver failed or declined the problem.
    pub fn status(&self) -> Option<Status> {
        self.status
    }

    /// The status with its accuracy and why the run ended, or the solver's error.
    pub fn result(&self) -> &str {
        &self.result
    }

    /// How many steps it took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Its time, with its presolve and its check.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

impl fmt::Display for Attempt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { solver, setup, reason, result, .. } = self;
        let (steps, seconds) = (crate::wording::counted(self.iterations, "step"), self.elapsed.as_secs_f64());
        write!(f, "{} ({reason}): {result}; {steps}, {seconds:.3} s", format!("{solver} {setup}").trim_end())
    }
}
