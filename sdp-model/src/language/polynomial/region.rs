//! A scale for each indeterminate, fitted to the polynomials' coefficients.

use std::collections::BTreeMap;

use sdp_linalg::magnitudes::Magnitudes;

use super::{Monomial, Numeric};

/// Sizes within this many bits of 1 are taken as 1.
const ORDINARY: f64 = 4.0;

/// A mean power below this counts as none, which keeps the fit sparse among many indeterminates.
const LEAST_MEAN: f64 = 0.02;

/// A power of two for each indeterminate, at which the terms of each polynomial are of comparable size.
#[derive(Clone, Debug)]
pub(crate) struct Region(pub Vec<f64>);

impl Region {
    pub fn of<'a>(count: usize, polynomials: impl Iterator<Item = &'a Numeric> + Clone) -> Self {
        let mut magnitudes = Magnitudes::new(count + polynomials.clone().count());
        for (k, polynomial) in polynomials.enumerate() {
            let terms = || polynomial.0.iter().filter(|term| term.1.is_normal());
            // Powers are centred on their mean, so that a homogeneous polynomial leaves the overall scale free.
            let (mut mean, share) = (BTreeMap::new(), 1.0 / terms().count() as f64);
            for (at, power) in terms().flat_map(|term| term.0.factors()) {
                *mean.entry(at).or_insert(0.0) -= share * power as f64;
            }
            mean.retain(|_, power| *power <= -LEAST_MEAN);
            for (monomial, coefficient) in terms() {
                let mut powers = mean.clone();
                monomial.factors().for_each(|(at, power)| *powers.entry(at).or_insert(0.0) += power as f64);
                let powers =
                    powers.into_iter().filter(|power| power.1.abs() > 1e-9).chain([(count + k, 1.0)]);
                magnitudes.push(*coefficient, share, false, powers.collect::<Vec<(usize, f64)>>());
            }
        }
        let size =
            |bits: &f64| if bits.abs() <= ORDINARY { 1.0 } else { bits.round().clamp(-60.0, 60.0).exp2() };
        Self(magnitudes.exponents(false)[..count].iter().map(size).collect())
    }

    pub fn size_of(&self, monomial: &Monomial) -> f64 {
        monomial.evaluate(&self.0)
    }

    /// The polynomial in indeterminates whose region has size 1.
    pub fn scaled(&self, polynomial: &Numeric) -> Numeric {
        Numeric(
            polynomial
                .0
                .iter()
                .map(|(monomial, value)| (monomial.clone(), value * self.size_of(monomial)))
                .collect(),
        )
    }
}
