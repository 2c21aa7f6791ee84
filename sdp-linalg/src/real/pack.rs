//! A number for each SIMD lane.

use super::Real;

/// The high parts of all lanes come first and then the low parts, so that a loop over the lanes needs no shuffles.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Pack<T: Real>(T::Rows);

impl<T: Real> Pack<T> {
    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> T) -> Self {
        Self(T::rows_from(value))
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> T {
        T::from_parts(
            #[inline(always)]
            |part| self.0.as_ref()[part][lane],
        )
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: T) {
        for (row, part) in self.0.as_mut().iter_mut().zip(value.parts()) {
            row[lane] = part;
        }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.get(lane) + other.get(lane),
        )
    }

    /// A running sum, as in [`Real::plus_product`].
    #[inline(always)]
    pub fn plus_scaled(self, factor: T, other: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.get(lane).plus_product(factor, other.get(lane)),
        )
    }

    /// The same with a factor for each lane.
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| self.get(lane).plus_product(a.get(lane), b.get(lane)),
        )
    }
}
