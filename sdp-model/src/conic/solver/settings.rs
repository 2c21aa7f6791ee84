//! What a user can ask of any solve.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::{Answer, Iteration};
use crate::conic::form::{Point, StandardForm};
use crate::{Error, Result};

pub(crate) type Callback<'a> = Box<dyn FnMut(&Iteration) -> ControlFlow<()> + Send + 'a>;

/// Tolerance, limits and reporting. The default has no limits and prints nothing.
#[derive(Default)]
#[must_use]
pub struct Settings<'a> {
    pub(crate) tolerance: Option<f64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) threads: Option<usize>,
    pub(crate) decompose: Option<bool>,
    pub(crate) verbose: bool,
    pub(crate) callback: Option<Callback<'a>>,
    pub(crate) interrupt: Option<&'a AtomicBool>,
    pub(crate) start: Option<&'a Point>,
}

impl<'a> Settings<'a> {
    /// The largest relative error of an optimal answer. Each solver has its own default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Stops at about this time, or earlier if the next step could not end by then.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Stops after this many iterations.
    pub fn max_iterations(self, limit: usize) -> Self {
        Self { max_iterations: Some(limit), ..self }
    }

    /// The most threads to use. The default, and the most that are ever used, is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Whether to cut sparse blocks into the cliques of their patterns. By default that is done where it pays.
    pub fn decompose(self, decompose: bool) -> Self {
        Self { decompose: Some(decompose), ..self }
    }

    /// Prints a line for each iteration to standard error.
    pub fn verbose(self, verbose: bool) -> Self {
        Self { verbose, ..self }
    }

    /// Calls `callback` on each iterate. `ControlFlow::Break` stops the solve.
    pub fn on_iteration(self, callback: impl FnMut(&Iteration) -> ControlFlow<()> + Send + 'a) -> Self {
        Self { callback: Some(Box::new(callback)), ..self }
    }

    /// Stops soon after another thread, or a signal handler, sets `flag`.
    pub fn interrupt_on(self, flag: &'a AtomicBool) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// Starts from the point of an earlier answer to a problem with the same blocks.
    pub fn start_from(self, answer: &'a Answer) -> Self {
        Self { start: Some(answer.point()), ..self }
    }

    /// Subtracts time that is already spent from the limit.
    pub(crate) fn spend(&mut self, time: Duration) {
        self.time_limit = self.time_limit.map(|limit| limit.saturating_sub(time));
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub(crate) fn validate(&self, form: &StandardForm) -> Result<()> {
        if self.start.is_some_and(|start| !start.has_blocks_of(form)) {
            return Err(Error::setting(format!(
                "the point to start from is of another shape than this problem ({form})"
            )));
        }
        if let Some(tolerance) = self.tolerance.filter(|&tolerance| !(tolerance > 0.0 && tolerance < 1.0)) {
            return Err(Error::setting(format!(
                "the tolerance must lie between 0 and 1, but is {tolerance}"
            )));
        }
        if self.threads == Some(0) {
            return Err(Error::setting("the number of threads must be at least 1"));
        }
        Ok(())
    }
}
