//! A subspace of vectors whose entries are equal, up to sign, within each class of a partition.

use sdp_linalg::vector::{largest, scattered};

/// Values that differ by less than this share of the largest are taken to be equal.
const ROUNDING: f64 = 1e-12;

/// The class of the entries that are zero throughout the subspace. It may be empty.
pub(super) const ZERO: usize = 0;

#[derive(Debug)]
pub(super) struct Partition {
    /// The entries, class by class, and where each class starts and the last one ends.
    members: Vec<u32>,
    starts: Vec<usize>,
    classes: Vec<u32>,
    is_negated: Vec<bool>,
    draws: u64,
}

impl Partition {
    /// The subspace that holds only zero.
    pub fn new(length: usize) -> Self {
        Self {
            members: (0..length as u32).collect(),
            starts: vec![0, length],
            classes: vec![ZERO as u32; length],
            is_negated: vec![false; length],
            draws: 0,
        }
    }

    /// The number of classes, with [`ZERO`].
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn members(&self, class: usize) -> &[u32] {
        &self.members[self.starts[class]..self.starts[class + 1]]
    }

    #[inline]
    pub fn class(&self, entry: usize) -> usize {
        self.classes[entry] as usize
    }

    #[inline]
    pub fn sign(&self, entry: usize) -> f64 {
        if self.is_negated[entry] { -1.0 } else { 1.0 }
    }

    /// The vector with this value in each class but [`ZERO`].
    pub fn vector(&self, mut value: impl FnMut(usize) -> f64) -> Vec<f64> {
        let values: Vec<f64> =
            (0..self.count()).map(|class| if class == ZERO { 0.0 } else { value(class) }).collect();
        (0..self.classes.len()).map(|entry| self.sign(entry) * values[self.class(entry)]).collect()
    }

    /// A new pseudo-random vector of the subspace.
    pub fn generic(&mut self) -> Vec<f64> {
        self.draws += self.count() as u64;
        self.vector(|class| scattered(self.draws + (self.draws << 24) + class as u64))
    }

    /// Splits classes until the subspace holds `vector`. Its rounding errors are relative to `size`, or to its own.
    pub fn admit(&mut self, vector: &[f64], size: f64) {
        let allowed = ROUNDING * size.max(largest(vector.iter().copied()));
        let (mut starts, mut keyed) = (vec![0], Vec::<(f64, u32)>::new());
        for class in 0..self.count() {
            let first = self.starts[class];
            let key = |entry: usize| match class {
                ZERO => vector[entry].abs(),
                _ => self.sign(entry) * vector[entry],
            };
            keyed.clear();
            keyed.extend(self.members(class).iter().map(|&entry| (key(entry as usize), entry)));
            let reference = if class == ZERO { 0.0 } else { keyed[0].0 };
            if keyed.iter().any(|(key, _)| (key - reference).abs() > allowed) {
                keyed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
                let mut last = if class == ZERO { 0.0 } else { keyed[0].0 };
                for (place, &(key, entry)) in (first..).zip(&keyed) {
                    starts.extend((key - std::mem::replace(&mut last, key) > allowed).then_some(place));
                    self.members[place] = entry;
                    if class == ZERO && starts.len() > 1 {
                        self.is_negated[entry as usize] = vector[entry as usize] < 0.0;
                    }
                }
            }
            starts.push(self.starts[class + 1]);
        }
        if starts.len() > self.starts.len() {
            for (class, range) in (0..).zip(starts.windows(2)) {
                self.members[range[0]..range[1]]
                    .iter()
                    .for_each(|&entry| self.classes[entry as usize] = class);
            }
        }
        self.starts = starts;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_holds_the_entries_that_always_agree_up_to_sign() {
        let mut partition = Partition::new(6);
        partition.admit(&[1.0, -1.0, 1.0, 1e-17, 0.0, 0.0], 0.0);
        partition.admit(&[2.0, -2.0, -2.0, 0.0, 3.0, -3.0], 0.0);
        let generic = partition.generic();
        assert_eq!((partition.count(), partition.members(ZERO)), (4, &[3][..]));
        assert!(generic[0] == -generic[1] && generic[4] == -generic[5] && generic[3] == 0.0);
        assert_ne!(generic[0].abs(), generic[2].abs());
    }
}
