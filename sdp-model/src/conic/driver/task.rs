//! One question about one reading of the problem: its equilibration, its faces and its referee.

use super::plan::{Plan, Scope};
use super::view::View;
use super::{Dualise, Posed, Stage};
use crate::Result;
use crate::conic::canonical::{Aim, Referee};
use crate::conic::check::{Facts, Meant, Reading, Status, Verdict};
use crate::conic::form::Point;
use crate::conic::presolve::{Faces, Units};
use crate::conic::solver::{Monitor, Pairs, Portfolio};

pub(super) struct Task<'a> {
    pub posed: &'a Posed,
    dualise: &'a Dualise<'a>,
    /// `None` before the first plan, and if equilibration failed.
    frame: Option<Frame>,
    /// The same for the task that found a ray, while a feasible point is sought.
    frame_of_ray: Option<Frame>,
}

struct Frame {
    posed: View,
    /// The units that a method gets in the first round, and the same relative to those of `balanced`.
    by_data: Units,
    first: Units,
    /// The problem that the referee judges.
    balanced: View,
    referee: Referee,
    /// That of the current round, and its faces if it has any.
    view: View,
    faces: Option<Faces>,
}

impl<'a> Task<'a> {
    pub fn new(posed: &'a Posed, dualise: &'a Dualise<'a>) -> Self {
        Self { posed, dualise, frame: None, frame_of_ray: None }
    }

    pub fn begin(&mut self, plan: &Plan, solver: &dyn Portfolio, monitor: &mut Monitor<'_>) -> Result<()> {
        self.frame_of_ray = self.frame.take().filter(|_| plan.seeks_feasibility);
        if let Some(dual) = plan.is_dualised.then(self.dualise).flatten() {
            self.posed = dual;
        }
        let (Posed { form, sense, .. }, tolerance) = (self.posed, monitor.aim.goal.tolerance);
        form.ensure_room_to_rewrite()?;
        let most_dense_rows =
            if plan.seeks_feasibility { monitor.aim.most_dense_rows } else { solver.prepare(form)? };
        let offset = if plan.seeks_feasibility { 0.0 } else { sense.sign * sense.offset };
        let mut aim = Aim::new(form, sense.reading, tolerance, offset);
        if solver.has_double_double() && form.asymmetric_cone().is_none() {
            aim = aim.with_more_digits();
        }
        (aim.most_dense_rows, aim.wants_any_point, monitor.sense) =
            (most_dense_rows, plan.seeks_feasibility, *sense);
        aim.edition = solver.edition();

        let without_objective = plan.seeks_feasibility.then(|| self.posed.without_objective());
        let Posed { form, turned, cancellation, .. } = without_objective.as_ref().unwrap_or(self.posed);
        let posed = View::posed(form, turned.as_ref(), aim);
        let [of_check, by_data] = Units::by_data(&posed.axes, sense.reading, posed.aim.edition);
        let mut balanced = posed.in_units(&of_check)?;
        balanced.aim.goal.zero = balanced.aim.goal.zero.min(1.0);
        let first = of_check.to(&by_data);
        balanced.form.ensure_room_to_rewrite()?;
        let view = balanced.in_units(&first)?;
        let mut faces = Faces::of(&view.form, view.aim.goal)?;
        let facts = Facts {
            cancellation: cancellation.scaled(|i| {
                balanced.step.as_ref().map_or(1.0, |step| step.factor_of_constant(sense.reading, i))
            }),
            forced_zeros: std::mem::take(&mut faces.forced_zeros),
            meant: Meant::of(&posed.axes.form, &balanced.axes.form),
        };
        let referee = Referee::new(&balanced.axes, balanced.aim.goal, facts);
        // Completing a point on a face rounds it.
        let faces = (!faces.sides.is_empty() && !posed.aim.wants_all_digits).then_some(faces);
        self.frame = Some(Frame { posed, by_data, first, balanced, referee, view, faces });
        Ok(())
    }

