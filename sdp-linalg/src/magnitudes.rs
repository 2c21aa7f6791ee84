//! Powers of two that bring many numbers near 1 at once.
//!
//! Each number is multiplied by some of the unknown powers, so the logarithms make a least-squares problem
//! (Curtis and Reid). Its result doesn't depend on how the numbers were scaled before. A number that stays
//! tiny is taken to be negligible, and loses its weight in the rounds that follow.

use crate::sparse::SparseRows;
use crate::vector::{dot, largest};

const ROUNDS: usize = 6;
const MOST_STEPS: usize = 60;

/// Fewer numbers than this are fitted whatever the time.
const QUICK: usize = 10_000;

/// The number of bits below 1 at which a number keeps half its weight.
const NEGLIGIBLE: f64 = 4.0;

/// The accuracy of the exponents, in bits. The first round needs more, since it must also fix the exponents that only low weights
/// determine.
const ACCURACY: f64 = 0.05;
const FIRST_ACCURACY: f64 = 1e-4;

pub struct Magnitudes {
    /// For each number, the multiple of each exponent that its logarithm gains.
    powers: SparseRows,
    logarithms: Vec<f64>,
    weights: Vec<f64>,
    is_ceiling: Vec<bool>,
}

impl Magnitudes {
    pub fn new(unknowns: usize) -> Self {
        let powers = SparseRows::new(unknowns);
        Self { powers, logarithms: Vec::new(), weights: Vec::new(), is_ceiling: Vec::new() }
    }

    /// A number that `is_ceiling`, such as a loose bound, is not penalised for being large.
    pub fn push(&mut self, number: f64, weight: f64, is_ceiling: bool, powers: &[(usize, f64)]) {
        self.powers.push(powers.iter().copied());
        self.logarithms.push(number.abs().log2());
        self.weights.push(weight);
        self.is_ceiling.push(is_ceiling);
    }

    /// The fitted exponents. Those that the data leave undetermined stay near zero. With `lead`, ceilings count as ordinary numbers in
    /// the first round.
    pub fn exponents(&self, lead: bool) -> Vec<f64> {
        let mut exponents = vec![0.0; self.powers.width()];
        for round in 0..ROUNDS {
            let terms = self.powers.iter().zip(&self.logarithms);
            let misses: Vec<f64> =
                terms.map(|(powers, logarithm)| logarithm + powers.dot(&exponents)).collect();
            let share = |k: usize| match (round, self.is_ceiling[k]) {
                (0, is_ceiling) => f64::from(lead || !is_ceiling),
                (_, is_ceiling) if misses[k] > 0.0 => f64::from(!is_ceiling),
                _ => 1.0 / (1.0 + (misses[k] / NEGLIGIBLE).powi(2)),
            };
            let weights: Vec<f64> = (0..misses.len()).map(|k| self.weights[k] * share(k)).collect();
            if !self.improve(
                &mut exponents,
                misses,
                &weights,
                if round == 0 { FIRST_ACCURACY } else { ACCURACY },
            ) && round > 0
            {
                break;
            }
        }
        exponents
    }

    /// Conjugate gradients on the weighted normal equations. False if there was nothing to gain.
    fn improve(&self, exponents: &mut [f64], mut misses: Vec<f64>, weights: &[f64], accuracy: f64) -> bool {
        let mut diagonal = vec![1e-100; exponents.len()];
        for (powers, weight) in self.powers.iter().zip(weights) {
            powers.iter().for_each(|(k, power)| diagonal[k] += weight * power * power);
        }
        let (mut direction, mut last) = (vec![0.0; exponents.len()], f64::INFINITY);
        for step in 0..MOST_STEPS {
            let mut slope = vec![0.0; exponents.len()];
            for ((powers, weight), miss) in self.powers.iter().zip(weights).zip(&misses) {
                powers.add_to(-weight * miss, &mut slope);
            }
            let scaled: Vec<f64> = slope.iter().zip(&diagonal).map(|(slope, size)| slope / size).collect();
            if largest(scaled.iter().copied()) <= accuracy
                || (misses.len() > QUICK && crate::alarm::has_rung())
            {
                return step > 0;
            }
            let size = dot(&slope, &scaled);
            direction.iter_mut().zip(scaled).for_each(|(old, new)| *old = new + size / last * *old);
            let image: Vec<f64> = self.powers.iter().map(|powers| powers.dot(&direction)).collect();
            let length = size / image.iter().zip(weights).map(|(v, weight)| weight * v * v).sum::<f64>();
            if !length.is_finite() {
                return false;
            }
            crate::simd::axpy(length, &direction, exponents);
            crate::simd::axpy(length, &image, &mut misses);
            last = size;
        }
        true
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn noise_and_ceilings_do_not_sway_the_fit() {
        let mut magnitudes = super::Magnitudes::new(1);
        for (number, is_ceiling) in [(1e6, false), (1e6, false), (1e-11, false), (1e30, true)] {
            magnitudes.push(number, 1.0, is_ceiling, &[(0, 1.0)]);
        }
        assert!((magnitudes.exponents(false)[0] + 1e6_f64.log2()).abs() < 0.5);
    }
}
