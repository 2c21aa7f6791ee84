//! Pairs of non-negative entries that occur only as their difference. Each becomes one free unknown.
//!
//! Files write free unknowns that way, which leaves the dual without an interior.

use sdp_linalg::vector::scattered;

use super::{Applied, Kind, Step};
use crate::conic::form::{Block, Cone, Entry, Point, StandardForm};

/// The block and the index there of both entries. The second's column is −`ratio` times the first's.
#[derive(Debug)]
struct Pair {
    places: [(usize, usize); 2],
    ratio: f64,
}

#[derive(Debug)]
pub(crate) struct Pairs(Vec<Pair>);

impl Pairs {
    /// The free unknowns are a last block, and nothing mentions the pairs any more.
    pub fn apply(source: &StandardForm) -> Applied<Self> {
        let pairs = find(source);
        if pairs.is_empty() {
            return Ok(None);
        }
        let (last, mut roles) = (source.cones().len(), vec![None; source.cost.len()]);
        for (k, pair) in pairs.iter().enumerate() {
            let [first, second] = pair.places.map(|(block, i)| source.pattern.range(block).start + i);
            (roles[first], roles[second]) = (Some(Some(k)), Some(None));
        }
        let form =
            source.mapped(&[source.cones(), &[Cone::Free(pairs.len())]].concat(), &|entry, emit| {
                let is_nonneg = matches!(source.cones()[entry.block], Cone::Nonneg(_));
                match is_nonneg.then(|| roles[source.pattern.range(entry.block).start + entry.row]).flatten()
                {
                    Some(Some(k)) => emit(Entry::new(last, k, k, entry.value)),
                    Some(None) => {}
                    None => emit(entry),
                }
            })?;
        Ok(Some((form, Self(pairs))))
    }
}

impl Step for Pairs {
    fn restore(&self, _: &StandardForm, mut point: Point, _: Kind) -> Point {
        let (Some(free), _) = (point.x.pop(), point.z.pop()) else { return point };
        for (k, Pair { places, ratio }) in self.0.iter().enumerate() {
            for (&(block, i), value) in places.iter().zip([free.get(k, k), -free.get(k, k) / ratio]) {
                let old = point.x[block].get(i, i);
                point.x[block].add(i, i, value.max(0.0) - old);
            }
        }
        point
    }

    fn forward(&self, _: &StandardForm, mut point: Point) -> Point {
        let value = |(block, i): (usize, usize)| point.x[block].get(i, i);
        let free =
            self.0.iter().map(|pair| value(pair.places[0]) - pair.ratio * value(pair.places[1])).collect();
        point.x.push(Block::Vector(free));
        point.z.push(Block::zero(Cone::Free(self.0.len())));
        point
    }
}

fn find(form: &StandardForm) -> Vec<Pair> {
    let blocks = (0..form.cones().len()).filter(|&block| matches!(form.cones()[block], Cone::Nonneg(_)));
    let entries: Vec<usize> = blocks.flat_map(|block| form.pattern.range(block)).collect();
    if entries.len() < 2 {
        return Vec::new();
    }
    // Parallel columns have the same ratio of two randomly weighted sums, so sorting by that ratio finds them.
    let sums = [0, 1].map(|side| {
        let weights: Vec<f64> = (0..=form.rows() as u64).map(|i| 1.0 + scattered(2 * i + side)).collect();
        let mut sums: Vec<f64> = form.cost.iter().map(|cost| cost * weights[form.rows()]).collect();
        form.rows.add_transposed(1.0, &weights, &mut sums);
        sums
    });
    let key = |index: usize| (sums[0][index] / sums[1][index]).to_bits();
    let mut entries: Vec<(u64, usize)> =
        entries.into_iter().filter(|&index| sums[1][index] != 0.0).map(|index| (key(index), index)).collect();
    entries.sort_unstable();

    let (mut pairs, mut columns) = (Vec::new(), None);
    let place = |index: usize| (form.pattern.block_of(index), form.pattern.positions()[index].at().0);
    for run in entries.chunk_by(|a, b| a.0 == b.0) {
        let with_sign = |sign: f64| {
            run.iter()
                .map(|entry| entry.1)
                .filter(|&index| sign * sums[1][index] > 0.0)
                .collect::<Vec<usize>>()
        };
        for (first, second) in with_sign(1.0).into_iter().zip(with_sign(-1.0)) {
            let (columns, ratio) =
                (columns.get_or_insert_with(|| form.rows.transposed()), -sums[1][second] / sums[1][first]);
            let (a, b) = (columns.row(first), columns.row(second));
            let mut values = a.values.iter().zip(b.values).chain([(&form.cost[first], &form.cost[second])]);
            if a.indices == b.indices
                && values.all(|(a, b)| (ratio * a + b).abs() <= 4.0 * f64::EPSILON * b.abs())
            {
                pairs.push(Pair { places: [place(first), place(second)], ratio });
            }
        }
    }
    pairs
}