    /// Scales, reduces and presolves as the plan says. The whole problem may borrow from a point that was found `on_face`.
    pub fn stage(
        &mut self,
        plan: &Plan,
        on_face: Option<&Point>,
        solver: &'a dyn Portfolio,
        monitor: &mut Monitor<'_>,
    ) -> Result<Stage<'a>> {
        let Frame { posed, first, balanced, referee, view, faces, .. } =
            self.frame.as_mut().expect("the task has begun");
        if let Some(units) = plan.units.as_ref().filter(|_| plan.reason.scope() == Scope::Round) {
            balanced.form.ensure_room_to_rewrite()?;
            *view = balanced.in_units(&first.then(units))?;
            if faces.is_some() {
                *faces = Some(Faces::of(&view.form, view.aim.goal)?).filter(|faces| !faces.sides.is_empty());
            }
        }
        let referee = referee.through(view.chain(balanced));
        monitor.aim = view.aim.clone();
        (monitor.aim.has_a_face, monitor.aim.wants_no_face) = (faces.is_some(), !plan.uses_facial_reduction);
        monitor.aim_at(view.aim.goal.tolerance, solver);
        monitor.tolerance *= plan.tightening;
        monitor.start = monitor.settings.start.filter(|_| plan.round == 0).cloned().map(|mut start| {
            posed.axes.turn(&mut start);
            referee.way_back.forward(balanced.forward(start))
        });
        match (faces, on_face) {
            (Some(Faces { chain, .. }), _) if plan.uses_facial_reduction => {
                monitor.start = monitor.start.take().map(|start| chain.forward(start));
                let whole = referee.through(referee.way_back.followed_by(chain));
                Stage::new(Referee::of(chain.form(), view.aim.goal), Some(whole), solver, monitor)
            }
            (Some(faces), Some(point)) => Stage::new(
                referee.with_point_on_face(point.clone(), faces.sides.clone()),
                None,
                solver,
                monitor,
            ),
            _ => Stage::new(referee, None, solver, monitor),
        }
    }

    pub fn view(&self) -> Option<&View> {
        Some(&self.frame.as_ref()?.view)
    }

    /// The scaling after which all indices of X have one unit again, unless they have.
    pub fn uniform_units(&self) -> Option<Units> {
        self.frame.as_ref()?.by_data.levelling()
    }

    pub fn can_be_dualised(&self) -> bool {
        self.posed.sense.reading == Reading::Primal && (self.dualise)().is_some()
    }

    /// How many diagonal entries the constraints force to zero.
    pub fn forced_zeros(&self) -> usize {
        self.frame.as_ref().and_then(|frame| frame.faces.as_ref()).map_or(0, |faces| faces.removed)
    }

    /// Takes a verdict back to the user's units. That of the ray comes from the task before.
    pub fn restore(&self, verdict: Verdict, is_of_ray: bool, monitor: &Monitor<'_>) -> (Verdict, Pairs) {
        let frame = if is_of_ray { &self.frame_of_ray } else { &self.frame };
        let Frame { posed, balanced, .. } = frame.as_ref().expect("a verdict has its frame");
        let mut verdict = balanced.restore(posed, verdict);
        let pairs = posed.axes.pairs(&verdict.point);
        posed.axes.straighten(&mut verdict.point);
        let is_as_posed = balanced.step.is_none() && !posed.axes.is_turned.contains(&true);
        if !is_as_posed && verdict.errors.is_some() {
            verdict.errors = Some(posed.form.errors(&verdict.point, posed.aim.goal, monitor.pool()));
        }
        (verdict, pairs)
    }

    /// A verdict that claims nothing, on a point of the problem as it was posed.
    pub fn stopped(&self, point: Point, monitor: &Monitor<'_>) -> Verdict {
        let Posed { form, sense, .. } = self.posed;
        let aim = Aim::new(form, sense.reading, monitor.aim.goal.tolerance, sense.sign * sense.offset);
        let objectives = (form.objective(&point.x), sdp_linalg::vector::dot(&form.rhs, &point.y));
        let errors = Some(form.errors(&point, aim.goal, monitor.pool()));
        Verdict { errors, objectives, ..Verdict::without_measures(Status::Stopped, point, f64::INFINITY) }
    }
}
