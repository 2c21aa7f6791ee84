//! Minimising the augmented Lagrangian: directions by L-BFGS or by Newton-CG, and steps by exact line search.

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

    /// A step of Newton's method, by conjugate gradients down to the residual `target`. False if it gains nothing.
    pub fn newton(&mut self, target: f64, most_steps: usize) -> bool {
        self.history.clear();
        let Self { lagrangian, factor, gradient, direction, scratch: image, .. } = self;
        let (mut residual, mut conjugate, mut squares) =
            (gradient.clone(), gradient.zeros_like(), gradient.dot(gradient));
        // Rotations of R change nothing, so the Hessian is singular. A shift that vanishes with the gradient mends that.
        let shift = (squares / factor.dot(factor)).sqrt();
        let goal = target.max(0.05 * squares.sqrt()).powi(2);
        direction.values.fill(0.0);
        conjugate.add(-1.0, &residual);
        for count in 0..most_steps {
            self.work += 1;
            lagrangian.hessian_times(factor, &conjugate, image);
            image.add(shift, &conjugate);
            let curvature = conjugate.dot(image);
            if curvature.is_nan() || curvature <= 0.0 {
                let own = if count == 0 {
                    1.0
                } else {
                    (direction.dot(direction) / conjugate.dot(&conjugate)).sqrt()
                };
                direction.add(own, &conjugate);
                break;
            }
            direction.add(squares / curvature, &conjugate);
            residual.add(squares / curvature, image);
            let before = std::mem::replace(&mut squares, residual.dot(&residual));
            if squares <= goal || sdp_linalg::alarm::has_rung() {
                break;
            }
            conjugate.mix(squares / before, -1.0, &residual);
        }
        self.search().is_some()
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
            lagrangian.spheres.retract(factor);
            let value = lagrangian.evaluate(factor, gradient);
            if value <= self.value + 1e-13 * self.value.abs().max(value.abs()) {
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
