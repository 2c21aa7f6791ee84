//! What a solver declares to the driver, and what the driver tells it for one run.

use super::{Monitor, Outcome, Solver};
use crate::conic::canonical::Canonical;
use crate::conic::form::{Cone, Point, StandardForm};
use crate::conic::presolve::{CliqueWork, Edition, newton_work};
use crate::{Error, Result};

/// The methods behind one solver's name. The driver asks before it runs any of them.
pub trait Portfolio: Sync {
    /// The methods to try on a problem, the quickest first.
    fn candidates(&self, problem: &Canonical, monitor: &Monitor<'_>) -> Vec<Candidate<'_>>;

    /// Whether it takes this cone.
    fn takes(&self, _cone: Cone) -> bool {
        true
    }

    /// Why it can't take this problem, which is a cone that it lacks.
    fn objection(&self, _problem: &Canonical) -> Option<Error> {
        None
    }

    /// Whether it can work in double-double precision. For a tolerance that needs that, presolve rounds nothing.
    fn has_double_double(&self) -> bool {
        false
    }

    /// Whether its default tolerance is loose, so that it should go on past it while that is cheap.
    fn refines_past_tolerance(&self) -> bool {
        false
    }

    /// Whether it gains from symmetry reduction, by the estimates of its candidates.
    fn takes_symmetry_reduction(&self) -> bool {
        false
    }

    /// The cost model by which the cliques of a chordal decomposition are merged.
    fn clique_work(&self) -> CliqueWork {
        newton_work
    }

    /// The rules by which its problems are presolved.
    fn edition(&self) -> Edition {
        Edition::Latest
    }

    /// Sees the problem as it was posed, before presolve. Returns the most rows whose dense Gram matrix presolve may hold.
    fn prepare(&self, _posed: &StandardForm) -> Result<usize> {
        Ok(usize::MAX)
    }
}

/// A method, with its estimate for the problem at hand.
pub struct Candidate<'a> {
    /// What is to run.
    pub method: Box<dyn Method + 'a>,
    /// The estimate, which is for the decomposition if there is one.
    pub cost: Cost,
    /// The chordal decomposition that it is to solve in place of the problem.
    pub cliques: Option<Canonical>,
}

/// An algorithm that runs once, from one start and in one precision.
pub trait Method {
    /// The name for messages.
    fn name(&self) -> String;

    /// Returns its best point, as [`Solver::solve`] does.
    fn run(&self, problem: &Canonical, brief: &Brief<'_>, monitor: &mut Monitor<'_>) -> Result<Outcome>;

    /// Its estimate for a problem.
    fn cost(&self, _form: &StandardForm, _tolerance: f64) -> Cost {
        Cost::UNKNOWN
    }

    /// Adds to a refusal for lack of memory what would fit instead.
    fn with_alternatives(&self, error: Error, _form: &StandardForm) -> Error {
        error
    }

    /// How many different starting points it has.
    fn starts(&self) -> usize {
        1
    }

    /// Whether it gains from facial reduction onto an oblique face, whose basis is not the user's.
    fn takes_an_oblique_face(&self) -> bool {
        false
    }

    /// Whether it is the primal-dual interior-point method, which is the most accurate.
    fn is_primal_dual(&self) -> bool {
        false
    }

    /// The work of one of its steps in doubles and in double-double precision, if it may turn to that after a stall.
    fn step_costs(&self, _form: &StandardForm, _cost: Cost) -> Option<[f64; 2]> {
        None
    }
}

/// What a run is estimated to take.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// Operations, weighted as those of a dense matrix product. It is infinite for a last resort.
    pub work: f64,
    /// Doubles in memory.
    pub memory: f64,
}

impl Cost {
    /// For a method that is never compared with another, and that asks for its memory as it goes.
    pub const UNKNOWN: Self = Self { work: f64::INFINITY, memory: 0.0 };

    /// About the work of one second on one core.
    pub const A_SECOND: f64 = 3e10;

    /// Whether that memory is free.
    pub fn fits(self) -> bool {
        sdp_linalg::memory::has_room(self.memory)
    }
}

/// The driver's instructions for one run.
#[derive(Clone, Copy, Default)]
pub struct Brief<'a> {
    /// Which of the method's starting points to take.
    pub start: usize,
    /// A point to go on from in double-double precision, and the most steps to take.
    pub resume: Option<(&'a Point, usize)>,
    /// An interior point near the solution, to start from in place of the method's own.
    pub warm: Option<&'a Point>,
    /// What the driver would spend in double-double precision if this run stalled. A stall is then admitted sooner.
    pub allowance: Allowance,
    /// The work of the method that is next in line. A slow run gives up in its favour.
    pub successor: Option<f64>,
}

/// A number of steps in double-double precision: a fixed one, or a multiple of the steps taken in doubles if that is more.
#[derive(Clone, Copy, Default)]
pub struct Allowance {
    pub(crate) outright: f64,
    pub(crate) for_each_step: f64,
}

impl Allowance {
    pub(crate) fn steps(self, stall: Stall) -> f64 {
        self.outright.max(self.for_each_step * stall.steps)
    }

    /// Whether it pays for the missing digits, at one step each and three to recentre.
    pub fn covers(self, stall: Stall, tolerance: f64) -> bool {
        3.0 + (stall.error.min(1.0) / tolerance).log10().max(0.0) <= self.steps(stall)
    }
}

/// A method's own account of a run that stalled. It steers the driver, and has no part in the status.
#[derive(Clone, Copy, Debug)]
pub struct Stall {
    /// The error of its best point.
    pub error: f64,
    /// The factorisations that it has spent, or zero if that point is good enough already.
    pub steps: f64,
}

impl Stall {
    /// An error above this says nothing of a point. The latest iterate then shows the solution's size best.
    pub const FAR: f64 = 1e-2;
}

/// A user's own solver, which declares nothing.
pub(crate) struct Undeclared<'a>(pub &'a dyn Solver);

impl Portfolio for Undeclared<'_> {
    fn candidates(&self, _: &Canonical, _: &Monitor<'_>) -> Vec<Candidate<'_>> {
        vec![Candidate { method: Box::new(Undeclared(self.0)), cost: Cost::UNKNOWN, cliques: None }]
    }
}

impl Method for Undeclared<'_> {
    fn name(&self) -> String {
        self.0.name()
    }

    fn run(&self, problem: &Canonical, _: &Brief<'_>, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        self.0.solve(problem, monitor)
    }
}
