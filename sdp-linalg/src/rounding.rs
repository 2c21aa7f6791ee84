//! Sums that round the residue of a cancellation to zero.
//!
//! Equilibration would scale such a leftover up to a constraint or a cost that nobody wrote.

/// The relative error of a number that was typed, or computed in a few operations.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The same after a long computation, such as a factorisation. A larger share would drop digits that mean something.
pub const ACCUMULATED: f64 = 1e-12;

/// The share by which data that were computed in single precision may miss symmetry or semidefiniteness. More would hide real mistakes.
pub const SINGLE_PRECISION: f64 = 1e-6;

/// In the user's units, a number above this is not small enough to be taken for noise.
pub const ORDINARY: f64 = 1e-9;

/// `total`, or zero if it is only the rounding of terms whose magnitudes add up to `magnitude`.
#[inline]
pub fn without_noise(total: f64, magnitude: f64) -> f64 {
    zero_below(ROUNDING * magnitude, total)
}

/// `value`, or zero if its magnitude is below `noise`.
#[inline]
pub fn zero_below(noise: f64, value: f64) -> f64 {
    if value.abs() < noise { 0.0 } else { value }
}

/// Whether it has at most nine decimal digits, as 3e-17 and 1.602176e-19 have.
pub fn looks_typed(value: f64) -> bool {
    has_digits(value, 9)
}

/// Whether so many decimal digits give it, to rounding.
pub fn has_digits(value: f64, most: usize) -> bool {
    format!("{value:.*e}", most - 1)
        .parse()
        .is_ok_and(|short: f64| (short - value).abs() <= ROUNDING * value.abs())
}

/// The difference of two nearly equal doubles is a small multiple of their last place.
pub fn has_few_bits(value: f64) -> bool {
    value.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 16
}

/// Whether a number of the user's could be what a cancellation left, by its size or its digits.
pub fn may_be_noise(value: f64) -> bool {
    (value.abs() < ORDINARY || has_few_bits(value)) && !looks_typed(value)
}

/// A sum that knows the size of its terms.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    total: f64,
    /// What the additions have rounded away.
    error: f64,
    magnitude: f64,
    count: f64,
}

impl Sum {
    #[inline]
    pub fn of(terms: impl IntoIterator<Item = f64>) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term, term.abs()));
        sum
    }

    /// The `magnitude` is the term's own or, if that is a difference, the sum of its parts'.
    #[inline]
    pub fn add(&mut self, term: f64, magnitude: f64) {
        let total = self.total + term;
        let share = total - self.total;
        self.error += (self.total - (total - share)) + (term - share);
        (self.total, self.magnitude) = (total, self.magnitude + magnitude);
        self.count += f64::from(term != 0.0);
    }

    pub fn magnitude(self) -> f64 {
        self.magnitude
    }

    /// The sum, or zero if it is rounding. One of n terms may be the rounded sum of the others, with √n times the error.
    #[inline]
    pub fn cleaned(self) -> f64 {
        self.cleaned_below(ROUNDING * (0.5 * self.count).sqrt())
    }

    /// The sum, or zero if it is below this `share` of its terms.
    #[inline]
    pub fn cleaned_below(self, share: f64) -> f64 {
        if (self.total + self.error).abs() < share * self.magnitude { 0.0 } else { self.total }
    }
}

#[cfg(test)]
mod tests {
    use super::Sum;

    #[test]
    fn shares_of_a_whole_cancel_however_many_they_are() {
        for n in [3, 10, 49, 1000, 1_000_000] {
            let shares = std::iter::repeat_n(1.0 / n as f64, n);
            assert_eq!(Sum::of(shares.clone().chain([-1.0])).cleaned(), 0.0, "{n}");
            assert!(Sum::of(shares.chain([-0.999_999_99])).cleaned() > 0.0, "{n}");
        }
        assert_eq!(Sum::of([1.7e12 + 1.0, -1.7e12]).cleaned(), 1.0);
    }
}
