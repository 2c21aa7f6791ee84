//! Iterative refinement of A(ΔX) = b − A(X), the one equation that rounding spoils.

use sdp_linalg::simd::{axpy, dot};

use super::{Equations, Newton};
use crate::ipm::cones::Precision;
use crate::ipm::iterate::Iterate;

impl<T: Precision, E: Equations<T>> Newton<T, E> {
    /// Improves the direction until `is_small` accepts its defect, given y and the free unknowns, or it stops shrinking.
    ///
    /// Each correction is added to ΔX itself, so that it also cancels the rounding in forming ΔX.
    pub fn refine(&mut self, iterate: &mut Iterate<'_, T>, mut is_small: impl FnMut(&[f64], &[f64]) -> bool) {
        self.measure_defect(iterate);
        let free = iterate.free.iter().map(|&index| &iterate.x[index]);
        let unknowns: Vec<f64> = iterate.y.iter().chain(free).map(|value| value.rounded()).collect();
        let mut is_small = |defect: &[T]| is_small(&T::all_rounded(defect), &unknowns);
        // Free unknowns make the system indefinite. In double-double precision, their equations always get one round.
        if !iterate.free.is_empty() && !self.system.has_overlaps() {
            let mut is_first = T::FINENESS < 1.0;
            self.least_residuals(iterate, &mut |defect| !std::mem::take(&mut is_first) && is_small(defect));
        } else if !is_small(&self.defect) {
            self.conjugate_gradients(iterate, &mut is_small);
            self.least_residuals(iterate, &mut is_small);
        }
    }

    /// Conjugate gradients, preconditioned by the factor. The defect is measured in the norm of M⁻¹, since rounding can lengthen its
    /// plain norm in directions that the next correction easily removes. A correction that lengthens it even so is dropped.
    fn conjugate_gradients(&mut self, iterate: &mut Iterate<'_, T>, is_small: &mut dyn FnMut(&[T]) -> bool) {
        const MOST_ROUNDS: usize = 20;
        const MOST_GROWTH: f64 = 2.0;
        self.solve_for_defect(iterate);
        let mut least = dot(&self.defect, &self.unknowns).rounded().abs();
        for _ in 0..MOST_ROUNDS {
            let Self { system, mask, correction, defect, unknowns, effect, .. } = self;
            correction.propose(iterate, unknowns, mask, effect);
            let curvature = dot(effect, unknowns);
            let (weight, mut left) = (dot(defect, unknowns) / curvature, defect.clone());
            axpy(-weight, effect, &mut left);
            if is_small(&left) {
                self.accept(iterate, weight);
                break;
            }
            let mut next = left.clone();
            system.solve(iterate, &mut next);
            let size = dot(&left, &next).rounded().abs();
            axpy(-dot(&next, effect) / curvature, unknowns, &mut next);
            *unknowns = next;
            if !(size < MOST_GROWTH * least && self.accept(iterate, weight)) {
                break;
            }
            least = least.min(size);
        }
    }

    /// Generalised conjugate residuals. Each correction gets the weight that leaves the least defect, so that a poor one does no harm.
    fn least_residuals(&mut self, iterate: &mut Iterate<'_, T>, is_small: &mut dyn FnMut(&[T]) -> bool) {
        const MOST_ROUNDS: usize = 12;
        const MOST_SLOW_ROUNDS: usize = 5;
        let (mut earlier, mut slow) = (Vec::<[Vec<T>; 2]>::new(), 0);
        for _ in 0..MOST_ROUNDS {
            if slow > MOST_SLOW_ROUNDS || is_small(&self.defect) {
                break;
            }
            self.solve_for_defect(iterate);
            let Self { mask, correction, defect, unknowns, effect, .. } = self;
            correction.propose(iterate, unknowns, mask, effect);
            // Making corrections conjugate doubles their cost, so it starts only once plain ones gain little.
            if slow > 0 {
                for [old_unknowns, old_effect] in &earlier {
                    let share = dot(old_effect, effect) / dot(old_effect, old_effect);
                    axpy(-share, old_unknowns, unknowns);
                    axpy(-share, old_effect, effect);
                }
                correction.propose(iterate, unknowns, mask, effect);
            } else {
                earlier.clear();
            }
            earlier.push([unknowns.clone(), effect.clone()]);
            let (before, weight) = (dot(defect, defect), dot(defect, effect) / dot(effect, effect));
            if !self.accept(iterate, weight) {
                break;
            }
            slow += usize::from((dot(&self.defect, &self.defect) / before).rounded() > 0.5);
        }
    }

    fn solve_for_defect(&mut self, iterate: &Iterate<'_, T>) {
        self.unknowns.copy_from_slice(&self.defect);
        self.system.solve(iterate, &mut self.unknowns);
    }

    /// Adds `weight` times the proposed correction to the direction, if that is a number.
    fn accept(&mut self, iterate: &mut Iterate<'_, T>, weight: T) -> bool {
        self.corrections += 1;
        let Self { direction, correction, defect, effect, .. } = self;
        let weight = weight.rounded();
        if weight.is_finite() {
            iterate.cones.for_each(&mut correction.dx, |cone, _, _, threads| cone.accept(weight, threads));
            direction.add(weight, correction);
            axpy((-weight).into(), effect, defect);
        }
        weight.is_finite()
    }
}
