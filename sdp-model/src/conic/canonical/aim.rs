//! What a method aims at: an answer that passes the check, with small DIMACS errors on the problem as posed.

use std::sync::Arc;

use sdp_linalg::gram::Effort;
use sdp_linalg::real::{Real, Wide};
use sdp_linalg::vector::{largest, norm};

use super::Referee;
use crate::conic::check::{Goal, Reading, Scales};
use crate::conic::form::StandardForm;
use crate::conic::presolve::{Balance, Edition, Step};

/// The smallest error in equilibrated units that a method is ever asked for. Rounding allows no less.
const ATTAINABLE: f64 = 1e-13;

#[derive(Clone, Debug)]
pub(crate) struct Aim {
    pub goal: Goal,
    /// One unit of the equilibrated objective, and the smallest unit of an entry of X, in the user's units.
    pub objective_unit: f64,
    pub least_unit: f64,
    /// Whether any feasible point will do, whatever its dual.
    pub wants_any_point: bool,
    /// Whether the answer is wanted in double-double precision.
    pub wants_all_digits: bool,
    /// Whether the constraints force entries of the diagonal to zero.
    pub has_a_face: bool,
    /// Whether facial reduction is off, because an answer on a face could not be lifted to the whole problem.
    pub wants_no_face: bool,
    /// The most rows whose dense Gram matrix presolve may hold.
    pub most_dense_rows: usize,
    pub edition: Edition,
    /// Checks the answer. It is `None` outside a solve.
    pub referee: Option<Arc<Referee>>,
    /// The changes of units so far.
    steps: Vec<Arc<Balance>>,
    posed: Scales,
}

impl Aim {
    pub fn new(posed: &StandardForm, reading: Reading, tolerance: f64, offset: f64) -> Self {
        let goal = Goal { reading, tolerance, offset, zero: 1.0 };
        Self {
            goal,
            objective_unit: 1.0,
            least_unit: 1.0,
            wants_any_point: false,
            wants_all_digits: false,
            has_a_face: false,
            wants_no_face: false,
            most_dense_rows: usize::MAX,
            edition: Edition::Latest,
            referee: None,
            steps: Vec::new(),
            posed: Scales::of(posed),
        }
    }

    /// Asks for double-double precision if the tolerance is beyond doubles.
    pub fn with_more_digits(self) -> Self {
        Self { wants_all_digits: self.goal.tolerance < ATTAINABLE, ..self }
    }

    /// How far presolve goes in reducing the rows of this form. With only vector blocks, Newton's equations are solved sparse.
    pub fn effort(&self, form: &StandardForm) -> Effort {
        let is_sparse = self.edition == Edition::Latest && !form.has_matrices();
        if is_sparse { Effort::Sparse } else { Effort::DenseUpTo(self.most_dense_rows) }
    }

    pub fn attainable(&self) -> f64 {
        if self.wants_all_digits { ATTAINABLE * Wide::FINENESS } else { ATTAINABLE }
    }

    /// This aim in the units that `step` leads to.
    pub fn after(&self, step: &Arc<Balance>) -> Self {
        let unit = step.objective_unit();
        Self {
            goal: Goal { offset: self.goal.offset / unit, zero: self.goal.zero / unit, ..self.goal },
            objective_unit: self.objective_unit * unit,
            least_unit: step.least_unit(&self.steps),
            steps: self.steps.iter().chain([step]).cloned().collect(),
            ..self.clone()
        }
    }

    fn within_reach(&self, balanced: f64, posed: f64) -> f64 {
        largest([balanced, posed.min(balanced * self.goal.tolerance / self.attainable())])
    }

    /// The larger of the `balanced` error and the DIMACS one. `residual` is that of the equilibrated rows, and is overwritten.
    pub fn primal_error(&self, balanced: f64, residual: &mut Vec<f64>) -> f64 {
        self.steps.iter().rev().for_each(|step| step.restore_residual(residual));
        self.within_reach(balanced, norm(residual) / self.posed.rhs)
    }

    pub fn dual_error(&self, balanced: f64, residual_norm: f64) -> f64 {
        self.within_reach(balanced, residual_norm * self.objective_unit / self.least_unit / self.posed.cost)
    }

    /// The relative duality gap. An objective near zero is measured against this `share` of the unit that the check uses for one.
    pub fn gap(&self, primal: f64, dual: f64, doubt: f64, share: f64) -> f64 {
        let [relative, zero] =
            Goal { zero: share * self.goal.zero.min(1.0), ..self.goal }.errors(primal, dual, doubt);
        self.posed_gap(primal, dual, doubt, relative.min(zero))
    }

    /// The larger of the `balanced` figure and the DIMACS gaps.
    pub fn posed_gap(&self, primal: f64, dual: f64, doubt: f64, balanced: f64) -> f64 {
        let beside = |one: f64| doubt / (one + primal.abs() + dual.abs());
        self.within_reach(largest([balanced, beside(1.0)]), beside(1.0 / self.objective_unit))
    }
}
