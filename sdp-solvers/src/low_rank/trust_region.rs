//! The Riemannian trust region of Absil, Baker and Gallivan, with Steihaug and Toint's truncated conjugate gradients.
//!
//! As in Rosen, Carlone, Bandeira and Leonard's SE-Sync, a sparse factor of the shifted slack may precondition them.

use sdp_linalg::alarm;

use super::lagrangian::Lagrangian;
use super::rows::Rows;
use super::shifted::Shifted;

/// The share of the gradient that conjugate gradients may leave. Less takes more products, and few steps less.
const FORCING: f64 = 0.05;

/// The Hessian's shift, as a share of ‖G‖ / ‖R‖. More slows the smooth modes of a grid.
const REGULARISATION: f64 = 0.03;

/// A step is taken if it gains this share of what its model promised. Below the second the radius shrinks, and above the third it grows.
const ACCEPTABLE: f64 = 0.1;
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;

pub(super) struct TrustRegion<'a, 'b> {
    lagrangian: &'a mut Lagrangian<'b>,
    factor: &'a mut Rows,
    preconditioner: Option<&'a mut Shifted>,
    gradient: Rows,
    /// In the preconditioner's norm. It is `None` before the first step.
    pub radius: Option<f64>,
    /// The products with the slack so far, and those of the longest run of conjugate gradients.
    pub work: usize,
    pub longest_run: usize,
}

/// A step, with its length in the preconditioner's norm and the fall of L that its model promises.
struct Proposal {
    step: Rows,
    length: f64,
    promise: f64,
}

impl<'a, 'b> TrustRegion<'a, 'b> {
    pub fn new(
        lagrangian: &'a mut Lagrangian<'b>,
        factor: &'a mut Rows,
        preconditioner: Option<&'a mut Shifted>,
        radius: Option<f64>,
    ) -> Self {
        let mut gradient = factor.zeros_like();
        lagrangian.evaluate(factor, &mut gradient);
        Self { lagrangian, factor, preconditioner, gradient, radius, work: 1, longest_run: 0 }
    }

    pub fn gradient_norm(&self) -> f64 {
        self.gradient.dot(&self.gradient).sqrt()
    }

    /// Tries one step, for which the model's gradient need not fall below `target`. False once no step can gain.
    pub fn step(&mut self, target: f64, most_products: usize) -> bool {
        let Proposal { step, length, promise } = self.propose(target, most_products);
        let Self { lagrangian, factor, gradient, .. } = self;
        if !(promise > 0.0 && step.dot(&step) > f64::EPSILON.powi(2) * factor.dot(factor)) {
            return false;
        }
        let mut next = step;
        next.add(1.0, factor);
        let is_regular = lagrangian.manifold.retract(&mut next, lagrangian.threads);
        let ratio = if is_regular { lagrangian.fall(factor, gradient, &next) / promise } else { 0.0 };
        if ratio > ACCEPTABLE {
            **factor = next;
            lagrangian.evaluate(factor, gradient);
        }
        self.work += 2;
        self.radius = match ratio {
            GOOD.. => self.radius.map(|radius| radius.max(2.0 * length)),
            POOR.. => self.radius,
            _ => Some(0.25 * length),
        };
        true
    }

    fn preconditioned(&mut self, residual: &Rows, out: &mut Rows) {
        out.values.copy_from_slice(&residual.values);
        if let Some(shifted) = &mut self.preconditioner {
            shifted.solve(out);
            self.lagrangian.project(self.factor, out);
        }
    }

    /// Conjugate gradients on the model 2 ⟨G, D⟩ + ⟨D, H D⟩, until they converge or leave the region.
    fn propose(&mut self, target: f64, most_products: usize) -> Proposal {
        let [mut step, mut conjugate, mut image] = [(); 3].map(|()| self.gradient.zeros_like());
        let (mut residual, size) = (self.gradient.clone(), self.factor.dot(self.factor).sqrt());
        let (norm, mut promise) = (self.gradient_norm(), 0.0);
        // Rotations of R change nothing, so the Hessian is singular. A shift that vanishes with the gradient mends that.
        let (shift, goal) = (REGULARISATION * norm / size, target.max(FORCING * norm));
        self.preconditioned(&residual, &mut image);
        conjugate.add(-1.0, &image);
        let mut energy = residual.dot(&image);
        // The first region reaches about as far along the first direction as R is long.
        let radius = *self.radius.get_or_insert(0.5 * size * (energy / image.dot(&image)).sqrt());
        // The inner products of the step and the conjugate direction, in the preconditioner's norm.
        let (mut of_step, mut mixed, mut of_conjugate) = (0.0, 0.0, energy);
        for count in 1..=most_products {
            (self.work, self.longest_run) = (self.work + 1, self.longest_run.max(count));
            self.lagrangian.hessian_times(self.factor, &conjugate, &mut image);
            image.add(shift, &conjugate);
            let curvature = conjugate.dot(&image);
            let to_boundary =
                ((mixed * mixed + of_conjugate * (radius * radius - of_step)).sqrt() - mixed) / of_conjugate;
            let length = if curvature > 0.0 { to_boundary.min(energy / curvature) } else { to_boundary };
            step.add(length, &conjugate);
            residual.add(length, &image);
            promise += length * (2.0 * energy - length * curvature);
            of_step += length * (2.0 * mixed + length * of_conjugate);
            if length == to_boundary || residual.dot(&residual) <= goal * goal || alarm::has_rung() {
                break;
            }
            self.preconditioned(&residual, &mut image);
            let before = std::mem::replace(&mut energy, residual.dot(&image));
            let share = energy / before;
            conjugate.mix(share, -1.0, &image);
            (mixed, of_conjugate) =
                (share * (mixed + length * of_conjugate), energy + share * share * of_conjugate);
        }
        promise += shift * step.dot(&step);
        Proposal { step, length: of_step.sqrt(), promise }
    }
}
