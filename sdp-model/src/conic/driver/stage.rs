//! One presolved problem, with the methods that may run on it.

use std::rc::Rc;
use std::sync::Arc;

use sdp_linalg::memory::ensure_room;

use super::history::Trial;
use super::plan::{Plan, Scope};
use crate::conic::canonical::{Canonical, Referee};
use crate::conic::check::{Status, Verdict};
use crate::conic::presolve::Kind;
use crate::conic::solver::{Brief, Candidate, Cost, Halt, Method, Monitor, Outcome, Portfolio};
use crate::{Error, Result};

pub(super) struct Stage<'a> {
    problem: Rc<Canonical>,
    /// If the problem is a face: the referee of the whole.
    whole: Option<Arc<Referee>>,
    /// Whether a user's solver wants the point itself, and not only its verdict.
    is_delegated: bool,
    /// The answer, if presolve found one.
    settled: Option<Verdict>,
    /// The methods that have not had their turn, the quickest first.
    waiting: std::vec::IntoIter<Candidate<'a>>,
    current: Option<Current<'a>>,
}

struct Current<'a> {
    method: Box<dyn Method + 'a>,
    cost: Cost,
    /// The stage's problem, or its cliques.
    problem: Rc<Canonical>,
    /// An oblique face that the method is given first, and the cost there.
    face: Option<(Rc<Canonical>, Cost)>,
}

impl Current<'_> {
    fn subject(&self) -> (&Rc<Canonical>, Cost) {
        self.face.as_ref().map_or((&self.problem, self.cost), |(face, cost)| (face, *cost))
    }
}

impl<'a> Stage<'a> {
    pub fn delegated(problem: &Canonical) -> Self {
        Self { is_delegated: true, ..Self::of(problem.duplicate(), None, None) }
    }

    fn of(problem: Canonical, whole: Option<Referee>, settled: Option<Verdict>) -> Self {
        let waiting = Vec::new().into_iter();
        Self {
            problem: Rc::new(problem),
            whole: whole.map(Arc::new),
            is_delegated: false,
            settled,
            waiting,
            current: None,
        }
    }

    /// Presolves the last form of the `referee`'s chain.
    pub fn new(
        referee: Referee,
        whole: Option<Referee>,
        solver: &dyn Portfolio,
        monitor: &mut Monitor<'_>,
    ) -> Result<Self> {
        let (referee, threads, mut aim) = (Arc::new(referee), monitor.pool(), monitor.aim.clone());
        aim.referee = Some(referee.clone());
        let form = referee.way_back.form();
        let mut problem = Canonical::for_a_solve(form, aim, threads)?;
        monitor.offset = problem.chain.offset();
        let settled = if let Some(ray) =
            problem.chain.evident_rays().and_then(|rays| referee.certificate(rays, threads))
        {
            Some(ray)
        } else if problem.sparse().cones().is_empty() {
            Some(referee.verdict(
                problem.chain.restore(problem.sparse().zero_point(), Kind::Point),
                false,
                threads,
            ))
        } else {
            (monitor.aim.wants_any_point && !form.has_objective_on(monitor.aim.goal.reading.other()))
                .then(|| referee.verdict(form.zero_point(), false, threads))
        };
        if settled.is_none()
            && monitor.settings.decompose == Some(true)
            && let Some(cliques) = problem.decomposed(solver.clique_work(), None)?
        {
            problem = cliques;
        }
        Ok(Self::of(problem, whole, settled))
    }

    /// Takes up the method that the plan names, on the reduction that it names.
    pub fn choose(
        &mut self,
        plan: &Plan,
        solver: &'a dyn Portfolio,
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let scope = plan.reason.scope();
        if scope == Scope::Run || self.settled.is_some() {
            return Ok(());
        } else if let Some(current) = self.current.as_mut().filter(|_| !plan.seeks_oblique_face) {
            current.face = None;
            return Ok(());
        } else if scope >= Scope::Stage {
            solver.objection(&self.problem).map_or(Ok(()), Err)?;
            self.waiting = self.candidates(solver, monitor).into_iter();
        }
        let Candidate { method, cost, cliques } = self.waiting.next().expect("a solver has a method");
        let problem = cliques.map_or_else(|| self.problem.clone(), Rc::new);
        let face = method.takes_an_oblique_face().then(|| problem.on_a_face()).flatten().map(|face| {
            let cost = method.cost(face.sparse(), monitor.tolerance());
            (Rc::new(face), cost)
        });
        self.current = Some(Current { method, cost, problem, face });
        Ok(())
    }

