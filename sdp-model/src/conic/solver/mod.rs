//! The trait that backends implement, what they are told, and what a solve returns.

mod answer;
mod attempt;
mod method;
mod monitor;
mod outcome;
mod settings;
#[cfg(feature = "serde")]
mod stored;

use std::fmt;

pub use answer::Answer;
pub(crate) use answer::Pairs;
pub use attempt::Attempt;
pub(crate) use method::Undeclared;
pub use method::{Allowance, Brief, Candidate, Cost, Method, Portfolio, Stall};
pub(crate) use monitor::Sense;
pub use monitor::{Iteration, Monitor};
pub use outcome::Outcome;
pub use settings::Settings;

use crate::Result;
use crate::conic::canonical::Canonical;

/// A method for semidefinite programs. Implement it to use your own.
///
/// The example `own_solver` is a whole method. This one only chooses:
///
/// ```
/// use sdp_dsl::{Canonical, Monitor, Outcome, Result, Solver, prelude::*};
///
/// struct BySize;
///
/// impl Solver for BySize {
///     fn name(&self) -> String {
///         "by-size".into()
///     }
///
///     fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
///         let name = if problem.sparse().rows() < 5000 { "ipm" } else { "low-rank" };
///         name.parse::<Backend>()?.solve(problem, monitor)
///     }
/// }
///
/// let model = sdp! { var X: psd(2); maximize sum(X); subject to { trace(X) == 1; } }?;
/// assert_eq!(model.using(BySize).solve()?.answer().solver(), "by-size");
/// # Ok::<(), sdp_dsl::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a solver",
    note = "for a backend by name, write `\"ipm\".parse::<Backend>()?`"
)]
pub trait Solver: Sync {
    /// The name to report.
    fn name(&self) -> String;

    /// The tolerance to use when the user sets none.
    fn default_tolerance(&self) -> f64 {
        1e-7
    }

    /// The declarations of a built-in solver. The name keeps clear of users' own methods.
    #[doc(hidden)]
    fn __portfolio(&self) -> Option<&dyn Portfolio> {
        None
    }

    /// Works on `problem`, and calls [`Monitor::report`] once for each iterate.
    ///
    /// Return the best point of [`Canonical::sparse`] however the run ends. Its y, or its X, may be
    /// a ray instead, of any length. An `Err` is for a problem that the method can't take.
    /// After an [`Error::Unsupported`](crate::Error::Unsupported), a model may be offered once more, read as the dual.
    fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome>;
}

impl<S: Solver + ?Sized> Solver for &S {
    fn name(&self) -> String {
        (**self).name()
    }

    fn default_tolerance(&self) -> f64 {
        (**self).default_tolerance()
    }

    fn __portfolio(&self) -> Option<&dyn Portfolio> {
        (**self).__portfolio()
    }

    fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        (**self).solve(problem, monitor)
    }
}

/// Why a run ended. It never decides that an answer is right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Halt {
    /// The method believes that it has an optimum or a ray.
    Finished,
    /// The method makes no more progress.
    Stalled,
    /// The method works from inside the cone, and found no feasible X there or on its boundary.
    NoInterior,
    /// The method bounds the trace of X, and that bound is active.
    TraceBound,
    /// The problem seems to have a duality gap, or to be infeasible with no certificate. The notes say why.
    IllPosed,
    /// The limit on iterations was reached.
    IterationLimit,
    /// The limit on time was reached.
    TimeLimit,
    /// The callback, or the flag of an interrupt, asked to stop.
    Interrupted,
}

impl Halt {
    /// Whether a limit, and not the method, ended the run.
    pub(crate) fn is_limit(self) -> bool {
        !matches!(self, Self::Finished | Self::Stalled | Self::NoInterior | Self::IllPosed)
    }
}

/// Says why a run that fell short ended.
impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Finished => "the solver's answer failed the check",
            Self::Stalled => "the solver made no more progress",
            Self::NoInterior => "this method needs a feasible point to start from, and found none",
            Self::TraceBound => {
                "the bound on the trace is active, so the optimum may lie beyond it; raise `trace-bound`"
            }
            Self::IllPosed => "the problem seems ill-posed",
            Self::IterationLimit => "the iteration limit was reached",
            Self::TimeLimit => "the time limit was reached",
            Self::Interrupted => "the solve was interrupted",
        })
    }
}
