//! A problem over semidefinite and non-negative blocks alone, for the methods that know no others.
//!
//! Free unknowns are eliminated, since splitting them would leave the dual no interior.
//! Second-order blocks become semidefinite ones.

use super::Canonical;
use crate::Result;
use crate::conic::form::{Block, Point, StandardForm};
use crate::conic::presolve::{Chain, Eliminate, Kind, Lower, Split};

/// The view without free or second-order blocks.
pub struct Plain<'a> {
    problem: &'a Canonical,
    chain: Chain,
}

impl<'a> Plain<'a> {
    pub(super) fn new(problem: &'a Canonical) -> Result<Self> {
        let mut chain = Chain::new(problem.sparse()).then(Eliminate::all)?;
        if chain.moves_origin() {
            chain = chain.then(|form| Split::apply(form, problem.aim.effort(form), problem.threads))?;
        }
        Ok(Self { problem, chain: chain.then(Lower::apply)? })
    }

    /// The problem that it is a view of.
    pub fn problem(&self) -> &'a Canonical {
        self.problem
    }

    /// The problem itself.
    pub fn form(&self) -> &StandardForm {
        self.chain.form()
    }

    /// The constant that elimination took out of the objective.
    pub(crate) fn offset(&self) -> f64 {
        self.chain.offset()
    }

    /// The infeasibilities that the check will see, given b − A(X) and ‖C − Aᵀy − Z‖.
    pub(crate) fn errors(&self, residual: &[f64], dual_residual: f64) -> (f64, f64) {
        let mut primal_error = 0.0;
        if !residual.is_empty() {
            let mut residual = residual.to_vec();
            self.chain.restore_residual(&mut residual);
            primal_error = self.problem.primal_error(&residual, &mut Vec::new());
        }
        (primal_error, self.problem.dual_error(dual_residual))
    }

    /// The relative duality gap. `doubt` bounds the error of either objective.
    pub fn gap(&self, primal: f64, dual: f64, doubt: f64) -> f64 {
        self.problem.gap(primal + self.offset(), dual + self.offset(), doubt)
    }

    /// The point of the sparse view that a point of [`form`](Self::form) stands for.
    pub fn restore(&self, point: Point) -> Point {
        self.chain.restore(point, Kind::Point)
    }

    /// The X of [`form`](Self::form) for a point of the sparse view.
    pub fn forward(&self, point: Point) -> Vec<Block> {
        self.chain.forward(point).x
    }

    /// Picks from the sparse view's y the multipliers of the rows that remain here.
    pub fn multipliers_of(&self, y: &[f64]) -> Vec<f64> {
        let mut numbers: Vec<f64> = (1..=self.form().rows()).map(|number| number as f64).collect();
        self.chain.restore_residual(&mut numbers);
        y.iter().zip(numbers).filter(|pair| pair.1 != 0.0).map(|pair| *pair.0).collect()
    }

    /// [`restore`](Self::restore) for a ray, in which b and C have no part.
    pub fn restore_ray(&self, ray: Point) -> Point {
        self.chain.restore(ray, Kind::Ray)
    }

    /// The restored ray, if the y or the X of `point` would pass the check as one.
    pub fn as_ray(&self, point: Point) -> Option<Point> {
        Some(self.restore_ray(point)).filter(|ray| self.problem.holds_ray(ray))
    }
}
