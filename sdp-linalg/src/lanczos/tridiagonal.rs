//! The least eigenvalue of the tridiagonal matrix that the Lanczos method builds.

use crate::vector::dot;

/// The least Ritz value.
#[derive(Clone, Copy, Debug)]
pub struct Ritz {
    /// It is at least the least eigenvalue.
    pub value: f64,
    /// Some eigenvalue is this near.
    pub residual: f64,
}

/// The operator in the Lanczos basis.
pub struct Tridiagonal {
    diagonal: Vec<f64>,
    /// Entry k links k and k + 1. The last one leads out of the matrix.
    coupling: Vec<f64>,
    size: f64,
    pivots: Vec<f64>,
    vector: Vec<f64>,
}

impl Tridiagonal {
    /// An empty one, with room for so many steps.
    pub fn with_capacity(steps: usize) -> Self {
        let empty = || Vec::with_capacity(steps);
        Self { diagonal: empty(), coupling: empty(), size: 0.0, pivots: empty(), vector: empty() }
    }

    /// The largest magnitude of any entry.
    pub fn size(&self) -> f64 {
        self.size
    }

    /// Empties it.
    pub fn clear(&mut self) {
        self.diagonal.clear();
        self.coupling.clear();
        self.size = 0.0;
    }

    /// Adds a step.
    pub fn push(&mut self, diagonal: f64, coupling: f64) {
        self.diagonal.push(diagonal);
        self.coupling.push(coupling);
        self.size = self.size.max(diagonal.abs()).max(coupling);
    }

    /// The most weight that the start can have on eigenvalues up to `level`, which lies below the Ritz values.
    /// This is Christoffel's function, 1 / Σ pₖ(level)² over the orthonormal polynomials of the run.
    pub fn weight_below(&self, level: f64) -> f64 {
        let (mut earlier, mut value, mut sum) = (0.0, 1.0, 1.0);
        for (diagonal, coupling) in self.diagonal.iter().zip(&self.coupling) {
            (earlier, value) = (coupling * value, ((level - diagonal) * value - earlier) / coupling);
            sum += value * value;
            if sum > 1e100 {
                break;
            }
        }
        sum.recip()
    }

    /// Laguerre's iteration, which climbs to the least eigenvalue from below and never passes it.
    pub fn least(&mut self) -> Ritz {
        let k = self.diagonal.len() as f64;
        if k > 100.0 {
            return self.bisect();
        }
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
        self.bisect()
    }

    /// Slower, but sure where many eigenvalues crowd the least.
    fn bisect(&mut self) -> Ritz {
        let (mut low, mut high) = (-3.1 * self.size, self.diagonal[0]);
        while high - low > 1e-14 * self.size {
            let middle = low.midpoint(high);
            if self.factor(middle).is_some() { low = middle } else { high = middle }
        }
        let is_definite = self.factor(low - 1e-13 * self.size).is_some();
        Ritz { value: high, residual: high - low + if is_definite { self.residual() } else { 0.0 } }
    }

    /// The Ritz vector of the last [`least`](Self::least) in the Lanczos basis, at any length.
    pub fn vector(&self) -> &[f64] {
        &self.vector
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
