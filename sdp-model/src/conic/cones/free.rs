//! All vectors. The dual cone is the origin.

use sdp_linalg::Threads;

use super::{Block, Family, Geometry, Oracles};

pub(super) struct Free;

impl Geometry for Free {
    fn centre(&self, _: usize, _: bool) -> f64 {
        0.0
    }

    fn is_signed(&self, _: usize) -> bool {
        false
    }

    fn distance(&self, value: &Block, is_dual: bool, _: f64, _: Threads) -> f64 {
        if is_dual { value.numbers().norm_max() } else { 0.0 }
    }

    fn nearly_contains(&self, value: &Block, _: &Block, _: f64, is_dual: bool, threads: Threads) -> bool {
        self.distance(value, is_dual, 0.0, threads) == 0.0
    }
}

impl Oracles for Free {
    fn family(&self) -> Family<'_> {
        Family::Free
    }

    fn project(&self, v: &[f64], x: &mut [f64]) {
        x.copy_from_slice(v);
    }

    fn barrier(&self, _: &Block) -> f64 {
        0.0
    }

    fn degree(&self, _: usize) -> usize {
        0
    }
}
