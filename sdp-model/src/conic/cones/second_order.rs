//! The second-order cone x₀ ≥ ‖x̄‖, which is its own dual. All its entries share one unit.

use sdp_linalg::Threads;
use sdp_linalg::real::{Real, Wide};
use sdp_linalg::vector::{fast_dot, largest, norm};

use super::{Block, Family, Geometry, Oracles};

pub(super) struct SecondOrder;

impl Geometry for SecondOrder {
    fn centre(&self, i: usize, _: bool) -> f64 {
        f64::from(i == 0)
    }

    fn is_signed(&self, i: usize) -> bool {
        i == 0
    }

    fn must_vanish(&self, _: (usize, usize), is_zero: &dyn Fn(usize) -> bool, _: bool) -> bool {
        is_zero(0)
    }

    fn distance(&self, value: &Block, _: bool, _: f64, _: Threads) -> f64 {
        (norm(&value.vector()[1..]) - value.vector()[0]).max(0.0)
    }

    fn distance_in_full(&self, [head, tail]: [&Block; 2], _: Threads) -> Option<f64> {
        let entry = |i: usize| Wide::sum_of(head.get(i, i), tail.get(i, i));
        let radius = (1..head.order()).map(|i| entry(i) * entry(i)).sum::<Wide>().sqrt();
        Some(largest([(entry(0) - radius).rounded().min(0.0)]))
    }

    fn nearly_contains(&self, value: &Block, terms: &Block, share: f64, _: bool, _: Threads) -> bool {
        norm(&value.vector()[1..]) <= value.get(0, 0) + share * terms.get(0, 0)
    }

    fn units(&self, _: usize) -> usize {
        1
    }

    fn units_at(&self, _: usize, _: usize) -> [usize; 2] {
        [0, 0]
    }
}

impl Oracles for SecondOrder {
    fn family(&self) -> Family<'_> {
        Family::SecondOrder
    }

    fn project(&self, v: &[f64], x: &mut [f64]) {
        let length = fast_dot(&v[1..], &v[1..]).sqrt();
        if length <= v[0] {
            return x.copy_from_slice(v);
        }
        let head = (0.5 * (v[0] + length)).max(0.0);
        let share = if head > 0.0 { head / length } else { 0.0 };
        x.iter_mut().zip(v).for_each(|(x, v)| *x = share * v);
        x[0] = head;
    }

    fn barrier(&self, x: &Block) -> f64 {
        let (head, radius) = (x.get(0, 0), norm(&x.vector()[1..]));
        -0.5 * ((head - radius).ln() + (head + radius).ln())
    }

    fn degree(&self, _: usize) -> usize {
        1
    }
}
