//! What a solver hands back, and its way through the check.

use std::sync::Arc;

use sdp_linalg::Threads;

use super::{Halt, Monitor};
use crate::conic::canonical::{Canonical, Referee};
use crate::conic::check::{Errors, Facts, Judge, Status, Verdict};
use crate::conic::form::{Axes, Point, StandardForm};
use crate::conic::presolve::Kind;
use crate::{Error, Result};

/// What a [`Solver`](super::Solver) returns.
#[derive(Clone, Debug)]
pub struct Outcome {
    point: Point,
    pub(super) halt: Halt,
    pub(super) solver: Option<String>,
    /// The verdict that the solver has already asked for, after the serial number of its problem.
    verdict: Option<(u64, Verdict)>,
}

impl Outcome {
    /// The best point, and why the run ended.
    pub fn new(point: Point, halt: Halt) -> Self {
        Self { point, halt, solver: None, verdict: None }
    }

    /// The point, for a solver that builds on another.
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// Names the method that did the work, for a solver that chooses among others.
    #[doc(hidden)]
    pub fn found_by(self, solver: impl Into<String>) -> Self {
        Self { solver: Some(solver.into()), ..self }
    }

    /// Turns an outcome of a problem that is `derived` from another, as by [`Canonical::decomposed`], into one of that `problem`.
    #[doc(hidden)]
    pub fn restored(self, derived: &Canonical, problem: &Canonical) -> Self {
        Self { point: derived.chain.restore_to(&problem.chain, self.point), verdict: None, ..self }
    }

    pub(super) fn into_verdict(
        self,
        problem: &Canonical,
        monitor: &Monitor<'_>,
        solver: &str,
    ) -> Result<Verdict> {
        if let Some((_, verdict)) = self.verdict.filter(|known| known.0 == problem.serial) {
            return Ok(verdict);
        }
        let form = problem.sparse();
        if self.point.y.len() != form.rows() || !self.point.has_blocks_of(form) {
            return Err(Error::unsupported(format!(
                "`{solver}` returned a point that doesn't fit its problem ({form})"
            )));
        }
        let (referee, threads) = (monitor.referee_of(problem), monitor.pool());
        let copy = problem.chain.moves_origin().then(|| self.point.clone());
        let verdict =
            referee.verdict(problem.chain.restore(self.point, Kind::Point), self.halt.is_limit(), threads);
        let as_ray = |point: Point| referee.certificate(problem.chain.restore(point, Kind::Ray), threads);
        Ok(copy.filter(|_| verdict.status == Status::Stopped).and_then(as_ray).unwrap_or(verdict))
    }
}

/// An outcome with the check's verdict, for a solver that chooses among others.
pub struct Checked {
    outcome: Outcome,
    serial: u64,
    verdict: Verdict,
}

impl Checked {
    /// What the check found.
    pub fn status(&self) -> Status {
        self.verdict.status
    }

    /// The error that decided the status.
    pub fn error(&self) -> f64 {
        self.verdict.error
    }

    /// Whether the point is too large for anyone to check again.
    pub fn is_blurred(&self) -> bool {
        self.verdict.is_blurred
    }

    /// Why the run ended.
    pub fn halt(&self) -> Halt {
        self.outcome.halt
    }

    /// The better of the two. If that is no answer, it takes on the limit that ended the `later` run.
    pub fn or_better(mut self, later: Self) -> Self {
        if later.verdict.is_better_than(&self.verdict) {
            return later;
        } else if later.halt().is_limit() && self.status() == Status::Stopped {
            self.outcome.halt = later.halt();
        }
        self
    }

    /// The outcome to hand back. It won't be checked a second time.
    pub fn into_outcome(self) -> Outcome {
        Outcome { verdict: Some((self.serial, self.verdict)), ..self.outcome }
    }
}

impl Monitor<'_> {
    pub(super) fn pool(&self) -> Threads {
        Threads::new(self.threads)
    }

    /// A problem that a solver has made for itself is judged as it stands.
    pub(super) fn referee_of(&self, problem: &Canonical) -> Arc<Referee> {
        let own = || Arc::new(Referee::of(problem.chain.source(), self.aim.goal));
        problem.aim.referee.clone().unwrap_or_else(own)
    }

    /// The DIMACS errors of a point of the problem as it was `posed`.
    pub(super) fn errors(&self, posed: &StandardForm, point: &Point) -> Errors {
        Judge { axes: &Axes::unturned(posed), goal: self.aim.goal, facts: Facts::NONE, threads: self.pool() }
            .errors(point)
    }

    /// A step that a limit has cut short looks like a stall to its method.
    pub(super) fn with_true_halt(&self, outcome: Outcome) -> Outcome {
        let halt = self.overdue().filter(|_| outcome.halt == Halt::Stalled).unwrap_or(outcome.halt);
        Outcome { halt, ..outcome }
    }

    /// The check that the outcome would get if it were handed back.
    #[doc(hidden)]
    pub fn check(&self, problem: &Canonical, outcome: Outcome) -> Result<Checked> {
        let outcome = self.with_true_halt(outcome);
        let verdict =
            outcome.clone().into_verdict(problem, self, outcome.solver.as_deref().unwrap_or("the solver"))?;
        Ok(Checked { outcome, serial: problem.serial, verdict })
    }
}
