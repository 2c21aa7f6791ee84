//! The one loop of a solve. It runs an attempt, has it checked, and asks [`policy`] for the next.
//!
//! ```text
//! Posed ─equilibrate→ Task ─rescale, reduce, presolve→ Stage ─method→ Outcome ─undo, check→ Trial
//! ```
//!
//! A [`Plan`] says what to run. The task and the stage are kept while the next plan can use them.

mod history;
mod plan;
mod policy;
mod posed;
mod stage;
mod task;
mod view;

use std::time::Instant;

use history::{History, Trial};
use plan::{Plan, Scope};
pub(crate) use posed::Posed;
use stage::Stage;
use task::Task;

use crate::Result;
use crate::conic::canonical::Canonical;
use crate::conic::solver::{Monitor, Outcome, Portfolio};

/// Compiles a model as the dual, unless that is not open or not affordable.
pub(crate) type Dualise<'a> = dyn Fn() -> Option<&'a Posed> + Sync + 'a;

struct Driver<'a> {
    solver: &'a dyn Portfolio,
    name: String,
    /// `None` where the problem comes presolved, from a user's solver.
    task: Option<Task<'a>>,
    /// `None` if presolve failed.
    stage: Option<Stage<'a>>,
    history: History,
}

impl<'a> Driver<'a> {
    fn run(&mut self, monitor: &mut Monitor<'_>) {
        let mut next = Some(Plan::FIRST);
        while let Some(plan) = next {
            let (started, reports) = (Instant::now(), monitor.reports);
            self.history.begin(&plan);
            match self.prepare(&plan, monitor) {
                Err(refusal) => self.history.refuse(refusal),
                Ok(()) => {
                    let trial = self.attempt(&plan, monitor);
                    monitor.record(plan.record(&self.name, &trial, monitor.reports - reports, started));
                    self.history.add(trial);
                }
            }
            next = policy::next(self, &plan, monitor);
        }
    }

    /// Brings the task and the stage up to date. It fails if the solver declares that it can't take the result.
    fn prepare(&mut self, plan: &Plan, monitor: &mut Monitor<'_>) -> Result<()> {
        let scope = plan.reason.scope();
        if let Some(task) = self.task.as_mut().filter(|_| scope >= Scope::Stage) {
            self.stage = None;
            if scope == Scope::Task {
                task.begin(plan, self.solver, monitor)?;
            }
            let on_face =
                self.history.of_round.as_ref().map(|trial| &trial.verdict).filter(|it| it.errors.is_some());
            self.stage =
                Some(task.stage(plan, on_face.map(|verdict| &verdict.point), self.solver, monitor)?);
        }
        self.stage.as_mut().map_or(Ok(()), |stage| stage.choose(plan, self.solver, monitor))
    }

    fn attempt(&self, plan: &Plan, monitor: &mut Monitor<'_>) -> Result<Trial> {
        let stage = self.stage.as_ref().expect("it has been prepared");
        let brief = policy::brief(stage, plan, &self.history);
        stage.run(plan, &brief, &self.name, monitor)
    }
}

/// Runs the same loop on a problem that is presolved already, for a user's solver that calls a built-in one.
pub fn drive(
    solver: &dyn Portfolio,
    name: String,
    problem: &Canonical,
    monitor: &mut Monitor<'_>,
) -> Result<Outcome> {
    monitor.aim_at(monitor.tolerance, solver);
    let stage = Some(Stage::delegated(problem));
    let mut driver = Driver { solver, name, task: None, stage, history: History::default() };
    driver.run(monitor);
    let (best, halt) = driver.history.into_best()?;
    Ok(best.into_outcome(problem, halt))
}
