//! What both variants keep: the set of localization, and the best point of each side.

use std::ops::ControlFlow;

use sdp_linalg::simd::{axpy, dot};
use sdp_model::internal::Plain;
use sdp_model::internal::methods::*;
use sdp_model::{Block, Halt, Iteration, Monitor, Outcome, Point};

use super::eigenvalue::Reduction;
use super::localization::Localization;
use super::primal::{Candidate, Origin, Recovery};
use crate::finish::Finish;

/// The factor by which a bound on the trace is raised, and how often. On an unbounded problem it is always in the way.
const GROWTH: f64 = 10.0;
const MOST_RISES: usize = 12;

/// X is feasible only in the limit, and the check wants a large one nearer. Each digit takes about the same number of cuts.
const MOST_REJECTIONS: usize = 10;

/// The best y, and the least eigenvalue of its slack.
pub(super) struct Incumbent {
    pub y: Vec<f64>,
    pub least: f64,
    /// θ.
    pub value: f64,
}

impl Incumbent {
    /// θ = bᵀy + τ λmin.
    pub fn new(reduction: &Reduction<'_>, y: &[f64], least: f64) -> Self {
        Self { y: y.to_vec(), least, value: dot(reduction.form.rhs(), y) + reduction.trace * least }
    }
}

pub(super) struct Search<'a> {
    plain: &'a Plain<'a>,
    pub finish: Finish,
    pub reduction: Reduction<'a>,
    recovery: Recovery,
    pub set: Localization<Origin>,
    /// No X has an objective above τ times this.
    ceiling: f64,
    /// Whether the last review found τ too small, and how often it has been raised.
    is_cramped: bool,
    rises: usize,
    pub dual: Incumbent,
    primal: Option<Candidate>,
}

/// Counts a cut of this order.
pub(super) fn count_cut(monitor: &mut Monitor<'_>, order: usize) {
    monitor.count("linear_cuts", usize::from(order == 1));
    monitor.count("semidefinite_cuts", usize::from(order > 1));
    monitor.count("cut_dimension", order);
}

impl<'a> Search<'a> {
    pub fn new(
        plain: &'a Plain<'a>,
        reduction: Reduction<'a>,
        set: Localization<Origin>,
        dual: Incumbent,
        tolerance: f64,
    ) -> Self {
        Self {
            finish: Finish::new(tolerance, MOST_REJECTIONS),
            plain,
            recovery: Recovery::new(&reduction),
            set,
            ceiling: reduction.ceiling(),
            reduction,
            is_cramped: false,
            rises: 0,
            dual,
            primal: None,
        }
    }

    /// The centre's y.
    pub fn y(&self) -> &[f64] {
        &self.set.point[..self.reduction.form.rows()]
    }

    /// Takes the centre's y if it is the best, given λmin there. Returns its value.
    pub fn improve_dual(&mut self, least: f64) -> f64 {
        let offered = Incumbent::new(&self.reduction, self.y(), least);
        let value = offered.value;
        if value > self.dual.value {
            self.dual = offered;
        }
        value
    }

    /// The coordinates of y, with their sides, that lie within this share of the box's width from it.
    pub fn crowded(&self, share: f64) -> Vec<(usize, usize)> {
        let is_crowded = |&(i, side): &(usize, usize)| {
            let faces = &self.set.faces[i];
            faces[side].slack(&self.set.point) < share * (faces[1].bound - faces[0].bound)
        };
        (0..self.y().len()).flat_map(|i| [(i, 0), (i, 1)]).filter(is_crowded).collect()
    }

    /// Puts the floor on z this far below θ / τ, with this weight.
    pub fn set_floor(&mut self, margin: f64, weight: f64) {
        let m = self.y().len();
        self.set.faces[m][0].bound = self.dual.value / self.reduction.trace - margin;
        self.set.weigh_lower_face(m, weight.max(1.0));
    }

    /// The change in z that a relative error in the value stands for.
    pub fn level_of(&self, error: f64) -> f64 {
        error * (1.0 + 2.0 * self.measure(None, self.dual.value).dual.abs()) / self.reduction.trace
    }

    pub fn improve_primal(&mut self) {
        if !self.set.members.is_empty() {
            let candidate = self.recovery.candidate(&self.reduction, &self.set.members);
            if self.measure(Some(&candidate), self.dual.value).worst_error()
                < self.measure(self.primal.as_ref(), self.dual.value).worst_error()
            {
                self.primal = Some(candidate);
            }
        }
    }

    fn measure(&self, primal: Option<&Candidate>, dual: f64) -> Iteration {
        let (objective, residual) =
            primal.map_or((f64::INFINITY, &[][..]), |primal| (primal.objective, &primal.residual));
        let mut measures = self.plain.measure(objective, dual, residual, 0.0);
        // A residual shows in ⟨X, Z⟩ too, magnified by y.
        measures.gap +=
            dot(residual, &self.dual.y).abs() / (1.0 + measures.primal.abs() + measures.dual.abs());
        measures
    }

