//! Powers of two that bring many numbers near 1 at once.
//!
//! Each number is multiplied by some of the unknown powers, so the logarithms make a least-squares problem
//! (Curtis and Reid). Its result doesn't depend on how the numbers were scaled before. A number that stays
//! tiny is taken to be negligible, and loses its weight in the rounds that follow.

use crate::simd::{axpy, dot};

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

/// The exponents that a number's logarithm gains, each with its multiple.
pub trait Powers {
    fn terms(&self) -> impl Iterator<Item = (usize, f64)>;
}

impl Powers for Vec<(usize, f64)> {
    fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.iter().copied()
    }
}

/// Those of an entry of a sparse matrix. A fixed length makes the fit quicker.
pub struct Three([(u32, f32); 3]);

impl Three {
    pub fn new<const N: usize>(powers: [(usize, f64); N]) -> Self {
        const { assert!(1 <= N && N <= 3) };
        let padded = std::array::from_fn(|k| powers.get(k).copied().unwrap_or((powers[N - 1].0, 0.0)));
        Self(padded.map(|(exponent, power)| (exponent as u32, power as f32)))
    }
}

impl Powers for Three {
    #[inline(always)]
    fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().map(|&(exponent, power)| (exponent as usize, f64::from(power)))
    }
}

struct Number<P> {
    powers: P,
    logarithm: f64,
    weight: f64,
    is_ceiling: bool,
}

impl<P: Powers> Number<P> {
    #[inline(always)]
    fn gain(&self, exponents: &[f64]) -> f64 {
        self.powers.terms().map(|(k, power)| power * exponents[k]).sum()
    }

    #[inline(always)]
    fn add_to(&self, factor: f64, out: &mut [f64]) {
        self.powers.terms().for_each(|(k, power)| out[k] += factor * power);
    }
}

pub struct Magnitudes<P> {
    unknowns: usize,
    numbers: Vec<Number<P>>,
}

impl<P: Powers> Magnitudes<P> {
    pub fn new(unknowns: usize) -> Self {
        Self { unknowns, numbers: Vec::new() }
    }

    /// A number that `is_ceiling`, such as a loose bound, is not penalised for being large.
    pub fn push(&mut self, number: f64, weight: f64, is_ceiling: bool, powers: P) {
        self.numbers.push(Number { powers, logarithm: number.abs().log2(), weight, is_ceiling });
    }

    /// The fitted exponents. Those that the data leave undetermined stay near zero. With `lead`, ceilings count as ordinary numbers in
    /// the first round.
    pub fn exponents(&self, lead: bool) -> Vec<f64> {
        let mut exponents = vec![0.0; self.unknowns];
        for round in 0..ROUNDS {
            let misses: Vec<f64> =
                self.numbers.iter().map(|number| number.logarithm + number.gain(&exponents)).collect();
            let weight = |(number, &miss): (&Number<P>, &f64)| {
                number.weight
                    * match (round, number.is_ceiling) {
                        (0, is_ceiling) => f64::from(lead || !is_ceiling),
                        (_, is_ceiling) if miss > 0.0 => f64::from(!is_ceiling),
                        _ => 1.0 / (1.0 + (miss / NEGLIGIBLE).powi(2)),
                    }
            };
            let weights: Vec<f64> = self.numbers.iter().zip(&misses).map(weight).collect();
            let accuracy = if round == 0 { FIRST_ACCURACY } else { ACCURACY };
            if !self.improve(&mut exponents, &misses, &weights, accuracy) && round > 0 {
                break;
            }
        }
        exponents
    }

    /// Conjugate gradients on the weighted normal equations. False if there was nothing to gain.
    fn improve(&self, exponents: &mut [f64], misses: &[f64], weights: &[f64], accuracy: f64) -> bool {
        let [mut diagonal, mut slope, mut scaled, mut direction, mut image] =
            [(); 5].map(|()| vec![0.0; self.unknowns]);
        for ((number, weight), miss) in self.numbers.iter().zip(weights).zip(misses) {
            number.powers.terms().for_each(|(k, power)| diagonal[k] += weight * power.powi(2));
            number.add_to(-weight * miss, &mut slope);
        }
        let (inverses, mut last) =
            (diagonal.iter().map(|size| 1.0 / (size + 1e-100)).collect::<Vec<f64>>(), f64::INFINITY);
        for step in 0..MOST_STEPS {
            scaled
                .iter_mut()
                .zip(slope.iter().zip(&inverses))
                .for_each(|(out, (slope, inverse))| *out = slope * inverse);
            if scaled.iter().all(|value| value.abs() <= accuracy)
                || (misses.len() > QUICK && crate::alarm::has_rung())
            {
                return step > 0;
            }
            let (size, mut curvature) = (dot(&slope, &scaled), 0.0);
            direction.iter_mut().zip(&scaled).for_each(|(old, new)| *old = new + size / last * *old);
            image.fill(0.0);
            for (number, weight) in self.numbers.iter().zip(weights) {
                let gain = number.gain(&direction);
                curvature += weight * gain * gain;
                number.add_to(weight * gain, &mut image);
            }
            let length = size / curvature;
            if !length.is_finite() {
                return false;
            }
            axpy(length, &direction, exponents);
            axpy(-length, &image, &mut slope);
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
            magnitudes.push(number, 1.0, is_ceiling, super::Three::new([(0, 1.0)]));
        }
        assert!((magnitudes.exponents(false)[0] + 1e6_f64.log2()).abs() < 0.5);
    }

    #[test]
    fn a_number_may_gain_many_exponents() {
        let mut magnitudes = super::Magnitudes::new(5);
        (0..4).for_each(|k| magnitudes.push(4.0, 1.0, false, vec![(k, 1.0)]));
        magnitudes.push(1.0, 1.0, false, (0..5).map(|k| (k, 1.0)).collect());
        assert!((magnitudes.exponents(false)[4] - 8.0).abs() < 0.1);
    }
}
