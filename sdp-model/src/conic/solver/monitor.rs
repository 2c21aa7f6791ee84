//! A running solver's link to the user: limits, the log and the callback.

use std::io::Write;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sdp_linalg::real::Real;
use sdp_linalg::{Threads, alarm};

use super::{Attempt, Cost, Halt, Portfolio, Settings};
use crate::conic::canonical::{Aim, Canonical, Plain, Referee};
use crate::conic::check::{Goal, Reading};
use crate::conic::form::{Point, StandardForm};

/// By how much a step may run over the time limit.
const GRACE: Duration = Duration::from_millis(200);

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

/// The state of a solve at one iterate. A callback sees it in terms of the user's problem.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// How many steps led here. The start is 0.
    pub number: usize,
    /// The time since the solve began.
    pub elapsed: Duration,
    /// The objective.
    pub primal: f64,
    /// The dual objective.
    pub dual: f64,
    /// The relative infeasibility. NaN if the solver doesn't tell.
    pub primal_error: f64,
    /// The relative infeasibility of the dual.
    pub dual_error: f64,
    /// The relative distance between the two objectives.
    pub gap: f64,
}

impl Iteration {
    /// What a solver reports: ⟨C, X⟩, bᵀy and the two relative infeasibilities.
    pub fn new(primal: f64, dual: f64, primal_error: f64, dual_error: f64) -> Self {
        // A method that has no bound yet reports an infinite one.
        let gap = if (primal - dual).is_infinite() {
            1.0
        } else {
            (primal - dual).abs() / (1.0 + primal.abs() + dual.abs())
        };
        Self { number: 0, elapsed: Duration::ZERO, primal, dual, primal_error, dual_error, gap }
    }

    /// The largest of its errors. NaN counts as infinite.
    pub(crate) fn worst_error(&self) -> f64 {
        let worst = sdp_linalg::vector::largest([self.gap, self.primal_error, self.dual_error]);
        if worst.is_nan() { f64::INFINITY } else { worst }
    }
}

impl Plain<'_> {
    /// What the check will see of a point with these objectives, this b − A(X) and this ‖C − Aᵀy − Z‖.
    /// An empty `residual` stands for zero.
    pub fn measure(&self, primal: f64, dual: f64, residual: &[f64], dual_residual: f64) -> Iteration {
        let (primal_error, dual_error) = self.errors(residual, dual_residual);
        let mut iteration =
            Iteration::new(primal + self.offset(), dual + self.offset(), primal_error, dual_error);
        if (primal - dual).is_finite() {
            iteration.gap = self.gap(primal, dual, (primal - dual).abs());
        }
        iteration
    }
}

