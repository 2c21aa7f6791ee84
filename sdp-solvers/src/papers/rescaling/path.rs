//! A rescaling method's current point, and what every such method does with it.

use std::ops::ControlFlow;

use sdp_linalg::Threads;
use sdp_linalg::vector::dot;
use sdp_model::{Block, Halt, Monitor, Result, StandardForm};

use super::basis::multiple_of_identity;
use super::{Basis, Centring, Cheap, Cover, Directions, Method, Newton, Scaled};

/// The outcome of a part of a step, or the end of the run.
pub(crate) type Flow<T = ()> = ControlFlow<Result<Halt>, T>;

pub(crate) fn or_stall<T>(result: Option<T>) -> Flow<T> {
    crate::or_stall(result).map_break(Ok)
}

/// A point of the path, as its observer sees it.
pub(crate) struct State<'a> {
    pub basis: &'a Basis,
    /// A rescaled direction that keeps the rows and raises the objective.
    pub ascent: &'a dyn Fn() -> Option<Scaled>,
    pub primal: f64,
    /// The best dual point so far that has been checked to be feasible, and the bound that the method goes by.
    pub dual: Option<(&'a [f64], f64)>,
}

/// Sees each point. It may end the run, and otherwise says whether the gap is within the tolerance.
pub(crate) type Observer<'a> = dyn FnMut(State<'_>, &mut Monitor<'_>) -> ControlFlow<Halt, bool> + Send + 'a;

/// Where the path ended.
pub(crate) struct End {
    pub x: Vec<Block>,
    pub y: Option<Vec<f64>>,
    pub halt: Halt,
}

pub(crate) struct Path<'a, 'm> {
    pub form: &'a StandardForm,
    pub basis: Basis,
    pub monitor: &'a mut Monitor<'m>,
    pub threads: Threads,
    newton: Newton<'a>,
    dual: Option<(Vec<f64>, f64)>,
    observe: &'a mut Observer<'a>,
    /// The least objective, and the steps since it fell.
    record: f64,
    idle: usize,
}

/// Runs a method from a strictly feasible point.
pub(crate) fn follow<'a>(
    form: &'a StandardForm,
    basis: Basis,
    method: &dyn Method,
    monitor: &'a mut Monitor<'_>,
    observe: &'a mut Observer<'a>,
) -> Result<End> {
    let threads = Threads::new(monitor.threads());
    let newton = Newton::new(form, threads)?;
    let mut path =
        Path { form, basis, monitor, threads, newton, dual: None, observe, record: f64::INFINITY, idle: 0 };
    let halt = match method.run(&mut path)? {
        Halt::Stalled => path.monitor.overdue().unwrap_or(Halt::Stalled),
        halt => halt,
    };
    Ok(End { x: path.basis.x, y: path.dual.map(|best| best.0), halt })
}

impl Path<'_, '_> {
    pub fn cone(&self, cover: impl Fn(usize) -> Cover) -> Cheap {
        Cheap::new(self.form, &cover, self.threads)
    }

    /// The main loop.
    pub fn repeat(&mut self, mut step: impl FnMut(&mut Self) -> Flow + Send) -> Result<Halt> {
        self.threads.repeat(|| step(self))
    }

    pub fn objective(&self) -> f64 {
        self.form.objective(&self.basis.x)
    }

    /// The objective of the best dual point that has been checked.
    pub fn checked_bound(&self) -> f64 {
        self.dual.as_ref().map_or(f64::NEG_INFINITY, |best| best.1)
    }

    /// The directions at the identity of the rescaled problem. Their dual point is kept if it is feasible and the best.
    pub fn directions(&mut self, cone: &Cheap) -> Flow<Directions> {
        let Some(directions) = self.newton.directions(&self.basis, cone) else {
            let is_done = self.observe(&|| None, self.checked_bound())?;
            return ControlFlow::Break(Ok(if is_done { Halt::Finished } else { Halt::Stalled }));
        };
        let Directions { centring, eta, y, .. } = &directions;
        let bound = dot(self.form.rhs(), y);
        if *eta > 0.0 && bound > self.checked_bound() && centring.clone().shifted(1.0, -1.0).is_definite() {
            self.dual = Some((y.clone(), bound));
        }
        ControlFlow::Continue(directions)
    }

    /// Reports the iterate, and says whether its gap to `bound` is within the tolerance.
    pub fn report(&mut self, cone: &Cheap, directions: &Directions, bound: f64) -> Flow<bool> {
        let is_done = self.observe(&|| Some(cone.damped(directions.cost.clone())), bound)?;
        let objective = self.objective();
        self.idle += 1;
        if objective + 1e-11 * objective.abs() < self.record {
            (self.record, self.idle) = (objective, 0);
        }
        // Between parts, a centring step covers only the share w of Newton's step.
        let overlap = cone.covers().iter().map(Cover::overlap).fold(1.0, f64::min);
        if self.idle as f64 * overlap > 100.0 {
            return ControlFlow::Break(Ok(if is_done { Halt::Finished } else { Halt::Stalled }));
        }
        ControlFlow::Continue(is_done)
    }

    /// The same, and ends the run once the gap to a checked dual point is within the tolerance.
    pub fn report_until_optimal(&mut self, cone: &Cheap, directions: &Directions) -> Flow {
        if self.report(cone, directions, self.checked_bound())? {
            return ControlFlow::Break(Ok(Halt::Finished));
        }
        ControlFlow::Continue(())
    }

    fn observe(&mut self, ascent: &dyn Fn() -> Option<Scaled>, bound: f64) -> Flow<bool> {
        let dual = self.dual.as_ref().map(|(y, checked)| (&y[..], bound.min(*checked)));
        let state = State { basis: &self.basis, ascent, primal: self.objective(), dual };
        (self.observe)(state, self.monitor).map_break(Ok)
    }

    /// Newton's method on the cone's barrier. `start` must be the last directions.
    pub fn centring<'a>(&'a self, cone: &'a mut Cheap, start: &'a Directions) -> Flow<Centring<'a>> {
        or_stall(Centring::new(cone, &self.newton, &self.basis, start))
    }

    /// Goes on from UᵀYU.
    pub fn move_to(&mut self, y: &Scaled) -> Flow {
        self.basis = or_stall(self.basis.moved(y))?;
        ControlFlow::Continue(())
    }

    /// The norm of the part of C that is orthogonal to the rows.
    pub fn free_cost_norm(&mut self) -> Option<f64> {
        let identity = Basis::new(multiple_of_identity(self.form.cones(), 1.0), self.threads)?;
        let cost = self.newton.directions(&identity, &Cheap::semidefinite(self.form, self.threads))?.cost;
        Some(cost.dot(&cost).sqrt())
    }
}
