//! A problem over semidefinite and non-negative blocks alone, for the methods that know no others.
//!
//! Free unknowns are eliminated, since splitting them would leave the dual no interior.
//! Second-order blocks become semidefinite ones.

mod elimination;

use std::borrow::Cow;

use elimination::Elimination;
use sdp_model::{Canonical, Cone, Iteration, Lowered, Point, Result, StandardForm};

pub(crate) struct Plain<'a> {
    problem: &'a Canonical,
    without_free: Cow<'a, StandardForm>,
    elimination: Option<Elimination>,
    lowered: Option<Lowered>,
}

impl<'a> Plain<'a> {
    pub fn new(problem: &'a Canonical) -> Result<Self> {
        let source = problem.sparse();
        let (mut without_free, mut elimination) = (Cow::Borrowed(source), None);
        if source.cones().iter().any(|cone| matches!(cone, Cone::Free(_))) {
            let (steps, form) = Elimination::new(source)?;
            (without_free, elimination) = (Cow::Owned(form), Some(steps));
        }
        let has_second_order = source.cones().iter().any(|cone| matches!(cone, Cone::SecondOrder(_)));
        let lowered = has_second_order.then(|| without_free.lowered()).transpose()?;
        Ok(Self { problem, without_free, elimination, lowered })
    }

    pub fn form(&self) -> &StandardForm {
        self.lowered.as_ref().map_or(&self.without_free, Lowered::form)
    }

    /// What the check will see of a point with these objectives, this b − A(X) and this ‖C − Aᵀy − Z‖.
    /// An empty `residual` stands for zero.
    pub fn measure(&self, primal: f64, dual: f64, residual: &[f64], dual_residual: f64) -> Iteration {
        let offset = self.elimination.as_ref().map_or(0.0, Elimination::offset);
        let primal_error = match &self.elimination {
            _ if residual.is_empty() => 0.0,
            Some(elimination) => self.problem.primal_error(&elimination.spread(residual), &mut Vec::new()),
            None => self.problem.primal_error(residual, &mut Vec::new()),
        };
        Iteration::new(primal + offset, dual + offset, primal_error, self.problem.dual_error(dual_residual))
    }

    /// The point of the canonical problem that a point of [`form`](Self::form) stands for.
    pub fn restore(&self, point: Point) -> Point {
        self.restore_with(point, 1.0)
    }

    /// The same for a ray, in which b and C have no part.
    pub fn restore_ray(&self, ray: Point) -> Point {
        self.restore_with(ray, 0.0)
    }

    /// The restored ray, if the y or the X of `point` would pass the check as one.
    pub fn as_ray(&self, point: Point) -> Option<Point> {
        Some(self.restore_ray(point)).filter(|ray| self.problem.holds_ray(ray))
    }

    fn restore_with(&self, mut point: Point, data_share: f64) -> Point {
        if let Some(lowered) = &self.lowered {
            point = lowered.restore(point);
        }
        match &self.elimination {
            Some(elimination) => elimination.restore(self.problem.sparse(), &point, data_share),
            None => point,
        }
    }
}

/// The largest of an iterate's errors.
pub(crate) fn worst_error(iteration: &Iteration) -> f64 {
    let worst = sdp_model::internal::largest([iteration.gap, iteration.primal_error, iteration.dual_error]);
    if worst.is_nan() { f64::INFINITY } else { worst }
}
