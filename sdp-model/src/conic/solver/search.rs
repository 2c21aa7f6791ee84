//! Attempts in better and better units, until the check is content or nothing is left to try.
//!
//! The units of an attempt only help its method. Every answer is judged in those of the data.

use std::sync::Arc;

use sdp_linalg::vector::largest;

use super::answer::Pairs;
use super::attempt::{Attempt, attempt};
use super::{Halt, Monitor, Provenance, Solver};
use crate::conic::canonical::{Aim, Referee};
use crate::conic::check::{Facts, Status, Verdict};
use crate::conic::form::{Axes, Point, StandardForm};
use crate::conic::presolve::{Balance, Chain, Faces, Kind, Step, Straighten, Units};
use crate::{Error, Result};

const MOST_ATTEMPTS: usize = 6;

/// By how many bits an iterate must differ from the units for another solve to be worth it.
const WORTH_REBALANCING: i32 = 10;

/// A problem in some units.
#[derive(Clone)]
struct View {
    axes: Axes,
    /// The same in the cones' own coordinates.
    form: StandardForm,
    aim: Aim,
    /// From the view that this one was made of, unless their units are the same.
    step: Option<Arc<Balance>>,
}

impl View {
    fn posed(form: &StandardForm, turned: Option<&Axes>, aim: Aim) -> Self {
        // Turning a second-order cone rounds its data.
        let axes = match turned {
            _ if aim.wants_all_digits => Axes::unturned(form),
            Some(axes) => axes.turned_where_used(),
            None => Axes::of(form),
        };
        Self { axes, form: form.clone(), aim, step: None }
    }

    fn in_units(&self, units: &Units) -> Result<Self> {
        Ok(match Balance::apply(&self.axes, units)? {
            Some((form, step)) => {
                let (axes, step) = (self.axes.holding(form), Arc::new(step));
                Self { form: axes.straightened(), axes, aim: self.aim.after(&step), step: Some(step) }
            }
            None => Self { step: None, ..self.clone() },
        })
    }

    /// A turned point of the view that this one was made of, in these units.
    fn forward(&self, point: Point) -> Point {
        self.step.iter().fold(point, |point, step| step.forward(&self.axes.form, point))
    }

    /// From the turned form of that `source` view to this one's own coordinates.
    fn chain(&self, source: &Self) -> Chain {
        let balance = |chain: Chain, step: &Arc<Balance>| chain.with(self.axes.form.clone(), step.clone());
        let chain = self.step.iter().fold(Chain::new(&source.axes.form), balance);
        chain.with(self.form.clone(), Arc::new(Straighten(self.axes.clone())))
    }

    /// The verdict keeps its figures, and its point goes back to the `source` view.
    fn restore(&self, source: &Self, mut verdict: Verdict) -> Verdict {
        if let Some(step) = &self.step {
            let (kind, unit) =
                (if verdict.errors.is_some() { Kind::Point } else { Kind::Ray }, step.objective_unit());
            verdict.objectives = (unit * verdict.objectives.0, unit * verdict.objectives.1);
            verdict.point = verdict.point.map_parts(|part| step.restore(&source.axes.form, part, kind));
        }
        verdict
    }
}

/// What to change for the next attempt.
enum Remedy {
    Rebalance(Units),
    /// The factor for the solver's tolerance.
    Sharpen(f64),
}

