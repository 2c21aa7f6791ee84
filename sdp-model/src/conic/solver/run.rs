//! One solve: its threads, its attempts and its answer.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use sdp_linalg::{Threads, alarm};

use super::attempt::Attempt;
use super::search::search;
use super::{Answer, Halt, Monitor, Settings, Solver};
use crate::conic::canonical::Aim;
use crate::conic::check::{Cancellation, Reading, Status, Verdict, WidePoint};
use crate::conic::form::{Axes, StandardForm};
use crate::{Error, Result};
use sdp_linalg::real::Real;
use sdp_linalg::vector::dot;

/// How a standard form's objectives relate to the user's: `sign · value + offset`, on the side read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sense {
    pub reading: Reading,
    pub sign: f64,
    pub offset: f64,
}

impl Sense {
    /// The user's objective and its dual, from ⟨C, X⟩ and bᵀy.
    pub fn objectives<T: Real>(self, primal: T, dual: T) -> (T, T) {
        let [primal, dual] = [primal, dual].map(|value| value.scaled(self.sign) + self.offset.into());
        if self.reading == Reading::Primal { (primal, dual) } else { (dual, primal) }
    }
}

/// What compiling a model knows, and its standard form no longer shows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    pub cancellation: Cancellation,
    /// The data with its rotated cones in their own coordinates, if it has any.
    pub turned: Option<Axes>,
}

impl StandardForm {
    pub(crate) fn solve_as(
        &self,
        sense: Sense,
        provenance: &Provenance,
        solver: &dyn Solver,
        settings: &mut Settings<'_>,
    ) -> Result<Answer> {
        let started = Instant::now();
        settings.validate(self)?;
        let tolerance = settings.tolerance.unwrap_or_else(|| solver.default_tolerance());
        let threads = self.useful_threads(settings.threads);
        let mut aim = Aim::new(self, sense.reading, tolerance, sense.sign * sense.offset);
        aim.most_dense_rows = solver.__prepare(self)?;
        let mut monitor = Monitor {
            settings: std::mem::take(settings),
            tolerance,
            aim: if solver.has_more_digits() && self.asymmetric_cone().is_none() {
                aim.with_more_digits()
            } else {
                aim
            },
            threads,
            sense,
            started,
            reports: 0,
            passed_at: None,
            last_report: Duration::ZERO,
            start: None,
            has_asked_for_start: false,
            whole: None,
            offset: 0.0,
            notes: Vec::new(),
            counts: Vec::new(),
        };
        monitor.log(format_args!("{}: {self}", solver.name()));
        let deadline = monitor.settings.time_limit.and_then(|limit| started.checked_add(limit));
        let (flag, mut result) = (monitor.settings.interrupt.filter(|_| self.is_worth_sharing()), None);
        alarm::under(deadline, flag, &mut || {
            result = Some(Threads::new(threads).install(|| answer(self, provenance, solver, &mut monitor)))
        });
        *settings = monitor.settings;
        result
            .expect("the solve has run")
            .map_err(|error| Error::setting(format!("can't start {threads} threads: {error}")))?
    }

    fn is_worth_sharing(&self) -> bool {
        self.dense_size() + (self.rows() as f64).powi(2) + (self.nonzeros() as f64) >= 4000.0
    }

    fn useful_threads(&self, asked: Option<usize>) -> usize {
        if !self.is_worth_sharing() {
            return 1;
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        asked.map_or(cores, |asked| asked.min(cores))
    }

    /// The problem of finding any feasible point on the user's side.
    fn without_objective(&self, reading: Reading) -> Self {
        let mut form = self.clone();
        if reading == Reading::Primal {
            form.cost.fill(0.0)
        } else {
            form.rhs.fill(0.0)
        }
        form
    }
}

fn answer(
    form: &StandardForm,
    provenance: &Provenance,
    solver: &dyn Solver,
    monitor: &mut Monitor<'_>,
) -> Result<Answer> {
    let aim = monitor.aim.clone();
    let (mut result, mut pairs) = search(form, provenance, aim.clone(), solver, monitor)?;
    if result.verdict.status == Status::Unbounded {
        monitor.log(format_args!("found a ray; looking for a feasible point"));
        let mut any_point = aim.clone();
        any_point.wants_any_point = true;
        let without_objective = |form: &StandardForm| form.without_objective(aim.goal.reading);
        let turned = provenance.turned.as_ref().map(|axes| axes.holding(without_objective(&axes.form)));
        let provenance = Provenance { cancellation: provenance.cancellation.clone(), turned };
        let (feasibility, its_pairs) =
            search(&without_objective(form), &provenance, any_point, solver, monitor)?;
        match feasibility.verdict.status {
            Status::Optimal | Status::NearlyOptimal => {}
            Status::Infeasible => (result, pairs) = (feasibility, its_pairs),
            _ => {
                monitor
                    .note("a ray improves the objective, but no feasible point was found to start it from");
                let Verdict { point, growth, .. } = feasibility.verdict;
                let objectives = (form.objective(&point.x), dot(&form.rhs, &point.y));
                let (errors, status, error) =
                    (Some(monitor.errors(form, &point)), Status::Stopped, f64::INFINITY);
                let verdict = Verdict {
                    status,
                    point,
                    errors,
                    error,
                    is_zero: false,
                    is_blurred: false,
                    objectives,
                    growth,
                };
                (result, pairs) = (Attempt { verdict, ..feasibility }, its_pairs);
            }
        }
    }
    if result.verdict.status != Status::Stopped || !result.halt.is_limit() {
        monitor.notes.extend(result.verdict.growth.remark(result.verdict.status, aim.goal.tolerance));
        if result.verdict.growth.is_spurious() && matches!(result.halt, Halt::Finished | Halt::Stalled) {
            result.halt = Halt::IllPosed;
        }
    }
    let Attempt { verdict, halt, solver } = result;
    if monitor.settings.start.is_some() && !monitor.has_asked_for_start {
        monitor.note(format!("`{solver}` can't use a starting point, so it started afresh"));
    }
    let objectives = monitor.sense.objectives(verdict.objectives.0, verdict.objectives.1);
    let in_full = WidePoint::of(form, &verdict.point).filter(|_| verdict.errors.is_some()).map(|point| {
        let [primal, dual] = point.objectives(form);
        monitor.sense.objectives(primal, dual)
    });
    let (iterations, elapsed) = (monitor.reports.saturating_sub(1), monitor.started.elapsed());
    let mut notes = std::mem::take(&mut monitor.notes);
    let mut seen = HashSet::new();
    // Each attempt may make the same remark with another figure.
    notes.retain(|note| seen.insert(note.replace(|c: char| c.is_ascii_digit() || c == '-', "")));
    Ok(Answer {
        verdict,
        pairs,
        objectives,
        in_full,
        halt,
        solver,
        iterations,
        elapsed,
        notes,
        counts: monitor.counts.iter().map(|&(name, count)| (name.into(), count)).collect(),
    })
}
