//! Minimising the augmented Lagrangian by L-BFGS, with an exact line search.

use std::collections::VecDeque;

use super::lagrangian::Lagrangian;
use super::rows::Rows;

/// The pairs that L-BFGS keeps.
const MEMORY: usize = 5;

/// How many matrices of R's size a descent holds at most.
pub(super) const COPIES: usize = 2 * MEMORY + 6;

pub(super) struct Descent<'a, 'b> {
    lagrangian: &'a mut Lagrangian<'b>,
    factor: &'a mut Rows,
    value: f64,
    gradient: Rows,
    direction: Rows,
    scratch: Rows,
    /// Each recent step, the change in the gradient, and one over their inner product.
    history: VecDeque<(Rows, Rows, f64)>,
    /// The products with the slack so far.
    pub work: usize,
}

impl<'a, 'b> Descent<'a, 'b> {
    pub fn new(lagrangian: &'a mut Lagrangian<'b>, factor: &'a mut Rows) -> Self {
        let [mut gradient, direction, scratch] = [(); 3].map(|()| factor.zeros_like());
        let value = lagrangian.evaluate(factor, &mut gradient);
        Self { lagrangian, factor, value, gradient, direction, scratch, history: VecDeque::new(), work: 1 }
    }

    pub fn gradient_norm(&self) -> f64 {
        self.gradient.dot(&self.gradient).sqrt()
    }

    /// A step of L-BFGS. False if it gains nothing.
    pub fn quasi_newton(&mut self) -> bool {
        let Self { direction, gradient, history, .. } = self;
        direction.mix(0.0, -1.0, gradient);
        let mut shares = [0.0; MEMORY];
        for ((step, change, weight), share) in history.iter().zip(&mut shares) {
            *share = weight * step.dot(direction);
            direction.add(-*share, change);
        }
        if let Some((_, change, weight)) = history.front() {
            direction.mix(1.0 / (weight * change.dot(change)), 0.0, gradient);
        }
        for ((step, change, weight), share) in history.iter().zip(shares).rev() {
            direction.add(share - weight * change.dot(direction), step);
        }
        self.lagrangian.project(self.factor, direction);

        let recycled = if history.len() == MEMORY { history.pop_back() } else { None };
        let (mut step, mut change, _) =
            recycled.unwrap_or_else(|| (gradient.zeros_like(), gradient.zeros_like(), 0.0));
        change.values.copy_from_slice(&gradient.values);
        let Some(length) = self.search() else {
            return std::mem::take(&mut self.history).pop_back().is_some();
        };
        step.mix(0.0, length, &self.direction);
        change.mix(-1.0, 1.0, &self.gradient);
        let curvature = step.dot(&change);
        if curvature > 0.0 {
            self.history.push_front((step, change, curvature.recip()));
        }
        true
    }

    /// Moves along the direction, and returns the step.
    fn search(&mut self) -> Option<f64> {
        let Self { lagrangian, factor, gradient, direction, scratch: start, .. } = self;
        let mut step =
            Some(lagrangian.best_step(factor, gradient, direction, start)).filter(|&step| step > 0.0)?;
        start.values.copy_from_slice(&factor.values);
        for _ in 0..8 {
            self.work += 2;
            factor.add(step, direction);
            let is_regular = lagrangian.manifold.retract(factor, lagrangian.threads);
            let value = lagrangian.evaluate(factor, gradient);
            if is_regular && value <= self.value + 1e-13 * self.value.abs().max(value.abs()) {
                self.value = value;
                return Some(step);
            }
            factor.values.copy_from_slice(&start.values);
            step *= 0.4;
        }
        lagrangian.evaluate(factor, gradient);
        None
    }
}
