//! The trait that backends implement, and the run that surrounds one.

mod answer;
mod attempt;
mod monitor;
mod outcome;
mod run;
mod search;
mod settings;
#[cfg(feature = "serde")]
mod stored;

use std::fmt;

pub use answer::Answer;
pub use monitor::{Iteration, Monitor};
pub use outcome::{Checked, Outcome};
pub(crate) use run::{Provenance, Sense};
pub use settings::Settings;

use crate::Result;
use crate::conic::canonical::Canonical;
use crate::conic::form::StandardForm;
use crate::conic::presolve::{CliqueWork, newton_work};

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

    /// What the cliques of a decomposition are merged by.
    #[doc(hidden)]
    fn clique_work(&self) -> CliqueWork {
        newton_work
    }

    /// Whether it may be given exponential and power cones. If not, a model that needs one is told which of its functions does.
    #[doc(hidden)]
    fn takes_asymmetric_cones(&self) -> bool {
        true
    }

    /// Whether it can go beyond double precision. For a tolerance that needs that, presolve then rounds nothing.
    #[doc(hidden)]
    fn has_more_digits(&self) -> bool {
        false
    }

    /// Sees the problem as it was posed, once before each solve. Returns the most rows whose dense Gram matrix
    /// presolve may hold. The name keeps clear of users' own methods.
    #[doc(hidden)]
    fn __prepare(&self, _posed: &StandardForm) -> Result<usize> {
        Ok(usize::MAX)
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

    fn clique_work(&self) -> CliqueWork {
        (**self).clique_work()
    }

    fn has_more_digits(&self) -> bool {
        (**self).has_more_digits()
    }

    fn __prepare(&self, posed: &StandardForm) -> Result<usize> {
        (**self).__prepare(posed)
    }

    fn takes_asymmetric_cones(&self) -> bool {
        (**self).takes_asymmetric_cones()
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
    /// The method needs a strictly feasible X, and found none.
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
    #[doc(hidden)]
    pub fn is_limit(self) -> bool {
        !matches!(self, Self::Finished | Self::Stalled | Self::NoInterior | Self::IllPosed)
    }
}

/// Says why a run that fell short ended.
impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Finished => "the solver's answer failed the check",
            Self::Stalled => "the solver made no more progress",
            Self::NoInterior => {
                "this method needs a strictly feasible point, and the problem seems to have no interior"
            }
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
