//! The state of every method that moves only y: the upper bound z, the X that proves it, and the artificial box and penalty.

use std::ops::ControlFlow;

use sdp_linalg::simd::dot;
use sdp_linalg::vector::largest;
use sdp_model::internal::Plain;
use sdp_model::internal::methods::*;
use sdp_model::{Halt, Monitor, Point};

use super::barrier::Barrier;
use super::primal::{Formed, Witness};
use crate::headway::Headway;
use crate::or_stall;

pub(crate) struct Ascent<'a> {
    plain: &'a Plain<'a>,
    pub barrier: Barrier<'a>,
    tolerance: f64,
    /// n, the order of S.
    pub degree: f64,
    /// 1 / μ.
    pub t: f64,
    /// z, unless none is known since the box or the penalty changed.
    pub bound: Option<f64>,
    /// The latest directions that gave a definite X. Several are kept, since rounding may spoil the last.
    witnesses: Vec<Witness>,
    best: Option<Formed>,
    ray: Option<Point>,
    headway: Headway,
}

/// Newton's direction at one y, for every t.
pub(crate) struct Newton {
    /// M⁻¹b and M⁻¹g.
    to_optimum: Vec<f64>,
    to_centre: Vec<f64>,
    /// The t for which y is nearest to the central path.
    pub central: f64,
}

impl Newton {
    /// Δy = M⁻¹(t b − g).
    pub fn direction(&self, t: f64) -> Vec<f64> {
        self.to_optimum.iter().zip(&self.to_centre).map(|(a, b)| t * a - b).collect()
    }
}

impl<'a> Ascent<'a> {
    pub(super) fn new(plain: &'a Plain<'a>, barrier: Barrier<'a>, tolerance: f64, patience: usize) -> Self {
        let degree = barrier.form.cones().iter().map(|cone| cone.order()).sum::<usize>().max(1) as f64;
        let headway = Headway::new(patience);
        Self {
            plain,
            barrier,
            tolerance,
            degree,
            t: 0.0,
            bound: None,
            witnesses: Vec::new(),
            best: None,
            ray: None,
            headway,
        }
    }

    /// Factors M. The first call also sets t: to the most central value, or to that at which t b has a local norm of 1 if that is
    /// larger.
    pub fn linearize(&mut self) -> ControlFlow<Halt, Newton> {
        or_stall(self.barrier.linearize())?;
        let Barrier { rhs, gradient, .. } = &self.barrier;
        let (to_optimum, to_centre) = (self.barrier.solve(rhs), self.barrier.solve(gradient));
        let curvature = dot(rhs, &to_optimum).max(1e-200);
        let central = (dot(gradient, &to_optimum) / curvature).max(curvature.powf(-0.5));
        if self.t == 0.0 {
            self.t = central;
        }
        self.bound = self.bound.filter(|&bound| bound > self.barrier.objective());
        ControlFlow::Continue(Newton { to_optimum, to_centre, central })
    }

    /// The objective bᵀy + (n + gᵀΔy) / t of the X that Newton's direction gives, and whether it is below z.
    pub fn bound_at(&self, t: f64, direction: &[f64]) -> (f64, bool) {
        let bound = self.barrier.objective() + (self.degree + dot(&self.barrier.gradient, direction)) / t;
        (bound, self.bound.is_none_or(|known| bound < known))
    }

    /// Whether that X is definite. If so, and it is the best, its objective becomes z.
    pub fn offer(&mut self, t: f64, direction: &[f64]) -> bool {
        let (bound, is_better) = self.bound_at(t, direction);
        let is_definite = bound >= self.barrier.objective() && self.barrier.yields_primal(direction);
        if is_definite && is_better {
            self.witnesses.push(Witness {
                y: self.barrier.y.clone(),
                direction: direction.to_vec(),
                t,
                bound,
            });
            self.bound = Some(bound);
        }
        is_definite
    }

    /// z − bᵀy, if that is known.
    pub fn gap(&self) -> Option<f64> {
        self.bound.map(|bound| bound - self.barrier.objective()).filter(|&gap| gap > 0.0)
    }

    /// The artificial variable r, whose multiple of I keeps the slack definite.
    fn infeasibility(&self) -> f64 {
        self.barrier.y.get(self.plain.form().rows()).copied().unwrap_or(0.0)
    }

