//! The two precisions, for code that is written once for both.

mod double;
mod pack;
mod wide;

use std::borrow::Cow;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use faer::Mat;
pub use pack::Pack;
pub use wide::Wide;

/// The number of `f64` in the widest registers.
pub const LANES: usize = 8;

/// A number that is a sum of doubles.
pub trait Real:
    Copy
    + Default
    + PartialOrd
    + Send
    + Sync
    + 'static
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + Sum
{
    const ZERO: Self;

    /// Its unit roundoff, relative to that of a double.
    const FINENESS: f64;

    /// A row of lanes for each of its doubles.
    type Rows: Copy + Default + Send + AsRef<[[f64; LANES]]> + AsMut<[[f64; LANES]]>;

    fn rows_from(value: impl Fn(usize) -> Self) -> Self::Rows;

    fn from_parts(part: impl Fn(usize) -> f64) -> Self;

    /// The high and the low part: the nearest double, and the remainder.
    fn parts(self) -> [f64; 2];

    #[inline(always)]
    fn rounded(self) -> f64 {
        self.parts()[0]
    }

    #[inline(always)]
    fn absolute(self) -> Self {
        if self < Self::ZERO { -self } else { self }
    }

    fn all_rounded(values: &[Self]) -> Cow<'_, [f64]>;

    fn all_widened(values: &[f64]) -> Cow<'_, [Self]>;

    fn scaled(self, factor: f64) -> Self;

    /// `self + a · b` without renormalisation, for a running sum. Call [`settled`](Self::settled) before rounding or comparing it.
    fn plus_product(self, a: Self, b: Self) -> Self;

    fn settled(self) -> Self;

    fn sqrt(self) -> Self;

    fn zeros(rows: usize, cols: usize) -> Mat<Self>;
}

pub fn widened<T: Real>(values: &[f64]) -> Vec<T> {
    T::all_widened(values).into_owned()
}