pub(super) fn search(
    form: &StandardForm,
    Provenance { cancellation, turned }: &Provenance,
    aim: Aim,
    solver: &dyn Solver,
    monitor: &mut Monitor<'_>,
) -> Result<(Attempt, Pairs)> {
    let posed = View::posed(form, turned.as_ref(), aim);
    let by_data = Units::by_data(&posed.axes, posed.aim.goal.reading);
    let mut balanced = posed.in_units(&by_data)?;
    balanced.aim.goal.zero = balanced.aim.goal.zero.min(1.0);
    let (mut further, mut best) = (Units::same(&balanced.axes), None::<Attempt>);
    let mut faces = Faces::of(&balanced.form, balanced.aim.goal)?;
    let facts =
        Facts { cancellation: cancellation.clone(), forced_zeros: std::mem::take(&mut faces.forced_zeros) };
    let (referee, mut refusal) = (Referee::new(&balanced.axes, balanced.aim.goal, facts), None);
    // Completing a point rounds it.
    let mut faces = (!faces.sides.is_empty() && !posed.aim.wants_all_digits).then_some(faces);
    monitor.tolerance = posed.aim.goal.tolerance;

    for number in 0..MOST_ATTEMPTS {
        let view = balanced.in_units(&further)?;
        (monitor.aim, monitor.passed_at) = (view.aim.clone(), None);
        monitor.start = monitor.settings.start.filter(|_| number == 0).cloned().map(|mut start| {
            posed.axes.turn(&mut start);
            view.chain(&balanced).forward(balanced.forward(start))
        });
        if number > 0 && faces.is_some() {
            faces = Some(Faces::of(&view.form, view.aim.goal)?).filter(|faces| !faces.sides.is_empty());
        }
        let result = attempt(referee.through(view.chain(&balanced)), faces.as_ref(), solver, monitor);
        let latest = match (result, by_data.levelling()) {
            (Ok(latest), _) => latest,
            // A method may need structure that unequal units hide, such as a fixed trace.
            (Err(error @ Error::Unsupported { .. }), Some(level)) if number == 0 => {
                (further, refusal) = (level, Some(error));
                continue;
            }
            (Err(error @ Error::Unsupported { .. }), _) if best.is_none() => {
                return Err(refusal.unwrap_or(error));
            }
            (Err(error), _) if best.is_none() => return Err(error),
            (Err(_), _) => break,
        };
        let remedy = remedy(&view, &latest, best.as_ref(), monitor);
        best = Some(match best {
            Some(best) => better(best, latest),
            None => latest,
        });
        match remedy {
            Some(Remedy::Rebalance(units)) => {
                monitor.log(format_args!("solving again, in the units of that iterate"));
                further = further.then(&units);
            }
            Some(Remedy::Sharpen(factor)) => {
                monitor.tolerance *= factor;
                monitor
                    .log(format_args!("the check wants more, so solving again to {:.1e}", monitor.tolerance));
            }
            None => break,
        }
    }

    let mut best = best.expect("an attempt was made");
    best.verdict = balanced.restore(&posed, best.verdict);
    let pairs = posed.axes.pairs(&best.verdict.point);
    posed.axes.straighten(&mut best.verdict.point);
    monitor.aim = posed.aim;
    let is_posed = balanced.step.is_none() && !posed.axes.is_turned.contains(&true);
    if !is_posed && best.verdict.errors.is_some() {
        best.verdict.errors = Some(monitor.errors(form, &best.verdict.point));
    }
    Ok((best, pairs))
}

fn remedy(view: &View, latest: &Attempt, earlier: Option<&Attempt>, monitor: &Monitor<'_>) -> Option<Remedy> {
    const MANY_ROWS: usize = 1000;
    let Attempt { verdict, halt, .. } = latest;
    let has_gained = earlier.is_none_or(|earlier| verdict.error < 0.1 * earlier.verdict.error);
    let is_open = match verdict.status {
        Status::Stopped => has_gained || verdict.error > 1e-3,
        // Where a large problem stalls this close, rounding is the cause, and another attempt would only double the time.
        Status::NearlyOptimal if *halt == Halt::Stalled && view.form.rows() >= MANY_ROWS => {
            has_gained && verdict.error > 100.0 * view.aim.goal.tolerance
        }
        Status::NearlyOptimal => has_gained,
        Status::Optimal => {
            verdict.is_zero
                && earlier.is_none_or(|earlier| earlier.verdict.status != Status::Optimal)
                && may_hide_a_small_optimum(&view.axes)
        }
        _ => false,
    };
    if !is_open || !matches!(halt, Halt::Finished | Halt::Stalled) || monitor.overdue().is_some() {
        return None;
    }
    let is_far = |units: &Units| match verdict.status {
        Status::Optimal => units.of_objective() <= -WORTH_REBALANCING,
        Status::Stopped => units.distance().max(units.of_objective()) >= WORTH_REBALANCING,
        _ => units.distance() >= WORTH_REBALANCING,
    };
    let factor = (0.3 * view.aim.goal.tolerance / verdict.error).clamp(1e-3, 0.3);
    let can_sharpen = *halt == Halt::Finished
        && verdict.status != Status::Optimal
        && has_gained
        && factor * monitor.tolerance >= view.aim.attainable();
    let units = Units::by_point(&view.axes, &view.forward(verdict.point.clone())).filter(is_far);
    units.map(Remedy::Rebalance).or(can_sharpen.then_some(Remedy::Sharpen(factor)))
}

/// An optimum far below the balanced units comes from a square, a power or an exponential, or from data that are small beside the rest.
fn may_hide_a_small_optimum(axes: &Axes) -> bool {
    let small = |values: &[f64]| {
        let most = largest(values.iter().copied());
        values.iter().any(|value| (1e-30 * most..1e-5 * most).contains(&value.abs()))
    };
    axes.is_turned.contains(&true)
        || axes.form.asymmetric_cone().is_some()
        || small(&axes.form.rhs)
        || small(&axes.form.cost)
}

/// Of two optimal answers the later is the sharper. If neither is an answer, a limit that ended the later is the reason.
fn better(earlier: Attempt, later: Attempt) -> Attempt {
    if later.verdict.status == Status::Optimal || later.verdict.is_better_than(&earlier.verdict) {
        return later;
    }
    let is_cut_short = later.halt.is_limit() && earlier.verdict.status == Status::Stopped;
    Attempt { halt: if is_cut_short { later.halt } else { earlier.halt }, ..earlier }
}
