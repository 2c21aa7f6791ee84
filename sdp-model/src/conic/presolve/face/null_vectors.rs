//! Finding vectors w with X w = 0 at every feasible point, from rows with a zero right-hand side.

use std::collections::BTreeMap;

use faer::Mat;
use sdp_linalg::simd::axpy;
use sdp_linalg::sparse::Position;
use sdp_linalg::vector::largest;

use crate::conic::form::{Cone, StandardForm};

/// What is left of a row's matrix, below this share of its size, is rounding.
const NOISE: f64 = 1e-13;

/// A row of a higher rank is left alone.
const MOST_RANK: usize = 16;

/// A matrix's entries, or a vector's.
type Entries = Vec<(Position, f64)>;
type Sparse = Vec<(usize, f64)>;

#[derive(Debug, Default)]
pub(super) struct NullVectors {
    pub vectors: Vec<Vec<f64>>,
    /// The weights of the rows that add up to Σ w wᵀ.
    pub weights: Sparse,
}

/// The null vectors of each semidefinite block that has any, and whose order is at most `most`.
pub(super) fn of_blocks(form: &StandardForm, most: usize) -> BTreeMap<usize, NullVectors> {
    let mut found: BTreeMap<usize, NullVectors> = BTreeMap::new();
    let mut crosses: BTreeMap<(usize, Vec<usize>), Vec<Cross>> = BTreeMap::new();
    for (i, row) in
        form.rows.iter().enumerate().filter(|(i, row)| form.rhs[*i] == 0.0 && row.indices.len() > 1)
    {
        let block = form.pattern.block_of(row.indices[0] as usize);
        let Cone::Psd(n) = form.cones()[block] else { continue };
        if n > most || row.within(form.pattern.range(block)).indices.len() < row.indices.len() {
            continue;
        }
        let entries: Entries =
            row.iter().map(|(index, value)| (form.pattern.positions()[index], value)).collect();
        if let Some((sign, roots)) = roots_of(&entries, n) {
            let own = found.entry(block).or_default();
            own.vectors.extend(roots);
            own.weights.push((i, sign));
        } else if let Some(cross) = Cross::of(i, &entries) {
            crosses.entry((block, cross.arm.iter().map(|entry| entry.0).collect())).or_default().push(cross);
        }
    }
    for ((block, _), crosses) in crosses {
        if let Some(weights) = adding_up(&crosses) {
            let (own, mut vector) = (found.entry(block).or_default(), vec![0.0; form.cones()[block].order()]);
            crosses[0].arm.iter().for_each(|&(index, value)| vector[index] = value);
            own.vectors.push(vector);
            own.weights.extend(weights);
        }
    }
    found
}

/// The sign and the wₖ of a matrix ±Σ wₖ wₖᵀ, by Cholesky's method with pivoting.
fn roots_of(entries: &Entries, n: usize) -> Option<(f64, Vec<Vec<f64>>)> {
    let on_diagonal = || entries.iter().filter(|(at, _)| at.row == at.col);
    let sign = on_diagonal().next()?.1.signum();
    on_diagonal().all(|entry| sign * entry.1 > 0.0).then_some(())?;
    let mut rest = vec![0.0; n];
    on_diagonal().for_each(|(at, value)| rest[at.at().0] = sign * value);
    entries.iter().all(|(at, _)| rest[at.at().0] * rest[at.at().1] > 0.0).then_some(())?;

    let (noise, mut roots) = (NOISE * largest(rest.iter().copied()), Vec::<Vec<f64>>::new());
    while let Some(pivot) = (0..n).max_by(|&a, &b| rest[a].total_cmp(&rest[b])).filter(|&i| rest[i] > noise) {
        (roots.len() < MOST_RANK).then_some(())?;
        let mut root = vec![0.0; n];
        for ((row, col), value) in entries.iter().map(|(at, value)| (at.at(), value)) {
            if row == pivot || col == pivot {
                root[row + col - pivot] = sign * value;
            }
        }
        roots.iter().for_each(|earlier| axpy(-earlier[pivot], earlier, &mut root));
        let length = rest[pivot].sqrt();
        root.iter_mut().for_each(|value| *value /= length);
        rest.iter_mut().zip(&root).for_each(|(rest, value)| *rest -= value * value);
        roots.push(root);
    }
    let support: Vec<usize> = on_diagonal().map(|(at, _)| at.at().0).collect();
    let size = support.len();
    let mut difference = Mat::from_fn(size, size, |a, b| {
        roots.iter().map(|root| root[support[a]] * root[support[b]]).sum::<f64>()
    });
    let mut places = vec![0; n];
    support.iter().enumerate().for_each(|(place, &i)| places[i] = place);
    entries.iter().for_each(|(at, value)| difference[(places[at.at().0], places[at.at().1])] -= sign * value);
    (0..size)
        .all(|b| largest(difference.col_as_slice(b)[b..].iter().copied()) <= 2.0 * noise)
        .then_some((sign, roots))
}

/// A row that says that one entry of X w is zero: its matrix is (e wᵀ + w eᵀ) / 2.
struct Cross {
    row: usize,
    centre: usize,
    /// w.
    arm: Sparse,
}

impl Cross {
    fn of(row: usize, entries: &Entries) -> Option<Self> {
        let (first, second) = entries[0].0.at();
        let is_centre =
            |index: &usize| entries.iter().all(|(at, _)| at.at().0 == *index || at.at().1 == *index);
        let centre = [first, second].into_iter().find(is_centre)?;
        let arm =
            entries.iter().map(|(at, value)| (at.at().0 + at.at().1 - centre, at.multiplicity() * value));
        Some(Self { row, centre, arm: arm.collect() })
    }
}

/// The weights under which `crosses` of one support add up to w wᵀ, for the first one's w.
fn adding_up(crosses: &[Cross]) -> Option<Sparse> {
    let w = &crosses[0].arm;
    (crosses.len() >= w.len()).then_some(())?;
    let weight_at = |&(index, own): &(usize, f64)| {
        crosses.iter().filter(|cross| cross.centre == index).find_map(|Cross { row, arm, .. }| {
            let ratio = w[0].1 / arm[0].1;
            let is_parallel = arm.iter().zip(w).all(|(a, b)| (ratio * a.1 - b.1).abs() <= NOISE * b.1.abs());
            is_parallel.then_some((*row, own * ratio))
        })
    };
    w.iter().map(weight_at).collect()
}
