//! Everything that can go wrong.

use std::fmt;
use std::panic::Location;

use sdp_linalg::Failure;

use crate::language::{Conflict, Solution};

/// The result of building, reading or solving a problem.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no solution to hand back.
///
/// ```
/// use sdp_dsl::{Error, prelude::*};
///
/// let model = sdp! { var X: psd(2); subject to { unit: diag(X) == 1; far: X[0, 1] >= 2; } }?;
/// let Err(Error::Infeasible { conflict, .. }) = model.solve() else { panic!() };
/// assert!(conflict.constraints().any(|(name, _)| name.contains("far")));
/// # Ok::<(), sdp_dsl::Error>(())
/// ```
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model has a mistake that only its data could show.
    #[error("{location}: {message}")]
    #[non_exhaustive]
    Model {
        /// What is wrong.
        message: String,
        /// Where the user's code has it.
        location: &'static Location<'static>,
    },

    /// A checked certificate shows that no point satisfies the constraints.
    #[error("the model is infeasible: {conflict}")]
    #[non_exhaustive]
    Infeasible {
        /// The constraints that the certificate rests on.
        conflict: Conflict,
    },

    /// A checked ray improves the objective without end.
    #[error("the model is unbounded: its objective improves without end")]
    #[non_exhaustive]
    Unbounded {
        /// Its values are the direction of improvement.
        ray: Box<Solution>,
    },

    /// A limit, an interrupt or a stall came before an answer.
    #[error("stopped without an answer: {} (best point: {}){}", best.answer().halt(), best.headline(), best.notes("; "))]
    #[non_exhaustive]
    Stopped {
        /// The best point found, with its errors.
        best: Box<Solution>,
    },

    /// A file is malformed.
    #[error("{name}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    File {
        /// The file's name.
        name: String,
        /// The line, counted from 1, unless the fault is with the whole file.
        line: Option<usize>,
        /// What is wrong there.
        cause: String,
    },

    /// A file can't be read or written.
    #[error("{name}: {source}")]
    #[non_exhaustive]
    Io {
        /// The file's name.
        name: String,
        /// What the system said.
        source: std::io::Error,
    },

    /// A backend's name or option, or a setting, is not valid.
    #[error("{message}")]
    #[non_exhaustive]
    Setting {
        /// What is wrong, and what would be right.
        message: String,
    },

    /// The solver, or the operation, can't take this problem.
    #[error("{message}")]
    #[non_exhaustive]
    Unsupported {
        /// What stands in the way.
        message: String,
    },

    /// The work would not fit in memory.
    #[error("{purpose} needs about {} GB, which is more memory than there is{}{}", if *gigabytes < 0.1 { format!("{gigabytes:.3}") } else { format!("{gigabytes:.1}") }, alternative.map(|name| format!("; the backend `{name}` would fit")).unwrap_or_default(), if *suits_a_cluster { "; `sdp-cluster` shares the Schur matrix among several machines: see docs/cluster.md" } else { "" })]
    #[non_exhaustive]
    TooLarge {
        /// What the memory is for.
        purpose: String,
        /// The estimate.
        gigabytes: f64,
        /// A backend that needs less, if there is one.
        alternative: Option<&'static str>,
        /// Whether `ipm` would fit with its Schur matrix spread over several machines.
        suits_a_cluster: bool,
    },
}

impl Error {
    /// An [`Error::Setting`].
    pub fn setting(message: impl Into<String>) -> Self {
        Self::Setting { message: message.into() }
    }

    /// An [`Error::Unsupported`], for a [`Solver`](crate::Solver) that declines a problem.
    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::Unsupported { message: message.into() }
    }

    /// An [`Error::Io`].
    pub fn io(name: impl fmt::Display, source: std::io::Error) -> Self {
        Self::Io { name: name.to_string(), source }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::NoRoom { purpose, bytes } => {
                Self::TooLarge { purpose, gigabytes: bytes / 1e9, alternative: None, suits_a_cluster: false }
            }
            Failure::Overflow => Self::unsupported("the constraints hold numbers too large to compute with"),
            Failure::OutOfTime => {
                Self::unsupported("the time limit was reached, or the solve was interrupted")
            }
        }
    }
}

/// The same as `Display`, since this is what `?` in `main` and `unwrap` show to people.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
