//! From a standard form to a checked point: reduce to a face, canonicalize, run the solver, map back.

use faer::Par;

use super::{Halt, Monitor, Outcome, Solver};
use crate::canonical::Canonical;
use crate::check::{Judge, Status, Verdict};
use crate::face::Face;
use crate::standard::{Point, StandardForm};
use crate::{Error, Result};

pub(super) struct Attempt {
    pub verdict: Verdict,
    pub halt: Halt,
    pub solver: String,
}

impl Attempt {
    pub fn met_limit(&self) -> bool {
        could_go_on(self.halt)
    }
}

/// Whether a limit, and not the method, ended a run.
fn could_go_on(halt: Halt) -> bool {
    !matches!(halt, Halt::Finished | Halt::Stalled | Halt::NoInterior | Halt::IllPosed)
}

pub(super) fn attempt(
    form: &StandardForm,
    solver: &dyn Solver,
    monitor: &mut Monitor<'_>,
    par: Par,
) -> Result<Attempt> {
    let judge = Judge { form, reading: monitor.sense.reading, tolerance: monitor.tolerance, par };
    let Some(face) = Face::find(form, judge.reading)? else { return as_it_stands(&judge, solver, monitor) };
    let zeros = format!(
        "the constraints force {} of the diagonal to zero",
        if face.removed() == 1 { "1 entry".into() } else { format!("{} entries", face.removed()) }
    );
    monitor.log(format_args!("{zeros}, which leaves {}", face.form));
    let reduced = as_it_stands(&Judge { form: &face.form, ..judge }, solver, monitor)?;
    let (status, value, met_limit) =
        (reduced.verdict.status, face.form.objective(&reduced.verdict.point.x), reduced.met_limit());
    let lifted =
        Attempt { verdict: judge.verdict(face.lift(reduced.verdict, judge.tolerance), met_limit), ..reduced };
    if lifted.verdict.status == status || met_limit {
        return Ok(lifted);
    }

    monitor.log(format_args!("that answer has no proof on the whole problem, which is solved next"));
    let whole = as_it_stands(&judge, solver, monitor).ok();
    let agrees = |whole: &Attempt| match whole.verdict.errors {
        Some(_) => {
            status != Status::Infeasible
                && (form.objective(&whole.verdict.point.x) - value).abs() <= 1e-3 * (1.0 + value.abs())
        }
        None => true,
    };
    let mut best = whole
        .filter(|whole| agrees(whole) && whole.verdict.is_better_than(&lifted.verdict))
        .unwrap_or(lifted);
    if status == Status::Infeasible && best.verdict.errors.is_some() {
        (best.verdict.status, best.halt) = (Status::Stopped, Halt::IllPosed);
        monitor.note(format!(
            "{zeros}, and then can't be met, but no ray proves that: the problem seems weakly infeasible"
        ));
    } else if status != Status::Stopped && best.verdict.status == Status::Stopped {
        best.halt = Halt::IllPosed;
        monitor.note(format!(
            "{zeros}; the rest was solved, but no dual point proves that for the whole problem"
        ));
    }
    Ok(best)
}

fn as_it_stands(judge: &Judge<'_>, solver: &dyn Solver, monitor: &mut Monitor<'_>) -> Result<Attempt> {
    let canonical = Canonical::new(judge.form, judge.par)?;
    let by_presolve =
        |verdict: Verdict| Ok(Attempt { verdict, halt: Halt::Finished, solver: "presolve".into() });
    if let Some(verdict) = canonical.evident_rays(judge.form).and_then(|rays| judge.certificate(&rays)) {
        return by_presolve(verdict);
    } else if canonical.sparse().cones().is_empty() {
        return by_presolve(judge.verdict(canonical.restore(canonical.sparse().zero_point()), false));
    }
    monitor.turn = 0;
    let (mut best, mut next_turn) = take_turn(&canonical, judge, solver, monitor)?;
    while let Some(turn) = next_turn {
        monitor.note(format!(
            "`{}` missed the tolerance, with an error of {:.1e}",
            best.solver,
            best.verdict.error()
        ));
        monitor.turn = turn;
        let Ok((other, next)) = take_turn(&canonical, judge, solver, monitor) else { break };
        next_turn = next;
        if other.verdict.is_better_than(&best.verdict) {
            best = other;
        } else if could_go_on(other.halt) && best.verdict.status == Status::Stopped {
            best.halt = other.halt;
        }
    }
    Ok(best)
}

/// Runs the solver and checks its answer. With that comes its next turn, if it wants and needs one.
fn take_turn(
    canonical: &Canonical,
    judge: &Judge<'_>,
    solver: &dyn Solver,
    monitor: &mut Monitor<'_>,
) -> Result<(Attempt, Option<usize>)> {
    let Outcome { point, halt, solver: worker, next_turn } = solver.solve(canonical, monitor)?;
    let solver = worker.unwrap_or_else(|| solver.name());
    if !fits(&point, canonical.sparse()) {
        let sizes = canonical.sparse();
        return Err(Error::unsupported(format!(
            "`{solver}` returned a point that doesn't fit its problem ({sizes})"
        )));
    }
    let verdict = judge.verdict(canonical.restore(point), could_go_on(halt));
    let goes_on = |&(_, good_enough): &(usize, f64)| match verdict.status {
        Status::NearlyOptimal => verdict.error() > good_enough,
        Status::Stopped => !could_go_on(halt),
        _ => false,
    };
    let next_turn = next_turn.filter(goes_on).map(|next| next.0);
    Ok((Attempt { verdict, halt, solver }, next_turn))
}

fn fits(point: &Point, form: &StandardForm) -> bool {
    let cones = form.cones();
    point.y.len() == form.rows()
        && [&point.x, &point.z].iter().all(|blocks| {
            blocks.len() == cones.len() && blocks.iter().zip(cones).all(|(block, &cone)| block.fits(cone))
        })
}