    /// Reports the bounds, forms X if they are close, and says whether to go on.
    pub fn review(&mut self, monitor: &mut Monitor<'_>) -> ControlFlow<Halt> {
        let bounds = self.plain.measure(
            self.bound.unwrap_or(f64::INFINITY),
            self.barrier.objective(),
            &[],
            self.infeasibility(),
        );
        let verdict = monitor.report(bounds);
        if bounds.worst_error() <= self.tolerance && self.form_latest() {
            if self.best.as_ref().is_some_and(|best| best.error <= self.tolerance) {
                return ControlFlow::Break(Halt::Finished);
            }
            or_stall((bounds.gap > 0.05 * self.tolerance).then_some(()))?;
            or_stall(self.barrier.refactor().and_then(|()| self.barrier.linearize()))?;
        }
        verdict?;
        self.headway.note(&[bounds.gap, 1.0 / self.t, 1.0 / self.barrier.radius, self.infeasibility()])
    }

    /// Forms X from the latest unused witness, and keeps it if it is the best so far. False if no witness is left.
    fn form_latest(&mut self) -> bool {
        let Some(witness) =
            self.witnesses.pop_if(|witness| self.bound.is_none_or(|bound| witness.bound <= bound))
        else {
            return false;
        };
        let formed = witness.form(&mut self.barrier, self.plain, self.tolerance);
        self.best =
            [self.best.take(), formed].into_iter().flatten().min_by(|a, b| a.error.total_cmp(&b.error));
        true
    }

    /// Widens the box, or raises the penalty, if it accounts for more of the duality gap than the cones do. If either grows without
    /// end, y or X is becoming a ray.
    pub fn loosen(&mut self) -> ControlFlow<Halt> {
        let (form, m) = (self.plain.form(), self.plain.form().rows());
        let residual: Vec<f64> = (0..m).map(|i| self.barrier.box_terms(i).0 / self.t).collect();
        let on_box = self.t * dot(&residual, &self.barrier.y[..m]);
        let outlook =
            self.plain.measure(self.bound.unwrap_or(f64::INFINITY), self.barrier.objective(), &residual, 0.0);
        let spoils_rows = on_box > 3.0
            && outlook.gap < 100.0 * self.tolerance
            && outlook.primal_error > 0.5 * self.tolerance.max(outlook.gap);
        let on_penalty = self.barrier.rhs.get(m).map_or(0.0, |b| -b * self.infeasibility() * self.t);
        let candidate = if spoils_rows || on_box > 2.0 * self.degree + 5.0 {
            self.barrier.radius *= if spoils_rows { 2.0 } else { 10.0 };
            Some(Point::new(
                form.zero_point().x().to_vec(),
                self.barrier.y[..m].to_vec(),
                form.zero_point().z().to_vec(),
            ))
        } else if self.bound.is_some() && on_penalty > 10.0 * self.degree + 20.0 {
            let witness = self.witnesses.last().cloned();
            let formed =
                witness.and_then(|witness| witness.form(&mut self.barrier, self.plain, f64::INFINITY));
            (self.barrier.rhs[m], self.t) = (100.0 * self.barrier.rhs[m], 0.01 * self.t);
            formed.map(|formed| formed.into_point(self.plain))
        } else {
            return ControlFlow::Continue(());
        };
        self.ray = candidate.and_then(|point| self.plain.as_ray(point));
        if self.ray.is_some() {
            return ControlFlow::Break(Halt::Finished);
        }
        self.bound = None;
        let is_in_range = self.barrier.radius < 1e30 && largest(self.barrier.rhs.iter().copied()) < 1e30;
        or_stall(self.barrier.refactor().filter(|()| is_in_range))
    }

    pub(super) fn into_point(mut self) -> Point {
        const MOST_TRIES: usize = 8;
        if let Some(ray) = self.ray.take() {
            return ray;
        }
        self.bound = None;
        for _ in 0..MOST_TRIES {
            let gap_of =
                |witness: &Witness| self.plain.measure(witness.bound, self.barrier.objective(), &[], 0.0).gap;
            let could_gain = |best: &Formed| {
                best.error > self.tolerance
                    && self.witnesses.last().is_some_and(|last| 1.1 * gap_of(last) < best.error)
            };
            if !(self.best.as_ref().is_none_or(could_gain) && self.form_latest()) {
                break;
            }
        }
        let form = self.plain.form();
        let without_x = || Formed {
            x: form.zero_point().x().to_vec(),
            y: self.barrier.y[..form.rows()].to_vec(),
            error: f64::INFINITY,
        };
        let best = self.best.unwrap_or_else(without_x);
        drop(self.barrier);
        self.plain.restore(best.into_point(self.plain))
    }
}
