//! Presolve. Each transformation is a [`Step`]: it leaves a form alone, or gives another form and the map back to the first, its
//! *source*.

mod balance;
mod decompose;
mod eliminate;
mod face;
mod lower;
mod pairs;
mod restrict;
mod rows;
mod split;
mod straighten;
mod symmetry;
#[cfg(test)]
mod tests;
mod transpose;

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use balance::{Balance, Units};
pub(crate) use decompose::Decompose;
pub use decompose::{CliqueWork, Overlap, newton_work};
pub(crate) use eliminate::Eliminate;
pub(crate) use face::{Face, Faces, Kernel, SlackKernel};
pub(crate) use lower::Lower;
pub use lower::Lowered;
pub(crate) use pairs::Pairs;
pub(crate) use restrict::{Inequality, Restrict};
pub(crate) use rows::Rows;
pub(crate) use split::Split;
pub(crate) use straighten::Straighten;
pub(crate) use symmetry::Symmetry;
pub(crate) use transpose::Transpose;

use sdp_linalg::{Failure, alarm};

use crate::Result;
use crate::conic::form::{Point, StandardForm};

/// Which rules presolve follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edition {
    /// Those of the checkpoints of version 1. A checkpoint holds an iterate of the presolved problem, so these can never change.
    OfCheckpoints,
    /// The best that are known.
    Latest,
}

/// What is being mapped back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Point,
    /// A direction, in which b and C have no part.
    Ray,
}

impl Kind {
    /// The weight of b and C: 1 for a point, and 0 for a ray.
    fn data_share(self) -> f64 {
        f64::from(self == Self::Point)
    }

    /// The Z that goes with `y`, on the pattern.
    fn slack(self, form: &StandardForm, y: &[f64]) -> Vec<f64> {
        let mut slack: Vec<f64> = form.cost.iter().map(|cost| self.data_share() * cost).collect();
        form.rows.add_transposed(-1.0, y, &mut slack);
        slack
    }
}

/// What a step's `apply` gives: the new form and the way back, unless there is nothing to do.
pub(crate) type Applied<S> = Result<Option<(StandardForm, S)>>;

/// The map back from a transformed form to its `source`. A point in double-double precision meets only steps that round nothing.
pub(crate) trait Step: Debug + Send + Sync {
    fn restore(&self, source: &StandardForm, point: Point, kind: Kind) -> Point;

    /// The new form's X and Z that are nearest to those of a point of the source. Its y means nothing, unless the rows stay.
    fn forward(&self, _source: &StandardForm, point: Point) -> Point {
        point
    }

    /// Whether points and rays come back differently.
    fn moves_origin(&self) -> bool {
        false
    }

    /// The constant that the step took out of the objective.
    fn offset(&self) -> f64 {
        0.0
    }

    /// Turns b − A(X) of the new rows into that of the source's.
    fn restore_residual(&self, _residual: &mut Vec<f64>) {}

    /// A ray of the source that the rewriting came upon. It still needs checking.
    fn evident_ray(&self, _source: &StandardForm) -> Option<Point> {
        None
    }
}

/// Steps, one after the other.
#[derive(Clone, Debug)]
pub(crate) struct Chain {
    /// The source, and what each step made of it.
    forms: Vec<StandardForm>,
    steps: Vec<Arc<dyn Step>>,
}

impl Chain {
    pub fn new(source: &StandardForm) -> Self {
        Self { forms: vec![source.clone()], steps: Vec::new() }
    }

    pub fn then<S: Step + 'static>(self, apply: impl FnOnce(&StandardForm) -> Applied<S>) -> Result<Self> {
        /// A form with fewer entries is rewritten whatever the limit, so that there is a point to report.
        const QUICK: usize = 200_000;
        if self.form().nonzeros() > QUICK && alarm::has_rung() {
            return Err(Failure::OutOfTime.into());
        }
        self.form().ensure_room_to_rewrite()?;
        Ok(match apply(self.form())? {
            Some((form, step)) => self.with(form, Arc::new(step)),
            None => self,
        })
    }

    /// Adds a `step` that has made this `form` of the last one.
    pub fn with(mut self, form: StandardForm, step: Arc<dyn Step>) -> Self {
        self.forms.push(form);
        self.steps.push(step);
        self
    }

    /// These steps, and then those of a `later` chain whose source is the last form.
    pub fn followed_by(&self, later: &Self) -> Self {
        let steps = later.forms[1..].iter().zip(&later.steps);
        steps.fold(self.clone(), |chain, (form, step)| chain.with(form.clone(), step.clone()))
    }

    pub fn source(&self) -> &StandardForm {
        &self.forms[0]
    }

    /// What the last step left.
    pub fn form(&self) -> &StandardForm {
        &self.forms[self.steps.len()]
    }

    pub fn restore(&self, point: Point, kind: Kind) -> Point {
        self.undo(0..self.steps.len(), point, kind)
    }

    /// Undoes the steps that this chain has beyond the `shorter` one that it grew from.
    pub fn restore_to(&self, shorter: &Self, point: Point) -> Point {
        self.undo(shorter.steps.len()..self.steps.len(), point, Kind::Point)
    }

    fn undo(&self, stages: Range<usize>, point: Point, kind: Kind) -> Point {
        let steps = self.steps[stages.clone()].iter().zip(&self.forms[stages]).rev();
        steps.fold(point, |point, (step, source)| point.map_parts(|part| step.restore(source, part, kind)))
    }

    pub fn forward(&self, point: Point) -> Point {
        self.steps.iter().zip(&self.forms).fold(point, |point, (step, source)| step.forward(source, point))
    }

    pub fn moves_origin(&self) -> bool {
        self.steps.iter().any(|step| step.moves_origin())
    }

    pub fn offset(&self) -> f64 {
        self.steps.iter().map(|step| step.offset()).sum()
    }

    pub fn restore_residual(&self, residual: &mut Vec<f64>) {
        self.steps.iter().rev().for_each(|step| step.restore_residual(residual));
    }

    /// The rays that the steps found, mapped to the source: a primal one as X, and a dual one as y and Z.
    pub fn evident_rays(&self) -> Option<Point> {
        let ray_of = |stage: usize| {
            Some(self.undo(0..stage, self.steps[stage].evident_ray(&self.forms[stage])?, Kind::Ray))
        };
        (0..self.steps.len()).filter_map(ray_of).reduce(|found, ray| {
            if ray.y.iter().any(|&y| y != 0.0) {
                Point { x: found.x, ..ray }
            } else {
                Point { x: ray.x, ..found }
            }
        })
    }
}
