//! Which attempt comes next. The rules go from the cheapest change to the dearest, and the first that applies wins.
//!
//! A *round* is all attempts under one scaling and one tolerance. An *oblique* face is one that is not aligned with the coordinates.

use super::plan::{Plan, Reason};
use super::{Driver, History, Stage, Task};
use crate::Error;
use crate::conic::check::Status::{NearlyOptimal, Optimal, Stopped, Unbounded};
use crate::conic::solver::{Allowance, Brief, Cost, Halt, Monitor, Stall};

/// If a face is solved but its dual solution doesn't extend to the whole problem, double-double precision is tried only if it takes at
/// least this many steps a second.
const LEAST_STEPS_A_SECOND: f64 = 30.0;
/// The limit on steps in double-double precision, as a multiple of their [`allowance`].
const LEEWAY: f64 = 2.0;
/// Below this many numbers in the blocks and the Schur matrix, another start costs next to nothing.
const SMALL_PROBLEM: f64 = 2e4;
/// Within this multiple of the tolerance, rounding is what stalls a primal-dual method, and it would stall any other too.
const ROUNDING_LIMITED: f64 = 100.0;
/// With matrix blocks and this many rows, a stall within `ROUNDING_LIMITED` times the tolerance is not followed by a rescaling.
const MANY_ROWS: usize = 1000;
/// A nearly optimal answer on cliques or on an oblique face is kept if the problem itself would take this many times the work.
const MUCH_DEARER: f64 = 10.0;
/// A problem is rescaled only if its best point would change some scale factor by at least 2 to this power.
const WORTH_RESCALING: i32 = 10;
const MOST_ROUNDS: usize = 6;

pub(super) fn next(
    Driver { task, stage, history, .. }: &Driver<'_>,
    plan: &Plan,
    monitor: &Monitor<'_>,
) -> Option<Plan> {
    let may_go_on =
        monitor.overdue().is_none() && history.last.as_ref().is_none_or(|last| !last.halt.is_limit());
    let (stage, running_task) = (stage.as_ref().filter(|_| may_go_on), task.as_ref().filter(|_| may_go_on));
    None.or_else(|| double_double(stage?, history, plan, monitor.tolerance()))
        .or_else(|| whole_problem(stage.filter(|_| has_stalled_dearly(history))?, history, plan))
        .or_else(|| another_start(stage?, history, plan, monitor.tolerance()))
        .or_else(|| next_method(stage?, history, plan, monitor.tolerance()))
        .or_else(|| whole_problem(stage?, history, plan))
        .or_else(|| another_round(running_task?, history, plan, monitor.tolerance()))
        .or_else(|| another_formulation(running_task?, history, plan))
        // Also after a limit, since a ray alone proves nothing: the attempt then gives the point of the stop.
        .or_else(|| {
            let has_ray =
                task.is_some() && history.best()?.verdict.status == Unbounded && !plan.seeks_feasibility;
            has_ray.then(|| Plan { seeks_feasibility: true, ..plan.because(Reason::Feasibility) })
        })
}

/// A run's inputs: its start, its point to resume from, its allowance, and the estimated work of the next method.
pub(super) fn brief<'a>(stage: &Stage<'_>, plan: &Plan, history: &'a History) -> Brief<'a> {
    let allowance = allowance(stage);
    let resume = || {
        let steps = LEEWAY * allowance.steps(history.last.as_ref()?.stall?);
        Some((history.last.as_ref()?.point.as_ref()?, steps as usize))
    };
    let resume = plan.is_double_double.then(resume).flatten();
    Brief { start: plan.start, resume, warm: None, allowance, successor: stage.successor() }
}

/// The steps in double-double precision that fit in one second, or in the time that the doubles took if that is more.
fn allowance(stage: &Stage<'_>) -> Allowance {
    let of = |[narrow, wide]: [f64; 2]| Allowance {
        outright: Cost::A_SECOND / wide,
        for_each_step: narrow / wide,
    };
    stage.step_costs().map(of).unwrap_or_default()
}

fn double_double(stage: &Stage<'_>, history: &History, plan: &Plan, tolerance: f64) -> Option<Plan> {
    let last = history.last.as_ref().filter(|_| !plan.is_double_double)?;
    let (stall, allowance) = (last.stall?, allowance(stage));
    let lacks_proof = last.verdict.status == Stopped || last.verdict.is_blurred;
    let is_wasted = stage.is_face()
        && last.local.error <= 10.0 * tolerance
        && lacks_proof
        && allowance.outright < LEAST_STEPS_A_SECOND;
    (allowance.covers(stall, tolerance) && !is_wasted && !last.is_settled())
        .then(|| Plan { is_double_double: true, ..plan.because(Reason::DoubleDouble) })
}

/// Restarts from the next initial point. That costs another full solve, so a large problem restarts only while its error is large.
fn another_start(stage: &Stage<'_>, history: &History, plan: &Plan, tolerance: f64) -> Option<Plan> {
    let (last, best) = (history.last.as_ref()?, history.of_method.as_ref()?);
    let (error, form) = (last.stall?.error.min(best.stall?.error), last.problem.sparse());
    let good_enough = match form.dense_size() + (form.rows() as f64).powi(2) < SMALL_PROBLEM {
        true if plan.is_double_double => tolerance,
        true => 10.0 * tolerance,
        false => (ROUNDING_LIMITED * tolerance).max(1e-6),
    };
    // What stalls a run on cliques near a solution is the rounding in their overlaps, from any start.
    let has_better = last.problem.is_decomposed() && error < Stall::FAR && stage.successor().is_some();
    (plan.start + 1 < stage.method()?.starts() && error > good_enough && !has_better && !best.is_settled())
        .then(|| Plan { start: plan.start + 1, ..plan.because(Reason::AnotherStart) })
}

