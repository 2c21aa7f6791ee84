//! The least eigenvalue of a symmetric operator, by the Lanczos method with full reorthogonalisation.

use faer::Mat;

use super::simd::{axpy, dot, vectorized};

/// The least Ritz value. It is at least the least eigenvalue, and within `residual` of some eigenvalue.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ritz {
    pub value: f64,
    pub residual: f64,
}

/// The memory for runs on operators of one order.
pub(crate) struct Lanczos {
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
        mut apply: impl FnMut(&[f64], &mut [f64]),
        is_enough: impl Fn(Ritz) -> bool,
    ) -> Ritz {
        const FIRST_LOOK: usize = 6;
        let Self { basis, next, tridiagonal } = self;
        tridiagonal.clear();
        for steps in 1.. {
            apply(basis.col_as_slice(steps - 1), next);
            let (diagonal, coupling) = orthogonalize(basis, steps, next);
            tridiagonal.push(diagonal, coupling);
            let goes_on = steps < basis.ncols() && coupling > 1e-13 * tridiagonal.size;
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

struct Tridiagonal {
    diagonal: Vec<f64>,
    /// Entry k links k and k + 1. The last one leads out of the matrix.
    coupling: Vec<f64>,
    /// The largest magnitude so far.
    size: f64,
    pivots: Vec<f64>,
    vector: Vec<f64>,
}

impl Tridiagonal {
    fn with_capacity(steps: usize) -> Self {
        let empty = || Vec::with_capacity(steps);
        Self { diagonal: empty(), coupling: empty(), size: 0.0, pivots: empty(), vector: empty() }
    }

    fn clear(&mut self) {
        self.diagonal.clear();
        self.coupling.clear();
        self.size = 0.0;
    }

    fn push(&mut self, diagonal: f64, coupling: f64) {
        self.diagonal.push(diagonal);
        self.coupling.push(coupling);
        self.size = self.size.max(diagonal.abs()).max(coupling);
    }

    /// Laguerre's iteration, which climbs to the least eigenvalue from below and never passes it.
    fn least(&mut self) -> Ritz {
        let k = self.diagonal.len() as f64;
        let mut shift = -3.1 * self.size;
        for _ in 0..60 {
            let Some((first, second)) = self.factor(shift) else { break };
            let step = k / (first + ((k - 1.0) * (k * second - first * first)).max(0.0).sqrt());
            if step <= 1e-6 * shift.abs() + 1e-14 * self.size {
                return Ritz { value: shift + step, residual: self.residual() };
            }
            // Stopping a little short keeps the shifted matrix definite, as `residual` needs it.
            shift += (1.0 - 1e-5) * step;
        }
        Ritz { value: shift, residual: 0.0 }
    }

    /// Factors T − shift·I, if it is definite, and returns Σ 1/(λ − shift) and Σ 1/(λ − shift)².
    fn factor(&mut self, shift: f64) -> Option<(f64, f64)> {
        self.pivots.clear();
        // The last pivot's first two derivatives in the shift, each divided by the pivot.
        let (mut slope, mut curve) = (0.0, 0.0);
        let (mut first, mut second, mut fill) = (0.0, 0.0, 0.0);
        for (diagonal, coupling) in self.diagonal.iter().zip(&self.coupling) {
            let pivot = Some(diagonal - shift - fill).filter(|&pivot| pivot > 0.0)?;
            let inverse = 1.0 / pivot;
            (slope, curve) = ((fill * slope - 1.0) * inverse, fill * (curve - 2.0 * slope * slope) * inverse);
            first -= slope;
            second += slope * slope - curve;
            fill = coupling * coupling * inverse;
            self.pivots.push(pivot);
        }
        Some((first, second))
    }

    /// The Ritz vector's residual, by one step of inverse iteration from the first unit vector.
    fn residual(&mut self) -> f64 {
        let Self { coupling, pivots, vector, .. } = self;
        let last = pivots.len() - 1;
        vector.clear();
        vector.push(1.0);
        (0..last).for_each(|k| vector.push(-vector[k] * coupling[k] / pivots[k]));
        vector[last] /= pivots[last];
        (0..last).rev().for_each(|k| vector[k] = (vector[k] - coupling[k] * vector[k + 1]) / pivots[k]);
        coupling[last] * vector[last].abs() / dot(vector, vector).sqrt()
    }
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
            let ritz = Lanczos::new(n, 100).least(laplacian, |ritz| ritz.residual < 1e-9);
            assert!((ritz.value - exact).abs() < 1e-8, "{n}: {ritz:?}");
        }
    }

    #[test]
    fn the_residual_covers_the_error_of_a_short_run() {
        let spectrum = |v: &[f64], out: &mut [f64]| (0..200).for_each(|i| out[i] = (i as f64).sqrt() * v[i]);
        let ritz = Lanczos::new(200, 16).least(spectrum, |_| false);
        assert!(ritz.value > 0.0 && ritz.value <= ritz.residual && ritz.residual < 0.5, "{ritz:?}");
    }
}
