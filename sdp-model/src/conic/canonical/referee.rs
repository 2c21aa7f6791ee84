//! Undoes presolve on a point, and passes it to the check.

use std::sync::Arc;

use sdp_linalg::Threads;

use crate::conic::check::{Facts, Goal, Judge, Reading, Status, Verdict};
use crate::conic::form::{Axes, Point, StandardForm};
use crate::conic::presolve::{Chain, Kind, Straighten};

/// Takes a point of the last form of `way_back`, and gives a verdict on the first form, the *judged* problem.
#[derive(Clone, Debug)]
pub(crate) struct Referee {
    pub way_back: Chain,
    /// The judged problem, with its rotated cones in their own coordinates.
    axes: Arc<Axes>,
    goal: Goal,
    facts: Arc<Facts>,
    /// A point that was found on a face, lifted to the judged problem, and which of X and Z that face reduces.
    on_face: Option<(Point, Vec<Reading>)>,
}

impl Referee {
    pub fn new(axes: &Axes, goal: Goal, facts: Facts) -> Self {
        let (way_back, axes) = (Chain::new(&axes.form), Arc::new(axes.clone()));
        Self { way_back, axes, goal, facts: Arc::new(facts), on_face: None }
    }

    /// A referee that judges `form` itself, with no presolve in between.
    pub fn of(form: &StandardForm, goal: Goal) -> Self {
        let axes = Axes::of(form);
        let referee = Self::new(&axes, goal, Facts::default());
        Self { way_back: referee.way_back.with(form.clone(), Arc::new(Straighten(axes))), ..referee }
    }

    /// The same referee, for points that come back through another chain.
    pub fn through(&self, way_back: Chain) -> Self {
        Self { way_back, ..self.clone() }
    }

    /// An interior-point method only approaches a face. So the verdict may replace one of these `sides` of its point by that of a
    /// `point` on the face.
    pub fn with_point_on_face(&self, point: Point, sides: Vec<Reading>) -> Self {
        Self { on_face: Some((point, sides)), ..self.clone() }
    }

    fn judge(&self, threads: Threads) -> Judge<'_> {
        Judge { axes: &self.axes, goal: self.goal, facts: &self.facts, threads }
    }

    /// `could_go_on` says that the method has not ended the run.
    pub fn verdict(&self, point: Point, could_go_on: bool, threads: Threads) -> Verdict {
        let judge = self.judge(threads);
        let mut best = judge.verdict(self.way_back.restore(point, Kind::Point), could_go_on);
        let Some((on_face, sides)) = &self.on_face else { return best };
        let own = best.point.clone();
        for side in sides {
            if let Status::Stopped | Status::NearlyOptimal = best.status {
                let [primal, dual] = if *side == Reading::Primal { [on_face, &own] } else { [&own, on_face] };
                let mixed =
                    judge.verdict(Point::new(primal.x.clone(), dual.y.clone(), dual.z.clone()), could_go_on);
                best = if mixed.grade().is_better_than(best.grade()) { mixed } else { best };
            }
        }
        best
    }

    /// Lifts a point or a ray that was checked on a `face` to this referee's problem, and checks it there.
    pub fn lift(&self, face: &Self, on_face: Verdict, could_go_on: bool, threads: Threads) -> Verdict {
        let point = face.way_back.forward(on_face.point);
        if on_face.errors.is_some() {
            return self.verdict(point, could_go_on, threads);
        }
        let nothing = || self.verdict(self.way_back.form().zero_point(), true, threads);
        self.certificate(point, threads).unwrap_or_else(nothing)
    }

    pub fn certificate(&self, ray: Point, threads: Threads) -> Option<Verdict> {
        self.judge(threads).certificate(&self.way_back.restore(ray, Kind::Ray))
    }
}
