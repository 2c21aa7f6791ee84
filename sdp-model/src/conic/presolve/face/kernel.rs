//! Facial reduction, where the rows force X w = 0 for some vectors w. After Permenter and Parrilo, *Partial facial reduction*.
//!
//! Each w gives one index as a combination of the others, so X = V X′ Vᵀ with V the identity but for those rows.
//! Only what touches such an index changes, which keeps the rows sparse.

use std::collections::BTreeMap;

use faer::Mat;
use sdp_linalg::Threads;
use sdp_linalg::dense::{congruence, eigenvalues};
use sdp_linalg::rounding::ROUNDING;
use sdp_linalg::simd::axpy;
use sdp_linalg::sparse::SparseRows;
use sdp_linalg::vector::{dot, largest, norm};

use super::null_vectors::{self, NullVectors};
use super::{MOST_ORDER, deficit};
use crate::conic::check::Goal;
use crate::conic::form::{Block, Entry, Point, StandardForm};
use crate::conic::presolve::{Applied, Kind, Step};

/// A vector or a row that elimination shrinks to this share of its size counts as zero.
const VANISHED: f64 = 1e-10;

#[derive(Debug)]
pub(crate) struct Kernel {
    goal: Goal,
    reduced: StandardForm,
    blocks: BTreeMap<usize, Basis>,
}

#[derive(Debug)]
struct Basis {
    null: NullVectors,
    kept: Vec<usize>,
    removed: Vec<usize>,
    /// The rows of V.
    rows: SparseRows,
}

impl Basis {
    /// Eliminates, with pivots that are large and that few rows touch.
    fn new(null: NullVectors, uses: &[usize]) -> Option<Self> {
        let (n, mut echelon) = (uses.len(), Vec::<(usize, Vec<f64>)>::new());
        for mut vector in null.vectors.iter().cloned() {
            let size = largest(vector.iter().copied());
            echelon.iter().for_each(|(pivot, earlier)| axpy(-vector[*pivot], earlier, &mut vector));
            let least = (0.5 * largest(vector.iter().copied())).max(VANISHED * size);
            let Some(pivot) = (0..n).filter(|&i| vector[i].abs() >= least).min_by_key(|&i| uses[i]) else {
                continue;
            };
            let value = vector[pivot];
            vector.iter_mut().for_each(|entry| *entry /= value);
            echelon.iter_mut().for_each(|(_, earlier)| axpy(-earlier[pivot], &vector, earlier));
            echelon.push((pivot, vector));
        }
        let echelon: BTreeMap<usize, Vec<f64>> = echelon.into_iter().collect();
        let (removed, kept): (Vec<usize>, Vec<usize>) = (0..n).partition(|i| echelon.contains_key(i));
        let mut rows = SparseRows::new(kept.len());
        for i in 0..n {
            match kept.binary_search(&i) {
                Ok(place) => rows.push([(place, 1.0)]),
                Err(_) => rows.push(
                    kept.iter().map(|&j| -echelon[&i][j]).enumerate().filter(|entry| entry.1.abs() > 1e-14),
                ),
            }
        }
        (!kept.is_empty()).then_some(Self { null, kept, removed, rows })
    }

    /// V X′ Vᵀ.
    fn lifted(&self, x: &Block) -> Block {
        let half = Mat::from_fn(self.rows.height(), self.kept.len(), |i, j| {
            self.rows.row(i).iter().map(|(k, v)| v * x.get(k, j)).sum::<f64>()
        });
        let n = self.rows.height();
        Block::Matrix(Mat::from_fn(n, n, |i, j| self.rows.row(j).iter().map(|(k, v)| v * half[(i, k)]).sum()))
    }

    /// As [`length_for`](Self::length_for), unless the rounding of that multiple would exceed the `shift`. The product of the two
    /// errors is about constant, so they are then made equal.
    fn least_harmful_length(&self, z: &Block, shift: f64) -> f64 {
        let length = self.length_for(z, shift);
        let rounding = ROUNDING * length * largest(self.null.vectors.iter().map(|w| dot(w, w)));
        if rounding > shift { self.length_for(z, (rounding * shift).sqrt()) } else { length }
    }

    /// The multiple of Σ w wᵀ after which `z` plus `shift` times I is semidefinite.
    fn length_for(&self, z: &Block, shift: f64) -> f64 {
        let n = self.rows.height();
        let mut frame = Mat::<f64>::identity(n, n);
        self.removed
            .iter()
            .for_each(|&i| self.rows.row(i).iter().for_each(|(k, v)| frame[(i, self.kept[k])] = v));
        let turned = Block::Matrix(congruence(&Mat::from_fn(n, n, |i, j| z.get(i, j)), &frame));
        let (own, k): (Vec<(usize, f64)>, _) =
            (self.removed.iter().map(|&i| (i, 1.0)).collect(), self.removed.len());
        let rates = Mat::from_fn(k, k, |a, b| {
            self.null.vectors.iter().map(|w| w[own[a].0] * w[own[b].0]).sum::<f64>()
        });
        deficit(&turned, &self.kept, &own, shift)
            / eigenvalues(rates.as_ref(), Threads::ONE).map_or(1.0, |values| values[0])
    }
}