    /// The solver's methods. The problem is first reduced by its symmetry, if that pays.
    fn candidates(&mut self, solver: &'a dyn Portfolio, monitor: &Monitor<'_>) -> Vec<Candidate<'a>> {
        /// The share of the estimated work that may go into the look.
        const LOOK: f64 = 0.02;
        /// The new basis makes rows denser and costs the last digits, so it must save this factor.
        const MARGIN: f64 = 1.5;
        let least_work = |all: &[Candidate<'_>]| all.iter().map(|it| it.cost.work).fold(f64::MAX, f64::min);
        let whole = solver.candidates(&self.problem, monitor);
        if solver.takes_symmetry_reduction()
            && let Ok(Some(reduced)) = self.problem.reduced_by_symmetry(LOOK * least_work(&whole))
            && let own = solver.candidates(&reduced, monitor)
            && MARGIN * least_work(&own) < least_work(&whole)
        {
            self.problem = Rc::new(reduced);
            return own;
        }
        whole
    }

    pub fn run(
        &self,
        plan: &Plan,
        brief: &Brief<'_>,
        name: &str,
        monitor: &mut Monitor<'_>,
    ) -> Result<Trial> {
        let Some(current) = &self.current else {
            let verdict = self.settled.clone().expect("a stage has a method unless presolve has settled it");
            let outcome =
                Outcome::new(self.problem.sparse().zero_point(), Halt::Finished).found_by("presolve");
            return self.check(
                &self.problem,
                Outcome { verdict: Some((self.problem.serial, verdict)), ..outcome },
                name,
                monitor,
            );
        };
        let (problem, cost) = current.subject();
        monitor.whole = self.whole.clone();
        if plan.reason.scope() > Scope::Run {
            monitor.announce(problem, cost);
        }
        let purpose = || format!("`{}` on this problem ({})", current.method.name(), problem.sparse());
        let result = ensure_room(cost.memory, purpose)
            .map_err(Error::from)
            .and_then(|()| current.method.run(problem, brief, monitor));
        let outcome = match result {
            // A factorisation that the time limit has cut short fails.
            Err(_) if monitor.overdue().is_some() => {
                Outcome::new(problem.sparse().zero_point(), Halt::Stalled)
            }
            result => result.map_err(|error| current.method.with_alternatives(error, problem.sparse()))?,
        };
        self.check(problem, outcome, name, monitor)
    }

    fn check(
        &self,
        problem: &Rc<Canonical>,
        mut outcome: Outcome,
        name: &str,
        monitor: &Monitor<'_>,
    ) -> Result<Trial> {
        // A step that a limit has cut short looks like a stall to its method.
        let halt = monitor.overdue().filter(|_| outcome.halt == Halt::Stalled).unwrap_or(outcome.halt);
        let (stall, solver) = (outcome.stall.filter(|_| halt == Halt::Stalled), outcome.solver.clone());
        let may_resume = stall.is_some() && self.step_costs().is_some();
        let point = (self.is_delegated || may_resume).then(|| outcome.point().clone());
        let lifted = outcome.lifted.take();
        let mut verdict = Outcome { halt, ..outcome }.into_verdict(problem, monitor, name)?;
        let local = verdict.grade();
        if let Some(whole) = &self.whole {
            verdict = lifted.unwrap_or_else(|| {
                whole.lift(&monitor.referee_of(problem), verdict, halt.is_limit(), monitor.pool())
            });
        }
        // The check itself may have run out of time.
        let halt = monitor.overdue().filter(|_| verdict.status == Status::Stopped).unwrap_or(halt);
        let is_on_face = self.is_face() || self.is_on_oblique_face();
        Ok(Trial { verdict, local, is_on_face, halt, stall, solver, problem: problem.clone(), point })
    }

    /// Whether rows and columns that are forced to zero have been removed.
    pub fn is_face(&self) -> bool {
        self.whole.is_some()
    }

    pub fn method(&self) -> Option<&dyn Method> {
        Some(&*self.current.as_ref()?.method)
    }

    pub fn is_on_oblique_face(&self) -> bool {
        self.current.as_ref().is_some_and(|current| current.face.is_some())
    }

    /// Whether the current method works on cliques or on an oblique face.
    pub fn is_reduced(&self) -> bool {
        self.current.as_ref().is_some_and(|current| !Rc::ptr_eq(current.subject().0, &self.problem))
    }

    /// That of the current method.
    pub fn work(&self) -> f64 {
        self.current.as_ref().map_or(0.0, |current| current.subject().1.work)
    }

    /// The work of what is next in line: the same method off its oblique face, or another method.
    pub fn successor(&self) -> Option<f64> {
        let current = self.current.as_ref()?;
        let next = if current.face.is_some() { current.cost } else { self.waiting.as_slice().first()?.cost };
        Some(next.work)
    }

    pub fn step_costs(&self) -> Option<[f64; 2]> {
        let current = self.current.as_ref()?;
        let (problem, cost) = current.subject();
        current.method.step_costs(problem.sparse(), cost)
    }
}