/// Tells a [`Solver`](super::Solver) what is asked of it, and when to stop.
pub struct Monitor<'a> {
    pub(crate) settings: Settings<'a>,
    /// What the solver is asked for, which may be less than the check allows.
    pub(crate) tolerance: f64,
    pub(crate) aim: Aim,
    /// If the current problem is a face: the referee of the whole.
    pub(crate) whole: Option<Arc<Referee>>,
    pub(crate) threads: usize,
    pub(crate) sense: Sense,
    pub(crate) started: Instant,
    pub(crate) reports: usize,
    /// For a solver that refines past its tolerance: the first iteration within the tolerance, or `usize::MAX` before that.
    pub(crate) passed_at: Option<usize>,
    pub(crate) last_report: Duration,
    /// The point to start from, in the units of the current attempt, and whether a solver has asked for it.
    pub(crate) start: Option<Point>,
    pub(crate) has_asked_for_start: bool,
    /// The constant that presolve has taken from the objective.
    pub(crate) offset: f64,
    pub(crate) notes: Vec<String>,
    pub(crate) counts: Vec<(&'static str, usize)>,
    pub(crate) attempts: Vec<Attempt>,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(
        form: &StandardForm,
        sense: Sense,
        default_tolerance: f64,
        settings: Settings<'a>,
        threads: usize,
        started: Instant,
    ) -> Self {
        let tolerance = settings.tolerance.unwrap_or(default_tolerance);
        Self {
            aim: Aim::new(form, sense.reading, tolerance, sense.sign * sense.offset),
            settings,
            tolerance,
            threads,
            sense,
            started,
            whole: None,
            reports: 0,
            passed_at: None,
            last_report: Duration::ZERO,
            start: None,
            has_asked_for_start: false,
            offset: 0.0,
            notes: Vec::new(),
            counts: Vec::new(),
            attempts: Vec::new(),
        }
    }

    pub(crate) fn pool(&self) -> Threads {
        Threads::new(self.threads)
    }

    /// The largest relative error to aim at. If the check wants more of an answer, the solver is asked again with a smaller one.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Sets the tolerance of the next runs. Unless the user has chosen one, a solver with a loose default goes on to five
    /// sure digits, for at most twice as long again as it took to pass.
    pub(crate) fn aim_at(&mut self, tolerance: f64, solver: &dyn Portfolio) {
        const FIVE_DIGITS: f64 = 2e-6;
        let refines = solver.refines_past_tolerance() && self.settings.tolerance.is_none();
        self.tolerance = if refines { tolerance.min(FIVE_DIGITS) } else { tolerance };
        self.passed_at = refines.then_some(usize::MAX);
    }

    /// Has a method `run` on a problem that was derived from the current one, and is judged as it stands. If it `is_transposed`, its
    /// two sides have changed places and signs.
    pub(crate) fn on_a_subproblem<T>(
        &mut self,
        problem: &Canonical,
        is_transposed: bool,
        tolerance: f64,
        run: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = (self.sense, self.offset, self.tolerance, self.aim.goal, self.whole.take());
        if is_transposed {
            self.sense = Sense { reading: self.sense.reading.other(), sign: -self.sense.sign, ..self.sense };
            self.offset = -self.offset;
        }
        self.offset += problem.chain.offset();
        (self.tolerance, self.aim.goal) =
            (tolerance, Goal { tolerance: tolerance.max(self.aim.goal.tolerance), ..problem.aim.goal });
        let result = run(self);
        (self.sense, self.offset, self.tolerance, self.aim.goal, self.whole) = outer;
        result
    }

    /// How many threads the solver may use. With more than one, it runs in a rayon pool of that size.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The point of [`Canonical::sparse`] to start from, if the user gave one. If a solver never asks, the answer says so.
    pub fn start(&mut self, problem: &Canonical) -> Option<Point> {
        self.has_asked_for_start = true;
        problem.forward(self.start.clone()?)
    }

    /// Records an iterate, and says whether to go on.
    pub fn report(&mut self, iteration: Iteration) -> ControlFlow<Halt> {
        let unit = self.aim.objective_unit;
        let (primal, dual) = self
            .sense
            .objectives(unit * (iteration.primal + self.offset), unit * (iteration.dual + self.offset));
        let mut seen =
            Iteration { number: self.reports, elapsed: self.started.elapsed(), primal, dual, ..iteration };
        if self.sense.reading == Reading::Dual {
            std::mem::swap(&mut seen.primal_error, &mut seen.dual_error);
        }
        if self.reports == 0 {
            self.log(format_args!(
                "iter            primal              dual    p.err    d.err      gap  seconds"
            ));
        }
        self.reports += 1;
        let Iteration { number, elapsed, primal_error, dual_error, gap, .. } = seen;
        let seconds = elapsed.as_secs_f64();
        self.log(format_args!(
            "{number:4} {primal:17.9e} {dual:17.9e} {primal_error:8.1e} {dual_error:8.1e} {gap:8.1e} {seconds:8.3}"
        ));

        if self.settings.callback.as_mut().is_some_and(|callback| callback(&seen).is_break()) {
            return ControlFlow::Break(Halt::Interrupted);
        }
        // A step like the last is not begun if it would end well past the limit.
        let step = elapsed - std::mem::replace(&mut self.last_report, elapsed);
        if number > 0 {
            alarm::has_time_for(step.saturating_sub(GRACE));
        }
        if let Some(passed_at) =
            self.passed_at.as_mut().filter(|_| iteration.worst_error() <= 0.5 * self.aim.goal.tolerance)
        {
            *passed_at = number.min(*passed_at);
            if number > 3 * *passed_at + 10 {
                return ControlFlow::Break(Halt::Finished);
            }
        }
        let is_last = self.settings.max_iterations.is_some_and(|limit| number >= limit);
        self.overdue()
            .or(is_last.then_some(Halt::IterationLimit))
            .map_or(ControlFlow::Continue(()), ControlFlow::Break)
    }

    /// The interrupt or the time limit, if it will end the run at the next report. A method with long iterations asks in between.
    pub fn overdue(&self) -> Option<Halt> {
        let is_late = self
            .settings
            .time_limit
            .is_some_and(|limit| self.started.elapsed() >= limit || alarm::has_rung());
        if self.settings.is_interrupted() {
            Some(Halt::Interrupted)
        } else {
            is_late.then_some(Halt::TimeLimit)
        }
    }

    /// How many steps a method may take from its next start, if there is a limit.
    pub(crate) fn iterations_left(&self) -> Option<usize> {
        self.settings.max_iterations.map(|limit| limit.saturating_sub(self.reports))
    }

    /// Keeps a remark for the answer.
    pub fn note(&mut self, remark: impl Into<String>) {
        self.notes.push(remark.into());
    }

    /// Adds to a count of the method's own, such as its steps of one kind, which the answer will have.
    pub fn count(&mut self, name: &'static str, more: usize) {
        match self.counts.iter_mut().find(|count| count.0 == name) {
            Some(count) => count.1 += more,
            None => self.counts.push((name, more)),
        }
    }

    /// Sets a count that describes the last attempt alone.
    pub(crate) fn recount(&mut self, name: &'static str, value: usize) {
        self.counts.retain(|count| count.0 != name);
        self.count(name, value);
    }

    /// Whether the user has left the choice of a chordal decomposition to the solver.
    pub(crate) fn may_decompose(&self) -> bool {
        self.settings.decompose.is_none()
    }

    /// Logs the problem that a method is about to get, and counts its cliques if it has any.
    pub(crate) fn announce(&mut self, problem: &Canonical, Cost { work, memory }: Cost) {
        self.log(format_args!("after presolve: {}", problem.sparse()));
        if work.is_finite() {
            self.log(format_args!("estimated at {work:.1e} operations and {:.0} MB", 8e-6 * memory));
        }
        if problem.is_decomposed() {
            let orders =
                problem.sparse().cones().iter().filter(|cone| cone.is_matrix()).map(|cone| cone.order());
            self.recount("cliques", orders.clone().count());
            self.recount("largest_clique", orders.max().unwrap_or(0));
        }
    }

    pub(crate) fn record(&mut self, attempt: Attempt) {
        self.log(format_args!("attempt {}: {attempt}", self.attempts.len() + 1));
        self.attempts.push(attempt);
    }

    /// Prints a line to standard error, if the user asked for a log.
    pub fn log(&self, line: std::fmt::Arguments<'_>) {
        if self.settings.verbose {
            // A log that can't be written must not end the solve.
            let _ = writeln!(std::io::stderr(), "{line}");
        }
    }
}
