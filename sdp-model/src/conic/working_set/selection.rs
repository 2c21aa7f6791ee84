//! Which inequalities are in the working set.

use sdp_linalg::sort;
use sdp_linalg::vector::{largest, scattered};

use crate::conic::form::{Point, StandardForm};
use crate::conic::presolve::Inequality;

/// After an inequality has entered this often, it stays. So the rounds can't cycle.
const MOST_ENTRIES: u8 = 3;

pub(super) struct Selection {
    all: Vec<Inequality>,
    is_in: Vec<bool>,
    entries: Vec<u8>,
    /// How many may enter in a round, at least.
    quota: usize,
    /// Whether any leave again.
    drops: bool,
    draws: u64,
}

/// What a point shows of the inequalities.
pub(super) struct Prices {
    /// The slack and the multiplier of each, as shares of their mean sizes: over all of them, and over those of the set.
    pairs: Vec<[f64; 2]>,
    /// The worst violation, as such a share.
    pub violation: f64,
}

impl Selection {
    /// Starts from a random sample, which is likely to bound the problem if the whole does.
    pub fn new(all: Vec<Inequality>, quota: usize, drops: bool) -> Self {
        let mut own =
            Self { is_in: vec![false; all.len()], entries: vec![0; all.len()], all, quota, drops, draws: 0 };
        own.admit(quota, |_, draw| draw);
        own
    }

    pub fn len(&self) -> usize {
        self.is_in.iter().filter(|&&is_in| is_in).count()
    }

    pub fn left_out(&self) -> Vec<Inequality> {
        self.all.iter().zip(&self.is_in).filter(|pair| !pair.1).map(|pair| *pair.0).collect()
    }

    pub fn prices(&self, form: &StandardForm, point: &Point) -> Prices {
        let mut pairs: Vec<[f64; 2]> = self.all.iter().map(|inequality| inequality.at(form, point)).collect();
        for (side, count) in [(0, pairs.len()), (1, self.len())] {
            let mean = pairs.iter().map(|pair| pair[side].abs()).sum::<f64>() / count as f64;
            pairs.iter_mut().for_each(|pair| pair[side] /= mean.max(f64::MIN_POSITIVE));
        }
        Prices { violation: largest(pairs.iter().map(|pair| pair[0].min(0.0))), pairs }
    }

    /// Drops those that are far from active, and adds the violated ones. Room that is left goes to those that nearly are.
    pub fn update(&mut self, Prices { pairs, violation }: &Prices) {
        let violated = pairs.iter().filter(|pair| pair[0] < 0.0).count();
        for (k, &[slack, multiplier]) in pairs.iter().enumerate().filter(|_| self.drops) {
            self.is_in[k] &=
                slack <= multiplier.max(0.1 * violation).max(1e-2) || self.entries[k] >= MOST_ENTRIES;
        }
        // Neighbours are violated alike. So they are drawn at random, by their violations, and not taken from the top.
        let count = self.quota.max(self.len() / 2).min(2 * violated + self.quota / 4);
        self.admit(count, |k, draw| match pairs[k][0] {
            slack if slack < 0.0 => slack / draw.cbrt(),
            slack => slack,
        });
    }

    /// Lets in those with the least `key`, which is given a random number between 0 and 1.
    fn admit(&mut self, count: usize, key: impl Fn(usize, f64) -> f64) {
        let draw = |k: usize| scattered(self.draws + k as u64).abs().max(f64::EPSILON);
        let mut outside: Vec<(f64, usize)> =
            (0..self.all.len()).filter(|&k| !self.is_in[k]).map(|k| (key(k, draw(k)), k)).collect();
        sort::by(&mut outside, |a, b| a.0.total_cmp(&b.0));
        for &(_, k) in outside.iter().take(count) {
            (self.is_in[k], self.entries[k]) = (true, self.entries[k] + 1);
        }
        self.draws += self.all.len() as u64;
    }
}
