//! Constants that are differences of far larger terms, and so have fewer right digits than a double holds.

use sdp_linalg::rounding::Sum;

use crate::language::grid::Term;

/// A constant is recorded if it is this many times smaller than the terms that made it.
const NOTABLE: f64 = 100.0;

/// Finds those constants among unmerged `terms`. Returns the `key` of each and the sum of its terms' magnitudes, sorted by key.
pub(super) fn among<K: Ord + Copy>(terms: &[Term], key: impl Fn(&Term) -> K) -> Vec<(K, f64)> {
    let constants = terms.iter().filter(|term| term.unknown.is_constant());
    if constants.clone().map(&key).is_sorted_by(|a, b| a < b) {
        return Vec::new();
    }
    let mut constants: Vec<(K, f64)> = constants.map(|term| (key(term), term.value)).collect();
    constants.sort_by_key(|constant| constant.0);
    let of_run = |run: &[(K, f64)]| {
        let sum = Sum::of(run.iter().map(|constant| constant.1));
        (sum.cleaned() != 0.0 && sum.magnitude() > NOTABLE * sum.cleaned().abs())
            .then(|| (run[0].0, sum.magnitude()))
    };
    constants.chunk_by(|a, b| a.0 == b.0).filter_map(of_run).collect()
}

/// Looks `key` up in a list from [`among`].
pub(super) fn magnitude_at<K: Ord + Copy>(cancelled: &[(K, f64)], key: K) -> Option<f64> {
    cancelled.binary_search_by_key(&key, |entry| entry.0).ok().map(|k| cancelled[k].1)
}
