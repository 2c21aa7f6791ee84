//! An attempt as a value.

use std::time::Instant;

use super::Trial;
use crate::Result;
use crate::conic::check::Status;
use crate::conic::presolve::Units;
use crate::conic::solver::Attempt;

/// Its fields go from the outermost choice to the innermost.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub reason: Reason,
    /// Whether the model is read as the dual, in place of the reading that the compiler chose.
    pub is_dualised: bool,
    /// Whether the objective is dropped, to find the feasible point that an improving ray needs.
    pub seeks_feasibility: bool,
    /// How many other scalings or tolerances came before.
    pub round: usize,
    /// A scaling on top of the equilibration of the data.
    pub units: Option<Units>,
    /// The factor on the tolerance that the method is given.
    pub tightening: f64,
    /// Whether to remove the rows and columns of X and Z that the constraints force to zero.
    pub uses_facial_reduction: bool,
    /// The method's place among the solver's candidates.
    pub method_index: usize,
    /// Whether a method that takes an oblique face gets one.
    pub seeks_oblique_face: bool,
    pub start: usize,
    pub is_double_double: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reason {
    First,
    DoubleDouble,
    AnotherStart,
    WithoutObliqueFace,
    NextMethod,
    WithoutFace,
    Rescaled,
    Tightened,
    UniformUnits,
    Dualised,
    Feasibility,
}

/// The outermost thing that a plan changes. All that lies within it starts afresh.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Scope {
    Run,
    Method,
    Stage,
    Round,
    Task,
}

impl Reason {
    fn meaning(self) -> (Scope, &'static str) {
        match self {
            Self::First => (Scope::Task, "first choice"),
            Self::DoubleDouble => (Scope::Run, "doubles stalled"),
            Self::AnotherStart => (Scope::Run, "the last start stalled"),
            Self::WithoutObliqueFace => (Scope::Method, "the face gave no answer"),
            Self::NextMethod => (Scope::Method, "the last method fell short"),
            Self::WithoutFace => {
                (Scope::Stage, "the dual solution on the face doesn't extend to the whole problem")
            }
            Self::Rescaled => (Scope::Round, "the last point was badly scaled"),
            Self::Tightened => (Scope::Round, "the check wants a smaller error"),
            Self::UniformUnits => (Scope::Round, "the solver needs structure that equilibration hides"),
            Self::Dualised => (Scope::Task, "the solver can't take the primal reading"),
            Self::Feasibility => (Scope::Task, "an improving ray needs a feasible point"),
        }
    }

    pub fn scope(self) -> Scope {
        self.meaning().0
    }
}

impl Plan {
    pub const FIRST: Self = Self {
        reason: Reason::First,
        is_dualised: false,
        seeks_feasibility: false,
        round: 0,
        units: None,
        tightening: 1.0,
        uses_facial_reduction: true,
        method_index: 0,
        seeks_oblique_face: true,
        start: 0,
        is_double_double: false,
    };

    /// This plan, with every choice within the reason's scope set back to its first value.
    pub fn because(&self, reason: Reason) -> Self {
        let (own, first) = (self.clone(), Self { reason, ..Self::FIRST });
        let Self { is_dualised, seeks_feasibility, tightening, .. } = own;
        match reason.scope() {
            Scope::Run => Self { reason, is_double_double: false, ..own },
            Scope::Method => {
                Self { reason, seeks_oblique_face: true, start: 0, is_double_double: false, ..own }
            }
            Scope::Stage => Self {
                is_dualised,
                seeks_feasibility,
                round: own.round,
                units: own.units,
                tightening,
                ..first
            },
            Scope::Round => Self {
                is_dualised,
                seeks_feasibility,
                round: own.round + 1,
                units: own.units,
                tightening,
                ..first
            },
            Scope::Task => Self { is_dualised, seeks_feasibility, ..first },
        }
    }

    /// What the user is told of an attempt, during which the monitor heard so many `reports`.
    pub fn record(&self, solver: &str, trial: &Result<Trial>, reports: usize, started: Instant) -> Attempt {
        let features = [
            (self.is_dualised, "read as the dual"),
            (self.seeks_feasibility, "without the objective"),
            (self.units.is_some(), "rescaled"),
            (self.tightening < 1.0, &format!("at {:.0e} times the tolerance", self.tightening)),
            (trial.as_ref().is_ok_and(|trial| trial.is_on_face), "on a face"),
            (trial.as_ref().is_ok_and(|trial| trial.problem.is_reduced_by_symmetry()), "reduced by symmetry"),
            (trial.as_ref().is_ok_and(|trial| trial.problem.is_decomposed()), "on the cliques"),
            (self.start > 0, &format!("from start {}", self.start + 1)),
            (self.is_double_double, "in double-double precision"),
        ];
        let setup: Vec<&str> = features.iter().filter(|feature| feature.0).map(|feature| feature.1).collect();
        let result = |Trial { verdict, halt, .. }: &Trial| match verdict.status {
            Status::Infeasible | Status::Unbounded => verdict.status.to_string(),
            Status::Optimal => format!("optimal, to {:.1e}", verdict.error),
            Status::NearlyOptimal | Status::Stopped => {
                format!("{} at {:.1e}, as {halt}", verdict.status, verdict.error)
            }
        };
        Attempt {
            solver: trial
                .as_ref()
                .ok()
                .and_then(|trial| trial.solver.clone())
                .unwrap_or_else(|| solver.into()),
            setup: setup.join(", "),
            reason: self.reason.meaning().1,
            status: trial.as_ref().ok().map(|trial| trial.verdict.status),
            result: trial.as_ref().map_or_else(ToString::to_string, result),
            iterations: reports.saturating_sub(1),
            elapsed: started.elapsed(),
        }
    }
}
