//! One solve under Python: its options, the GIL, Ctrl-C and exceptions.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use sdp_model::{Error, Result, Settings};
use sdp_solvers::Backend;

/// How often Python is asked whether Ctrl-C was pressed.
const WATCH: Duration = Duration::from_millis(30);

pyo3::create_exception!(sdp_dsl, UnsupportedError, PyValueError, "The backend can't take this problem.");

pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Io { source, .. } => std::io::Error::new(source.kind(), message).into(),
        Error::TooLarge { .. } => PyMemoryError::new_err(message),
        Error::Unsupported { .. } => UnsupportedError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

#[derive(FromPyObject)]
pub struct Options {
    backend: String,
    tolerance: Option<f64>,
    time_limit: Option<f64>,
    max_iterations: Option<usize>,
    threads: Option<usize>,
    decompose: Option<bool>,
    verbose: bool,
}

impl Options {
    /// Runs `solve` on a thread of its own, since only the caller's thread can receive Python's signals. A signal sets `interrupt`.
    /// With `auto`, a problem that `is_tiny` is solved before such a thread would have started.
    pub fn run<'a, T: Send>(
        self,
        py: Python<'_>,
        is_tiny: bool,
        interrupt: &'a AtomicBool,
        solve: impl FnOnce(&Backend, Settings<'a>) -> Result<T> + Send,
    ) -> PyResult<T> {
        let backend = self.backend.parse::<Backend>().map_err(exception)?;
        let settings = self.settings()?.interrupt_on(interrupt);
        py.detach(|| {
            if is_tiny && self.backend == "auto" {
                return solve(&backend, settings).map_err(exception);
            }
            std::thread::scope(|scope| {
                // Dropping the sender ends the wait, even after a panic.
                let (running, end) = channel::<()>();
                let worker = std::thread::Builder::new()
                    .spawn_scoped(scope, move || (solve(&backend, settings), drop(running)).0)?;
                while end.recv_timeout(WATCH) == Err(RecvTimeoutError::Timeout) {
                    Python::attach(|py| py.check_signals())
                        .inspect_err(|_| interrupt.store(true, Ordering::Relaxed))?;
                }
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map_err(exception)
            })
        })
    }

    fn settings<'s>(&self) -> PyResult<Settings<'s>> {
        let mut settings = Settings::default().verbose(self.verbose);
        if let Some(tolerance) = self.tolerance {
            settings = settings.tolerance(tolerance);
        }
        if let Some(seconds) = self.time_limit {
            if seconds.is_nan() || seconds < 0.0 {
                return Err(PyValueError::new_err(format!(
                    "the time limit must be 0 or more, but is {seconds}"
                )));
            }
            settings = settings.time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        }
        if let Some(limit) = self.max_iterations {
            settings = settings.max_iterations(limit);
        }
        if let Some(threads) = self.threads {
            settings = settings.threads(threads);
        }
        Ok(match self.decompose {
            Some(decompose) => settings.decompose(decompose),
            None => settings,
        })
    }
}