    /// Reports the bounds, and returns their error unless the search is over.
    pub fn review(&mut self, monitor: &mut Monitor<'_>) -> ControlFlow<Halt, f64> {
        let bounds = self.measure(self.primal.as_ref(), self.dual.value);
        let (verdict, error, tolerance) =
            (monitor.report(bounds), bounds.worst_error(), crate::MARGIN * self.finish.tolerance);
        // Under a trace bound, that bound's multiplier is no part of the answer, and counts as dual infeasibility.
        let multiplier = if self.reduction.has_spare() { -self.dual.least } else { 0.0 };
        let unbounded =
            self.measure(self.primal.as_ref(), self.dual.value + self.reduction.trace * multiplier);
        let own_error = unbounded.gap.max(self.plain.measure(0.0, 0.0, &[], multiplier).dual_error);
        let is_done = error <= tolerance && own_error <= tolerance;
        // If an optimal X had a trace below τ / 2, the multiplier's term would be at most twice the gap.
        let is_in_the_way = self.is_infeasible() || (!is_done && unbounded.gap > 3.0 * error);
        self.is_cramped = is_in_the_way && self.reduction.is_guessed && self.rises < MOST_RISES;
        if self.ray().is_some() {
            return ControlFlow::Break(Halt::Finished);
        } else if self.is_cramped {
            return verdict.map_continue(|()| error);
        } else if self.is_infeasible() {
            return ControlFlow::Break(if self.reduction.has_spare() {
                Halt::TraceBound
            } else {
                Halt::Finished
            });
        } else if is_done && self.finish.accepts(self.plain.problem(), self.point(), monitor) {
            return ControlFlow::Break(Halt::Finished);
        } else if !is_done && error <= tolerance && unbounded.gap > 100.0 * error {
            return ControlFlow::Break(Halt::TraceBound);
        }
        verdict?;
        ControlFlow::Continue(error)
    }

    /// Raises τ if it is in the way, and says so. Every cut stays: it bounds z − bᵀy / τ, which is the same under any τ.
    pub fn make_room(&mut self, monitor: &mut Monitor<'_>) -> bool {
        if !self.is_cramped {
            return false;
        }
        let Reduction { form, trace, .. } = &mut self.reduction;
        let (m, change) = (form.rows(), (1.0 / GROWTH - 1.0) / *trace);
        self.set.shear(&form.rhs().iter().map(|b| change * b).collect::<Vec<_>>());
        (*trace, self.rises) = (GROWTH * *trace, self.rises + 1);
        self.dual = Incumbent::new(&self.reduction, &self.dual.y, self.dual.least);
        self.recovery = Recovery::new(&self.reduction);
        let (level, best) = (self.set.point[m], self.dual.value / self.reduction.trace);
        let room = (self.ceiling - level).abs() + (level - best).abs();
        self.set.enclose(m, (level.min(best) - 1e-3 * room, level.max(self.ceiling) + room));
        monitor.log(format_args!("raising the bound on the trace to {:.1e}", self.reduction.trace));
        true
    }

    /// The best y, if it proves that no X of any trace is feasible.
    fn ray(&self) -> Option<Point> {
        (self.reduction.has_spare() && self.is_infeasible()).then_some(())?;
        let zeros = self.reduction.form.zero_point();
        self.plain.as_ray(Point::new(zeros.x().to_vec(), self.dual.y.clone(), zeros.z().to_vec()))
    }

    fn is_infeasible(&self) -> bool {
        let most = self.reduction.trace * self.ceiling;
        self.reduction.trace < 0.0 || self.dual.value - most > 1e-6 * (1.0 + most)
    }

    pub fn into_outcome(mut self, halt: Halt) -> Outcome {
        self.finish.outcome.take().unwrap_or_else(|| Outcome::new(self.point(), halt))
    }

    fn point(&self) -> Point {
        if let Some(ray) = self.ray() {
            return ray;
        }
        let form = self.reduction.form;
        let zeros = || form.cones().iter().map(|&cone| Block::zero(cone)).collect::<Vec<Block>>();
        let mut y = self.dual.y.clone();
        // Moving along the weights shifts every eigenvalue of the slack alike.
        if let Some(weights) = &self.reduction.identity_weights {
            if self.is_infeasible() {
                let share = f64::from(self.reduction.trace >= 0.0);
                y.iter_mut().zip(weights).for_each(|(y, weight)| {
                    *y = share * (*y + (self.dual.least - self.ceiling) * weight) - (1.0 - share) * weight
                });
                return self.plain.restore_ray(Point::new(zeros(), y, zeros()));
            }
            axpy(self.dual.least, weights, &mut y);
        }
        let (x, z) = (
            self.primal.as_ref().map_or_else(zeros, |primal| primal.matrix(&self.reduction)),
            form.slack(&y),
        );
        self.plain.restore(Point::new(x, y, z))
    }
}