fn next_method(stage: &Stage<'_>, history: &History, plan: &Plan, tolerance: f64) -> Option<Plan> {
    let (next_work, method) = (stage.successor()?, stage.method()?);
    let should_retry = history.of_method.as_ref().is_none_or(|best| match best.local.status {
        NearlyOptimal if stage.is_reduced() => next_work <= (MUCH_DEARER * stage.work()).max(Cost::A_SECOND),
        NearlyOptimal => !method.is_primal_dual() || best.local.error > ROUNDING_LIMITED * tolerance,
        Optimal => stage.is_reduced() && best.local.is_blurred,
        status => status == Stopped,
    });
    should_retry.then(|| match stage.is_on_oblique_face() {
        true => Plan { seeks_oblique_face: false, ..plan.because(Reason::WithoutObliqueFace) },
        false => Plan { method_index: plan.method_index + 1, ..plan.because(Reason::NextMethod) },
    })
}

/// Whether a long run has stalled near a solution. On a face, the whole problem is then likelier to help than another start or method.
fn has_stalled_dearly(history: &History) -> bool {
    history.last.as_ref().is_some_and(|last| {
        last.problem.sparse().rows() >= MANY_ROWS && last.stall.is_some_and(|stall| stall.error < Stall::FAR)
    })
}

/// The dual solution on a face may not extend to the whole problem. That is then solved without facial reduction.
fn whole_problem(stage: &Stage<'_>, history: &History, plan: &Plan) -> Option<Plan> {
    let best = history.of_stage.as_ref().filter(|_| stage.is_face())?;
    (best.verdict.status != best.local.status || best.verdict.is_blurred)
        .then(|| Plan { uses_facial_reduction: false, ..plan.because(Reason::WithoutFace) })
}

/// Equilibrates again by the best point, if that is badly scaled. Otherwise, if the method had finished, it is asked for a smaller
/// error. Mostly, the last round must have cut the error tenfold.
fn another_round(task: &Task<'_>, history: &History, plan: &Plan, tolerance: f64) -> Option<Plan> {
    let (latest, earlier) = (history.of_round.as_ref()?, history.of_earlier_rounds.as_ref());
    let (verdict, view) = (&latest.verdict, task.view()?);
    let is_dear = view.form.rows() >= MANY_ROWS && view.form.has_matrices();
    let has_gained = earlier.is_none_or(|earlier| verdict.error < 0.1 * earlier.verdict.error);
    let should_retry = match verdict.status {
        Stopped => !history.is_solved_only_on_face() && (has_gained || verdict.error > 1e-3),
        NearlyOptimal if latest.halt == Halt::Stalled && is_dear => {
            has_gained && verdict.error > ROUNDING_LIMITED * view.aim.goal.tolerance
        }
        NearlyOptimal => has_gained,
        Optimal => {
            verdict.is_zero
                && earlier.is_none_or(|it| it.verdict.status != Optimal)
                && view.may_hide_a_small_optimum()
        }
        _ => false,
    };
    (should_retry && matches!(latest.halt, Halt::Finished | Halt::Stalled) && plan.round + 1 < MOST_ROUNDS)
        .then_some(())?;

    let units = view.units_of(&verdict.point).filter(|units| match verdict.status {
        Optimal => units.of_objective() <= -WORTH_RESCALING,
        Stopped => units.distance().max(units.of_objective()) >= WORTH_RESCALING,
        _ => units.distance() >= WORTH_RESCALING,
    });
    if let Some(units) = units {
        let units = Some(plan.units.as_ref().map_or(units.clone(), |own| own.then(&units)));
        return Some(Plan { units, ..plan.because(Reason::Rescaled) });
    }
    let factor = (0.3 * view.aim.goal.tolerance / verdict.error).clamp(1e-3, 0.3);
    (latest.halt == Halt::Finished
        && verdict.status != Optimal
        && has_gained
        && factor * tolerance >= view.aim.attainable())
    .then(|| Plan { tightening: plan.tightening * factor, ..plan.because(Reason::Tightened) })
}

/// Scaling or the choice of reading can hide structure that a solver needs, such as a fixed trace. After such a refusal, this tries a
/// uniform scaling and then the dual reading.
fn another_formulation(task: &Task<'_>, history: &History, plan: &Plan) -> Option<Plan> {
    (history.best().is_none() && matches!(history.refusal, Some(Error::Unsupported { .. }))).then_some(())?;
    match task.uniform_units().filter(|_| plan.round == 0) {
        Some(units) => Some(Plan { units: Some(units), ..plan.because(Reason::UniformUnits) }),
        None => (!plan.is_dualised && task.can_be_dualised()).then(|| Plan {
            is_dualised: true,
            seeks_feasibility: false,
            ..plan.because(Reason::Dualised)
        }),
    }
}
