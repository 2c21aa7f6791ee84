//! From a balanced form to a checked point: reduce to a face, canonicalize, run the solver, map back.

use std::sync::Arc;

use super::{Halt, Monitor, Solver};
use crate::Result;
use crate::conic::canonical::{Canonical, Referee};
use crate::conic::check::{Status, Verdict};
use crate::conic::form::Point;
use crate::conic::presolve::{Faces, Kind};

/// Its verdict is on the problem that the referee judges.
pub(super) struct Attempt {
    pub verdict: Verdict,
    pub halt: Halt,
    pub solver: String,
}

impl Monitor<'_> {
    /// The verdict of the `whole` problem's referee, given that of its `face`'s.
    fn lift(&self, [whole, face]: [&Referee; 2], on_face: Verdict, could_go_on: bool) -> Verdict {
        let (point, threads) = (face.way_back.forward(on_face.point), self.pool());
        if on_face.errors.is_some() {
            return whole.verdict(point, could_go_on, threads);
        }
        let nothing = || whole.verdict(whole.way_back.form().zero_point(), true, threads);
        whole.certificate(point, threads).unwrap_or_else(nothing)
    }

    /// Whether a point all but solves a face, and yet is no answer to the whole problem, which will then be solved anyway.
    #[doc(hidden)]
    pub fn is_stranded(&self, problem: &Canonical, point: Point) -> bool {
        self.whole.as_ref().is_some_and(|whole| {
            let point = problem.chain.restore(point, Kind::Point);
            let face = self.referee_of(problem);
            let on_face = face.verdict(point, false, self.pool());
            on_face.error <= 10.0 * self.aim.goal.tolerance && {
                let lifted = self.lift([whole, &face], on_face, false);
                lifted.status == Status::Stopped || lifted.is_blurred
            }
        })
    }
}

/// Solves the last form of the `referee`'s chain, first on its `faces` if it has any.
pub(super) fn attempt(
    referee: Referee,
    faces: Option<&Faces>,
    solver: &dyn Solver,
    monitor: &mut Monitor<'_>,
) -> Result<Attempt> {
    let Some(Faces { chain, sides, removed, .. }) = faces else {
        return as_it_stands(referee, solver, monitor);
    };
    let zeros = format!(
        "the constraints force {} of the diagonal to zero",
        if *removed == 1 { "1 entry".into() } else { format!("{removed} entries") }
    );
    monitor.log(format_args!("{zeros}, which leaves {}", chain.form()));
    let start = monitor.start.clone();
    monitor.start = start.clone().map(|start| chain.forward(start));
    monitor.whole = Some(referee.through(referee.way_back.followed_by(chain)));
    let face = Referee::of(chain.form(), monitor.aim.goal);
    let reduced = as_it_stands(face.clone(), solver, monitor);
    let (whole, reduced) = (monitor.whole.take().expect("it was just set"), reduced?);
    monitor.start = start;
    let (status, is_point, met_limit) =
        (reduced.verdict.status, reduced.verdict.errors.is_some(), reduced.halt.is_limit());
    let lifted = Attempt { verdict: monitor.lift([&whole, &face], reduced.verdict, met_limit), ..reduced };
    if (lifted.verdict.status == status && !lifted.verdict.is_blurred) || met_limit {
        return Ok(lifted);
    }

    monitor.log(format_args!("that answer has no proof on the whole problem, which is solved next"));
    monitor.aim.wants_no_face = true;
    let referee = if is_point {
        referee.with_point_on_face(lifted.verdict.point.clone(), sides.clone())
    } else {
        referee
    };
    let whole = as_it_stands(referee, solver, monitor).ok();
    let mut best = whole.filter(|whole| whole.verdict.is_better_than(&lifted.verdict)).unwrap_or(lifted);
    if status != Status::Stopped && best.verdict.status == Status::Stopped {
        best.halt = Halt::IllPosed;
        monitor.note(if status == Status::Infeasible {
            format!(
                "{zeros}, and then can't be met, but no ray proves that: the problem seems weakly infeasible"
            )
        } else {
            format!("{zeros}; the rest was solved, but no dual point proves that for the whole problem")
        });
    }
    Ok(best)
}

fn as_it_stands(referee: Referee, solver: &dyn Solver, monitor: &mut Monitor<'_>) -> Result<Attempt> {
    let referee = Arc::new(referee);
    match through_presolve(&referee, solver, monitor) {
        // A factorisation that a limit has cut short fails.
        Err(_) if let Some(halt) = monitor.overdue() => {
            let verdict = referee.verdict(referee.way_back.form().zero_point(), true, monitor.pool());
            Ok(Attempt { verdict, halt, solver: solver.name() })
        }
        result => result,
    }
}

fn through_presolve(
    referee: &Arc<Referee>,
    solver: &dyn Solver,
    monitor: &mut Monitor<'_>,
) -> Result<Attempt> {
    let (form, threads, mut aim) = (referee.way_back.form(), monitor.pool(), monitor.aim.clone());
    aim.referee = Some(referee.clone());
    let mut problem = Canonical::for_a_solve(form, aim, threads)?;
    monitor.offset = problem.chain.offset();
    let by_presolve =
        |verdict: Verdict| Ok(Attempt { verdict, halt: Halt::Finished, solver: "presolve".into() });
    if let Some(verdict) = problem.chain.evident_rays().and_then(|rays| referee.certificate(rays, threads)) {
        return by_presolve(verdict);
    } else if problem.sparse().cones().is_empty() {
        let point = problem.chain.restore(problem.sparse().zero_point(), Kind::Point);
        return by_presolve(referee.verdict(point, false, threads));
    }
    if monitor.aim.wants_any_point && !form.has_objective_on(monitor.aim.goal.reading.other()) {
        return by_presolve(referee.verdict(form.zero_point(), false, threads));
    }
    if monitor.settings.decompose == Some(true)
        && let Some(decomposed) = problem.decomposed(solver.clique_work(), None)?
    {
        monitor.announce_cliques(&decomposed);
        problem = decomposed;
    }
    let outcome = solver.solve(&problem, monitor)?;
    let outcome = monitor.with_true_halt(outcome);
    let (halt, solver) = (outcome.halt, outcome.solver.clone().unwrap_or_else(|| solver.name()));
    Ok(Attempt { verdict: outcome.into_verdict(&problem, monitor, &solver)?, halt, solver })
}
