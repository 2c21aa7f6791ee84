//! The least eigenvalue of a symmetric operator, by the Lanczos method with full reorthogonalisation.

use faer::Mat;

use super::tridiagonal::{Ritz, Tridiagonal};
use crate::simd::{axpy, dot, vectorized};

/// The memory for runs on operators of one order.
pub struct Lanczos {
    basis: Mat<f64>,
    next: Vec<f64>,
    tridiagonal: Tridiagonal,
}

impl Lanczos {
    pub fn new(order: usize, most_steps: usize) -> Self {
        let steps = most_steps.min(order);
        let mut basis = Mat::zeros(order, steps);
        // A fixed start keeps runs repeatable. This sequence has no symmetry for a problem to share.
        let start = basis.col_as_slice_mut(0);
        start
            .iter_mut()
            .zip(1_u32..)
            .for_each(|(v, k)| *v = (f64::from(k).powi(2) * 0.754_877_666_246_692_7).fract() - 0.45);
        let length = dot(start, start).sqrt();
        start.iter_mut().for_each(|v| *v /= length);
        Self { basis, next: vec![0.0; order], tridiagonal: Tridiagonal::with_capacity(steps) }
    }

    /// Runs until `is_enough` accepts the Ritz value, or the steps are used up.
    pub fn least(
        &mut self,
        apply: &mut dyn FnMut(&[f64], &mut [f64]),
        is_enough: &dyn Fn(Ritz) -> bool,
    ) -> Ritz {
        const FIRST_LOOK: usize = 6;
        let Self { basis, next, tridiagonal } = self;
        tridiagonal.clear();
        for steps in 1.. {
            apply(basis.col_as_slice(steps - 1), next);
            let (diagonal, coupling) = orthogonalize(basis, steps, next);
            tridiagonal.push(diagonal, coupling);
            let goes_on = steps < basis.ncols() && coupling > 1e-13 * tridiagonal.size();
            if !goes_on || (steps >= FIRST_LOOK && steps % 2 == 0) {
                let ritz = tridiagonal.least();
                if !goes_on || is_enough(ritz) {
                    return ritz;
                }
            }
            basis.col_as_slice_mut(steps).iter_mut().zip(&*next).for_each(|(v, next)| *v = next / coupling);
        }
        unreachable!("the steps are limited")
    }

    /// The unit Ritz vector of that run.
    pub fn least_vector(&self) -> Vec<f64> {
        let (weights, mut sum) = (self.tridiagonal.vector(), vec![0.0; self.next.len()]);
        let length = dot(weights, weights).sqrt();
        (0..weights.len()).for_each(|k| axpy(weights[k] / length, self.basis.col_as_slice(k), &mut sum));
        sum
    }
}

/// Removes the first `count` basis vectors from `next`. Returns the last one's share and the length left.
fn orthogonalize(basis: &Mat<f64>, count: usize, next: &mut [f64]) -> (f64, f64) {
    vectorized(
        #[inline(always)]
        || {
            let mut last_share = 0.0;
            // The two vectors of the recurrence go first, and then once more with all the others.
            for k in (count.saturating_sub(2)..count).chain(0..count) {
                let share = dot(basis.col_as_slice(k), next);
                axpy(-share, basis.col_as_slice(k), next);
                last_share += if k == count - 1 { share } else { 0.0 };
            }
            (last_share, dot(next, next).sqrt())
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_least_eigenvalue_of_a_path() {
        for n in [1, 2, 5, 40] {
            let laplacian = |v: &[f64], out: &mut [f64]| {
                for i in 0..n {
                    out[i] = -v.get(i + 1).unwrap_or(&0.0) - v.get(i.wrapping_sub(1)).unwrap_or(&0.0) - v[i];
                }
            };
            let exact = -1.0 - 2.0 * (std::f64::consts::PI / (n as f64 + 1.0)).cos();
            let ritz = Lanczos::new(n, 100).least(&mut { laplacian }, &|ritz| ritz.residual < 1e-9);
            assert!((ritz.value - exact).abs() < 1e-8, "{n}: {ritz:?}");
        }
    }

    #[test]
    fn the_residual_covers_the_error_of_a_short_run() {
        let spectrum = |v: &[f64], out: &mut [f64]| (0..200).for_each(|i| out[i] = (i as f64).sqrt() * v[i]);
        let ritz = Lanczos::new(200, 16).least(&mut { spectrum }, &|_| false);
        assert!(ritz.value > 0.0 && ritz.value <= ritz.residual && ritz.residual < 0.5, "{ritz:?}");
    }
}
