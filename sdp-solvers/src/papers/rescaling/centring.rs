//! Newton's method on a cheap cone's barrier, from the identity, at a fixed objective and in a fixed basis.
//!
//! Away from the identity the Newton matrix has no sparse form. So conjugate gradients solve with it, preconditioned by the factor of
//! the matrix at the identity. Once a solve has taken as many products as the matrix has columns, the matrix is formed and factored,
//! and becomes the preconditioner.

use faer::Mat;
use sdp_linalg::alarm;
use sdp_linalg::dense::{REGULARIZATIONS, factor_of, solve_lower, solve_lower_transposed};
use sdp_linalg::simd::{axpy, dot};

use super::{Basis, Cheap, Directions, Newton, Rates, Scaled};

/// The share of their residual that conjugate gradients leave. The next step undoes the drift that this causes.
const ACCURACY: f64 = 1e-5;

/// The most Newton steps in one basis. A level set that needs more may be unbounded, which the trace will show.
const MOST_STEPS: usize = 300;

pub(crate) struct Centring<'a> {
    cone: &'a mut Cheap,
    newton: &'a Newton<'a>,
    basis: &'a Basis,
    start: &'a Directions,
    /// S = U(ηC − Aᵀy)Uᵀ for the last multipliers, and the barrier along their step.
    slack: Scaled,
    rates: Rates,
    /// The length of that step, once it is taken. Most centrings end here, so the small blocks move only if they must.
    taken: Option<f64>,
    steps: usize,
    /// The Cholesky factor of a later Newton matrix, once there is one.
    factor: Option<Mat<f64>>,
}

impl<'a> Centring<'a> {
    /// `start` must be the last directions of `newton`.
    pub fn new(
        cone: &'a mut Cheap,
        newton: &'a Newton<'a>,
        basis: &'a Basis,
        start: &'a Directions,
    ) -> Option<Self> {
        let slack = start.centring.clone().shifted(1.0, -1.0);
        Some(Self {
            rates: cone.rates(&slack)?,
            cone,
            newton,
            basis,
            start,
            slack,
            taken: None,
            steps: 0,
            factor: None,
        })
    }

    /// Whether the Newton decrement at the current point is above `limit`. Also false where rounding stops
    /// Newton's method, since the next basis then does better.
    pub fn decrement_exceeds(&mut self, limit: f64) -> bool {
        if let Some(length) = self.taken
            && (self.rates.decrement_after(length) <= limit || self.linearize_after(length).is_none())
        {
            return false;
        }
        self.rates.norm() > limit
    }

    fn linearize_after(&mut self, length: f64) -> Option<()> {
        (self.steps < MOST_STEPS && length > 0.0).then_some(())?;
        self.cone.advance(&self.slack, length)?;
        self.taken = None;
        self.solve_for_multipliers()?;
        self.rates = self.cone.rates(&self.slack)?;
        Some(())
    }

    /// Goes to the barrier's minimum along the Newton step. Ask for the decrement before each further step.
    pub fn newton_step(&mut self) {
        (self.taken, self.steps) = (Some(self.rates.newton_length()), self.steps + 1);
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Ψ of the current point.
    pub fn point(&self) -> Scaled {
        match self.taken {
            None => self.cone.sum(),
            Some(length) if self.steps == 1 => {
                self.cone.damped(self.start.centring.clone()).shifted(1.0, length)
            }
            Some(length) => {
                self.cone.sum().shifted(0.0, 1.0 + length).plus(-length, &self.cone.spread(&self.slack))
            }
        }
    }

    /// Changes the slack so that a full step ends on the rows and at the identity's objective.
    fn solve_for_multipliers(&mut self) -> Option<()> {
        if self.conjugate_gradients().is_some() {
            return Some(());
        }
        self.factor = Some(self.factor_by_columns()?);
        self.conjugate_gradients()
    }

    /// The rows and the projected cost, which at the identity is orthogonal to them.
    fn measure(&self, y: &Scaled) -> Vec<f64> {
        [self.basis.measure(self.newton.form, y), vec![self.start.cost.dot(y)]].concat()
    }

    /// The change in the slack for a change in the multipliers, and minus the Newton matrix times that change.
    fn respond(&self, change: &[f64]) -> (Scaled, Vec<f64>) {
        let m = change.len() - 1;
        let against = self.newton.less_rows(self.basis, &change[..m]).plus(-change[m], &self.start.cost);
        let image = self.measure(&self.cone.spread(&against));
        (against, image)
    }

    fn factor_by_columns(&self) -> Option<Mat<f64>> {
        let size = self.newton.form.rows() + 1;
        let mut matrix = Mat::zeros(size, size);
        for j in 0..size {
            (!alarm::has_rung()).then_some(())?;
            let unit: Vec<f64> = (0..size).map(|i| -f64::from(i == j)).collect();
            matrix.col_as_slice_mut(j).copy_from_slice(&self.respond(&unit).1);
        }
        REGULARIZATIONS.into_iter().find_map(|regularization| {
            (0..size).for_each(|i| matrix[(i, i)] *= 1.0 + regularization);
            factor_of(&matrix)
        })
    }

    fn conjugate_gradients(&mut self) -> Option<()> {
        let (Self { cone, newton, basis, .. }, cost) = (&*self, &self.start.cost);
        let (m, last_pivot) = (newton.form.rows(), cost.dot(&cone.damped(cost.clone())));
        let precondition = |values: &[f64]| {
            let Some(factor) = &self.factor else {
                return [newton.solve(values[..m].to_vec()), vec![values[m] / last_pivot]].concat();
            };
            let mut values = values.to_vec();
            solve_lower(factor.as_ref(), &mut values);
            solve_lower_transposed(factor.as_ref(), &mut values);
            values
        };

        let mut residual = self.measure(&cone.sum().shifted(-1.0, 2.0).plus(-1.0, &cone.spread(&self.slack)));
        axpy(-1.0, &newton.form.residual(&basis.x), &mut residual);
        let mut direction = precondition(&residual);
        let (mut slack, mut size) = (self.slack.clone(), dot(&direction, &residual));
        let goal = ACCURACY * ACCURACY * size;
        for _ in 0..20 + m {
            if size <= goal {
                self.slack = slack;
                return Some(());
            }
            (size.is_finite() && !alarm::has_rung()).then_some(())?;
            let (against, image) = self.respond(&direction);
            let length = -size / dot(&direction, &image);
            slack = slack.plus(-length, &against);
            axpy(length, &image, &mut residual);
            let mut next = precondition(&residual);
            let last = std::mem::replace(&mut size, dot(&next, &residual));
            axpy(size / last, &direction, &mut next);
            direction = next;
        }
        None
    }
}

impl Drop for Centring<'_> {
    fn drop(&mut self) {
        self.cone.reset();
    }
}