impl Kernel {
    pub fn apply(source: &StandardForm, goal: Goal) -> Applied<Self> {
        let found = null_vectors::of_blocks(source, MOST_ORDER);
        if found.is_empty() {
            return Ok(None);
        }
        let entries = || (0..source.rows()).flat_map(|i| source.row_entries(i));
        let mut uses: Vec<Vec<usize>> = source.cones().iter().map(|cone| vec![0; cone.order()]).collect();
        entries()
            .for_each(|entry| [entry.row, entry.col].into_iter().for_each(|i| uses[entry.block][i] += 1));
        let blocks: BTreeMap<usize, Basis> = found
            .into_iter()
            .filter_map(|(block, null)| Some((block, Basis::new(null, &uses[block])?)))
            .collect();
        let images = |Entry { block, row, col, .. }: Entry| {
            blocks
                .get(&block)
                .map_or(1, |basis| basis.rows.row(row).indices.len() * basis.rows.row(col).indices.len())
        };
        if blocks.is_empty() || entries().map(images).sum::<usize>() > 10 * source.nonzeros() + 10_000 {
            return Ok(None);
        }

        let mut cones = source.cones().to_vec();
        blocks.iter().for_each(|(&block, basis)| cones[block] = cones[block].with_order(basis.kept.len()));
        // The rows that show X w = 0 become zero on the face. They are often the densest, so they are not transformed at all.
        let mut is_proof = vec![false; source.rows()];
        blocks.values().flat_map(|basis| &basis.null.weights).for_each(|&(i, _)| is_proof[i] = true);
        let form = only_rows(source, |i| !is_proof[i]).mapped(
            &cones,
            &|entry @ Entry { block, row, col, value }, emit| {
                let Some(Basis { rows, .. }) = blocks.get(&block) else { return emit(entry) };
                for (a, left) in rows.row(row).iter() {
                    for (b, right) in rows.row(col).iter().filter(|&(b, _)| row != col || b <= a) {
                        let mirrors = if row != col && a == b { 2.0 } else { 1.0 };
                        emit(Entry::new(block, a.max(b), a.min(b), mirrors * value * left * right));
                    }
                }
            },
        )?;
        let reduced =
            only_rows(&form, |i| norm(form.rows.row(i).values) > VANISHED * norm(source.rows.row(i).values));
        Ok(Some((reduced.clone(), Self { goal, reduced, blocks })))
    }
}

/// The same form, with the other rows empty.
fn only_rows(form: &StandardForm, stays: impl Fn(usize) -> bool) -> StandardForm {
    let mut rows = SparseRows::new(form.rows.width());
    for (i, row) in form.rows.iter().enumerate() {
        rows.push(stays(i).then_some(row.iter()).into_iter().flatten());
    }
    form.with_rows(rows, form.rhs.clone())
}

impl Step for Kernel {
    fn restore(&self, source: &StandardForm, Point { mut x, mut y, mut z, .. }: Point, kind: Kind) -> Point {
        /// The share of the tolerance by which Z may leave its cone. Less would take larger multipliers.
        const SHARE: f64 = 0.3;
        self.blocks.iter().for_each(|(&block, basis)| x[block] = basis.lifted(&x[block]));
        let trace: f64 = x.iter().flat_map(|block| (0..block.order()).map(|i| block.get(i, i).abs())).sum();
        let value = dot(&source.rhs, &y);
        let shift = SHARE * self.goal.tolerance.min(self.goal.allowed(value, value) / trace.max(1.0));

        let (slack, reduced_slack) = (kind.slack(source, &y), kind.slack(&self.reduced, &y));
        for (&block, basis) in &self.blocks {
            let (mut whole, mut excess) =
                (source.pattern.block(block, &slack), self.reduced.pattern.block(block, &reduced_slack));
            excess.add_scaled(-1.0, &z[block]);
            excess.for_each_lower(|row, col, value| whole.add(basis.kept[row], basis.kept[col], -value));
            let (length, mut proof) = (basis.least_harmful_length(&whole, shift), vec![0.0; slack.len()]);
            for &(i, weight) in &basis.null.weights {
                y[i] -= length * weight;
                source.rows.row(i).add_to(weight, &mut proof);
            }
            source.pattern.add_to(block, length, &proof, &mut whole);
            z[block] = whole;
        }
        Point::new(x, y, z)
    }
}
