//! The non-negative orthant, which is its own dual.

use sdp_linalg::Threads;
use sdp_linalg::vector::largest;

use super::{Block, Family, Geometry, Oracles};

pub(super) struct Nonneg;

impl Geometry for Nonneg {
    fn centre(&self, _: usize, _: bool) -> f64 {
        1.0
    }

    fn is_signed(&self, _: usize) -> bool {
        true
    }

    fn distance(&self, value: &Block, _: bool, _: f64, _: Threads) -> f64 {
        largest(value.vector().iter().map(|entry| entry.min(0.0)))
    }

    fn nearly_contains(&self, value: &Block, _: &Block, _: f64, _: bool, _: Threads) -> bool {
        value.vector().iter().all(|&entry| entry >= 0.0)
    }
}

impl Oracles for Nonneg {
    fn family(&self) -> Family<'_> {
        Family::Nonneg
    }

    fn project(&self, v: &[f64], x: &mut [f64]) {
        x.iter_mut().zip(v).for_each(|(x, v)| *x = v.max(0.0));
    }

    fn barrier(&self, x: &Block) -> f64 {
        x.vector().iter().map(|entry| -entry.ln()).sum()
    }
}
