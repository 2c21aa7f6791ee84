//! The results so far. Points may be large, so it keeps only the last trial and the best of each [`Scope`].

use std::rc::Rc;

use super::plan::{Plan, Reason, Scope};
use crate::conic::canonical::Canonical;
use crate::conic::check::{Grade, Status, Verdict};
use crate::conic::form::Point;
use crate::conic::solver::{Halt, Outcome, Stall};
use crate::{Error, Result};

/// A checked run.
#[derive(Clone)]
pub(super) struct Trial {
    /// The check's result on the task's whole problem.
    pub verdict: Verdict,
    /// Its result on the problem that the stage solved, which differs only after facial reduction.
    pub local: Grade,
    pub is_on_face: bool,
    pub halt: Halt,
    pub stall: Option<Stall>,
    /// The name of the method, if the backend has several, as `auto` does.
    pub solver: Option<String>,
    /// What the method was given.
    pub problem: Rc<Canonical>,
    /// The method's own point, if another attempt or the caller may need it.
    pub point: Option<Point>,
}

impl Trial {
    /// Whether the check leaves nothing to gain, whatever the method's own error. With no objective, blurred multipliers are of no use anyway.
    pub fn is_settled(&self) -> bool {
        self.verdict.status == Status::Optimal && !(self.verdict.is_blurred && self.problem.has_objective())
    }

    /// Maps the result back to the `problem` that a user's solver delegated to a built-in backend.
    pub fn into_outcome(self, problem: &Canonical, halt: Halt) -> Outcome {
        let point = self.point.expect("a delegated stage keeps its points");
        let outcome = Outcome::new(self.problem.chain.restore_to(&problem.chain, point), halt);
        Outcome { solver: self.solver, verdict: Some((problem.serial, self.verdict)), ..outcome }
    }
}

#[derive(Default)]
pub(super) struct History {
    /// `None` if the last attempt was refused or failed.
    pub last: Option<Rc<Trial>>,
    /// The best of the current method over its starts and precisions, and of the current stage, by their local grades.
    pub of_method: Option<Rc<Trial>>,
    pub of_stage: Option<Rc<Trial>>,
    /// The best of the current round, and of the task's earlier rounds.
    pub of_round: Option<Rc<Trial>>,
    pub of_earlier_rounds: Option<Rc<Trial>>,
    /// The status that this round reached on its face, once it has left that for the whole problem.
    pub status_on_face: Option<Status>,
    /// The improving ray, once a feasible point is sought.
    pub ray: Option<Rc<Trial>>,
    /// The first error of a solver or of presolve. It is reset when the search for a feasible point begins.
    pub refusal: Option<Error>,
}

impl History {
    pub fn begin(&mut self, plan: &Plan) {
        let scope = plan.reason.scope();
        if plan.reason == Reason::Feasibility {
            *self = Self { ray: self.best(), ..Self::default() };
        }
        if scope >= Scope::Method {
            self.of_method = None;
        }
        if scope >= Scope::Stage {
            self.status_on_face = self.of_stage.take().map(|trial| trial.local.status);
        }
        if scope >= Scope::Round {
            (self.of_earlier_rounds, self.of_round, self.status_on_face) = (self.best(), None, None);
        }
    }

    pub fn refuse(&mut self, error: Error) {
        self.last = None;
        self.refusal.get_or_insert(error);
    }

    pub fn add(&mut self, trial: Result<Trial>) {
        let trial = match trial {
            Ok(trial) => Rc::new(trial),
            Err(error) => return self.refuse(error),
        };
        // A run that stalled far from a solution is discarded, since the newest iterate is the better guide for rescaling.
        if let Some(lost) =
            self.of_method.take_if(|best| best.stall.is_some_and(|stall| stall.error > Stall::FAR))
        {
            for best in [&mut self.of_stage, &mut self.of_round] {
                best.take_if(|best| Rc::ptr_eq(best, &lost));
            }
        }
        self.of_method = better(self.of_method.take(), Some(trial.clone()), |trial| trial.local);
        self.of_stage = better(self.of_stage.take(), Some(trial.clone()), |trial| trial.local);
        self.of_round = better(self.of_round.take(), Some(trial.clone()), |trial| trial.verdict.grade());
        self.last = Some(trial);
    }

    /// The best of the current task.
    pub fn best(&self) -> Option<Rc<Trial>> {
        better(self.of_earlier_rounds.clone(), self.of_round.clone(), |trial| trial.verdict.grade())
    }

    /// Whether the solve on a face reached a conclusive status, and that of the whole problem stopped.
    pub fn is_solved_only_on_face(&self) -> bool {
        self.status_on_face.is_some_and(|status| status != Status::Stopped)
            && self.of_round.as_ref().is_some_and(|best| best.verdict.status == Status::Stopped)
    }

    /// The best of the current task, and why the solve ended.
    pub fn into_best(mut self) -> Result<(Trial, Halt)> {
        let best = self
            .best()
            .ok_or_else(|| self.refusal.take().expect("each attempt gives a trial or an error"))?;
        let halt = match self.last.as_ref().map(|last| last.halt) {
            _ if best.verdict.status != Status::Stopped => best.halt,
            _ if self.is_solved_only_on_face() => Halt::IllPosed,
            last => last.filter(|halt| halt.is_limit()).unwrap_or(best.halt),
        };
        drop(self);
        Ok((Rc::unwrap_or_clone(best), halt))
    }
}

/// A later optimal answer wins outright, since it was made to sharpen the earlier, unless it is [blurred](Verdict::is_blurred).
fn better(
    earlier: Option<Rc<Trial>>,
    later: Option<Rc<Trial>>,
    grade: fn(&Trial) -> Grade,
) -> Option<Rc<Trial>> {
    let wins = |later: &Rc<Trial>| {
        let own = grade(later);
        (own.status == Status::Optimal && !own.is_blurred)
            || earlier.as_ref().is_none_or(|earlier| own.is_better_than(grade(earlier)))
    };
    later.filter(wins).or(earlier)
}
