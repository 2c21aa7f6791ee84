//! A problem under a scaling. The units of a view only help a method: every answer is judged in those of the data.

use std::sync::Arc;

use sdp_linalg::vector::largest;

use crate::Result;
use crate::conic::canonical::Aim;
use crate::conic::check::Verdict;
use crate::conic::form::{Axes, Point, StandardForm};
use crate::conic::presolve::{Balance, Chain, Kind, Step, Straighten, Units};

/// A problem in some units.
#[derive(Clone)]
pub(super) struct View {
    pub axes: Axes,
    /// The same in the cones' own coordinates.
    pub form: StandardForm,
    pub aim: Aim,
    /// From the view that this one was made of, unless their units are the same.
    pub step: Option<Arc<Balance>>,
}

impl View {
    pub fn posed(form: &StandardForm, turned: Option<&Axes>, aim: Aim) -> Self {
        // Turning a second-order cone rounds its data.
        let axes = match turned {
            _ if aim.wants_all_digits => Axes::unturned(form),
            Some(axes) => axes.turned_where_used(),
            None => Axes::of(form),
        };
        Self { axes, form: form.clone(), aim, step: None }
    }

    pub fn in_units(&self, units: &Units) -> Result<Self> {
        Ok(match Balance::apply(&self.axes, units)? {
            Some((form, step)) => {
                let (axes, step) = (self.axes.holding(form), Arc::new(step));
                Self { form: axes.straightened(), axes, aim: self.aim.after(&step), step: Some(step) }
            }
            None => Self { step: None, ..self.clone() },
        })
    }

    /// A turned point of the view that this one was made of, in these units.
    pub fn forward(&self, point: Point) -> Point {
        self.step.iter().fold(point, |point, step| step.forward(&self.axes.form, point))
    }

    /// From the turned form of that `source` view to this one's own coordinates.
    pub fn chain(&self, source: &Self) -> Chain {
        let balance = |chain: Chain, step: &Arc<Balance>| chain.with(self.axes.form.clone(), step.clone());
        let chain = self.step.iter().fold(Chain::new(&source.axes.form), balance);
        chain.with(self.form.clone(), Arc::new(Straighten(self.axes.clone())))
    }

    /// The verdict keeps its figures, and its point goes back to the `source` view.
    pub fn restore(&self, source: &Self, mut verdict: Verdict) -> Verdict {
        if let Some(step) = &self.step {
            let (kind, unit) =
                (if verdict.errors.is_some() { Kind::Point } else { Kind::Ray }, step.objective_unit());
            verdict.objectives = (unit * verdict.objectives.0, unit * verdict.objectives.1);
            verdict.point = verdict.point.map_parts(|part| step.restore(&source.axes.form, part, kind));
        }
        verdict
    }

    /// The further scaling that a point of the source view suggests.
    pub fn units_of(&self, point: &Point) -> Option<Units> {
        Units::by_point(&self.axes, &self.forward(point.clone()))
    }

    /// An optimum far below its units comes from a square, a power or an exponential, or from data that are small beside the rest.
    pub fn may_hide_a_small_optimum(&self) -> bool {
        let Axes { form, is_turned, .. } = &self.axes;
        let small = |values: &[f64]| {
            let most = largest(values.iter().copied());
            values.iter().any(|value| (1e-30 * most..1e-5 * most).contains(&value.abs()))
        };
        is_turned.contains(&true) || form.asymmetric_cone().is_some() || small(&form.rhs) || small(&form.cost)
    }
}
