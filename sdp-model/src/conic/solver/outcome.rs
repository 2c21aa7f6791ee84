//! What a solver hands back, and its way through the check.

use std::sync::Arc;

use sdp_linalg::memory::ensure_room;

use super::{Halt, Monitor, Stall};
use crate::conic::canonical::{Canonical, Referee};
use crate::conic::check::{Status, Verdict};
use crate::conic::form::Point;
use crate::conic::presolve::Kind;
use crate::{Error, Result};

/// What a [`Solver`](super::Solver) returns.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) point: Point,
    pub(crate) halt: Halt,
    pub(crate) solver: Option<String>,
    /// A verdict that the solver has already obtained, with the serial number of its problem.
    pub(crate) verdict: Option<(u64, Verdict)>,
    /// If that problem is a face: the verdict on the whole, if the solver has obtained that too.
    pub(crate) lifted: Option<Verdict>,
    pub(crate) stall: Option<Stall>,
}

impl Outcome {
    /// The best point, and why the run ended.
    pub fn new(point: Point, halt: Halt) -> Self {
        Self { point, halt, solver: None, verdict: None, lifted: None, stall: None }
    }

    /// The point, for a solver that builds on another.
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// Names the method that did the work, for a solver that chooses among others.
    pub(crate) fn found_by(self, solver: impl Into<String>) -> Self {
        Self { solver: Some(solver.into()), ..self }
    }

    /// The same point as the end of a run that has finished.
    pub(crate) fn finished(self) -> Self {
        Self { halt: Halt::Finished, ..self }
    }

    /// Adds the method's account of its stall, by which the driver weighs another start or more digits.
    pub(crate) fn with_stall(self, stall: Stall) -> Self {
        Self { stall: Some(stall), ..self }
    }

    pub(crate) fn into_verdict(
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
        monitor.verdict(problem, self.point, self.halt.is_limit())
    }
}

impl Monitor<'_> {
    fn verdict(&self, problem: &Canonical, point: Point, could_go_on: bool) -> Result<Verdict> {
        let form = problem.sparse();
        // The way back and the check hold a few copies of the point and of the problem.
        let needed = 3.0 * point.stored_size() + 4.0 * problem.chain.source().stored_size();
        ensure_room(needed, || format!("the check of an answer to this problem ({form})"))?;
        let (referee, threads) = (self.referee_of(problem), self.pool());
        let copy = problem.chain.moves_origin().then(|| point.clone());
        let verdict = referee.verdict(problem.chain.restore(point, Kind::Point), could_go_on, threads);
        let as_ray = |point: Point| referee.certificate(problem.chain.restore(point, Kind::Ray), threads);
        Ok(copy
            .filter(|_| {
                verdict.status == Status::Stopped
                    && !(could_go_on && self.aim.goal.is_merely_near(verdict.error))
            })
            .and_then(as_ray)
            .unwrap_or(verdict))
    }

    /// A problem that a solver has made for itself is judged as it stands.
    pub(crate) fn referee_of(&self, problem: &Canonical) -> Arc<Referee> {
        let own = || Arc::new(Referee::of(problem.chain.source(), self.aim.goal));
        problem.aim.referee.clone().unwrap_or_else(own)
    }

    /// Checks an outcome now, for a method that would go on if it failed. It won't be checked again when it is returned.
    pub(crate) fn check(&self, problem: &Canonical, outcome: &mut Outcome) -> Result<Status> {
        let verdict = outcome.clone().into_verdict(problem, self, "the solver")?;
        Ok(outcome.verdict.insert((problem.serial, verdict)).1.status)
    }

    /// The error of a point on the whole problem, even if this one is a face, as a multiple of the user's tolerance. If it passes, it
    /// won't be checked again.
    pub(crate) fn submit(&self, problem: &Canonical, outcome: &mut Outcome) -> Result<f64> {
        let verdict = self.verdict(problem, outcome.point.clone(), true)?;
        let lift =
            |whole: &Arc<Referee>| whole.lift(&self.referee_of(problem), verdict.clone(), true, self.pool());
        let lifted = self.whole.as_ref().map(lift);
        let error = lifted.as_ref().map_or(verdict.error, |lifted| lifted.error.max(verdict.error));
        if error <= self.aim.goal.tolerance {
            (outcome.verdict, outcome.lifted) = (Some((problem.serial, verdict)), lifted);
        }
        Ok(error / self.aim.goal.tolerance)
    }
}
