//! The barrier's Hessian on the pattern of the slack's factor, without S⁻¹ as a whole. After Andersen, Dahl and Vandenberghe,
//! *Logarithmic barriers for sparse matrix cones*.
//!
//! Eliminating column j of S, with the pivot d and the multipliers l, leaves [a, kᵀ; k, A₂] of a matrix A. Then
//! ⟨A, S⁻¹ A S⁻¹⟩ = (a / d)² + 2 kᵀ S⁻¹ k / d + the same for A₂. So one sweep turns each row into a vector on the
//! pattern, and M is their Gram matrix. Each SIMD lane sweeps one row.

use std::ops::Range;

use faer::{Accum, Mat};
use sdp_linalg::dense::{column_mut, outer_square, strips};
use sdp_linalg::lanes::Lanes;
use sdp_linalg::simd::{LANES, axpy, vectorized};
use sdp_linalg::sparse::{CliqueTree, Position, SelectedInverse, SparseColumns, SparseRow};
use sdp_linalg::{Threads, alarm};
use sdp_model::internal::methods::*;
use sdp_model::{Block, Factor, StandardForm};

pub(super) struct Hessian<'a> {
    /// The rows that touch the block, with their parts in it, and where the block starts in the pattern.
    rows: Vec<(usize, SparseRow<'a>)>,
    first: usize,
    /// For each column of the factor, the entries of the lower triangle that eliminating it changes, column by column.
    updates: Vec<u32>,
    /// In the same places, the Cholesky factor of that part of S⁻¹.
    roots: Vec<f64>,
    /// A column for each row.
    images: Mat<f64>,
    panels: Vec<Vec<Lanes>>,
}

/// One column of the factor.
struct Column {
    /// Its entry on the diagonal, and those below.
    corner: usize,
    below: Range<usize>,
    updates: Range<usize>,
}

fn columns(starts: &[usize]) -> impl Iterator<Item = Column> {
    starts.windows(2).scan(0, |end, pair| {
        let (below, start) = (pair[0] + 1..pair[1], *end);
        *end += below.len() * (below.len() + 1) / 2;
        Some(Column { corner: pair[0], below, updates: start..*end })
    })
}

impl<'a> Hessian<'a> {
    pub fn new(form: &'a StandardForm, block: usize, factor: SparseColumns<'_>, threads: Threads) -> Self {
        let (range, SparseColumns { starts, rows: indices, .. }) = (form.pattern().range(block), factor);
        let parts = form.matrix().iter().map(|row| row.within(range.clone())).enumerate();
        let rows: Vec<(usize, SparseRow<'a>)> = parts.filter(|part| !part.1.indices.is_empty()).collect();
        let mut updates = Vec::new();
        for Column { below, .. } in columns(starts) {
            for e in below.clone() {
                let mut entries = starts[indices[e]]..;
                let found = indices[e..below.end]
                    .iter()
                    .filter_map(|&row| entries.find(|&entry| indices[entry] == row));
                updates.extend(found.map(|entry| entry as u32));
            }
        }
        Self {
            images: Mat::zeros(indices.len(), rows.len()),
            panels: vec![vec![Lanes::ZERO; indices.len()]; threads.count()],
            roots: vec![0.0; updates.len()],
            first: range.start,
            rows,
            updates,
        }
    }

    /// The rows that touch the block, and the lower triangle of its share of M among them.
    pub fn schur(
        &mut self,
        factor: SparseColumns<'_>,
        inverse: &SelectedInverse,
        threads: Threads,
    ) -> (Vec<usize>, Mat<f64>) {
        let Self { rows, first, updates, roots, images, panels } = self;
        roots.iter_mut().zip(&*updates).for_each(|(root, &entry)| *root = inverse.entries[entry as usize]);
        vectorized(
            #[inline(always)]
            || {
                for column in columns(factor.starts) {
                    factor_packed(&mut roots[column.updates], column.below.len());
                }
            },
        );
        let jobs = strips(images.as_mut(), LANES).take_while(|_| !alarm::has_rung());
        threads.for_each_with(panels.iter_mut(), jobs, |panel, (start, mut strip)| {
            panel.fill(Lanes::ZERO);
            for (lane, (_, part)) in rows[start..].iter().take(LANES).enumerate() {
                part.iter().for_each(|(index, value)| panel[inverse.homes[index - *first]].0[lane] = value);
            }
            vectorized(
                #[inline(always)]
                || {
                    eliminate(factor, updates, panel);
                    whiten(factor, roots, panel);
                },
            );
            for lane in 0..strip.ncols() {
                column_mut(strip.as_mut(), lane)
                    .iter_mut()
                    .zip(panel.iter())
                    .for_each(|(out, entry)| *out = entry.0[lane]);
            }
        });
        let mut gram = Mat::zeros(rows.len(), rows.len());
        outer_square(gram.as_mut(), Accum::Replace, images.transpose(), threads);
        (rows.iter().map(|row| row.0).collect(), gram)
    }

    /// A matrix that agrees with S⁻¹ (S + Σ changes) S⁻¹ on the pattern. Takahashi's recurrence gives S⁻¹, and its derivative the rest.
    pub fn sandwich(
        &mut self,
        factor: SparseColumns<'_>,
        inverse: &SelectedInverse,
        changes: &[&[f64]],
    ) -> Block {
        let (SparseColumns { starts, values, .. }, y, panel) =
            (factor, &inverse.entries, &mut self.panels[0]);
        panel.fill(Lanes::ZERO);
        for (lane, change) in changes.iter().enumerate() {
            change.iter().zip(&inverse.homes).for_each(|(&value, &home)| panel[home].0[lane] = value);
        }
        eliminate(factor, &self.updates, panel);
        let mut image = vec![0.0; y.len()];
        for Column { corner, below, updates } in columns(starts).collect::<Vec<Column>>().into_iter().rev() {
            let (root, total) = (values[corner], |e: usize| panel[e].0.iter().sum::<f64>());
            let (l, k) = (|e: usize| values[e] / root, |e: usize| total(e) / (root * root));
            let pairs = below.clone().flat_map(|q| (q..below.end).map(move |p| (p, q)));
            for ((p, q), &entry) in pairs.zip(&self.updates[updates]) {
                let (of_inverse, of_image) = (y[entry as usize], image[entry as usize]);
                image[p] += of_inverse * k(q) - of_image * l(q);
                image[q] += if p == q { 0.0 } else { of_inverse * k(p) - of_image * l(p) };
            }
            image[corner] =
                k(corner) / (root * root) + below.map(|e| k(e) * y[e] - l(e) * image[e]).sum::<f64>();
        }
        axpy(1.0, y, &mut image);
        completion(factor, &image)
    }
}

/// Runs the elimination, leaving a and k of each column in that column's entries.
#[inline(always)]
fn eliminate(SparseColumns { starts, values, .. }: SparseColumns<'_>, updates: &[u32], panel: &mut [Lanes]) {
    let mut halfway: Vec<(Lanes, Lanes)> = Vec::new();
    for column in columns(starts) {
        let (half, pivot) = (Lanes::splat(0.5) * panel[column.corner], values[column.corner].recip());
        halfway.clear();
        for e in column.below {
            let l = Lanes::splat(values[e] * pivot);
            let g = panel[e] - half * l;
            panel[e] = g - half * l;
            halfway.push((l, g));
        }
        let mut entries = updates[column.updates].iter();
        for (q, &(own_l, own_g)) in halfway.iter().enumerate() {
            for (&(l, g), &entry) in halfway[q..].iter().zip(&mut entries) {
                let target = &mut panel[entry as usize];
                *target = *target - (l * own_g + g * own_l);
            }
        }
    }
}

/// Turns each column's a and k into a / d and √(2 / d) Rᵀ k, whose inner products give M.
#[inline(always)]
fn whiten(SparseColumns { starts, values, .. }: SparseColumns<'_>, roots: &[f64], panel: &mut [Lanes]) {
    for Column { corner, below, updates } in columns(starts) {
        let (pivot, mut roots) = (values[corner].recip(), roots[updates].iter());
        panel[corner] = panel[corner] * Lanes::splat(pivot * pivot);
        for q in below.clone() {
            let mut sum = Lanes::ZERO;
            for (&k, &root) in panel[q..below.end].iter().zip(&mut roots) {
                sum = sum + k * Lanes::splat(root);
            }
            panel[q] = sum * Lanes::splat(std::f64::consts::SQRT_2 * pivot);
        }
    }
}

/// Cholesky's method on a lower triangle that is packed by columns. A column whose pivot is lost to rounding is left out.
#[inline(always)]
fn factor_packed(mut rest: &mut [f64], order: usize) {
    for length in (1..=order).rev() {
        let column = rest.split_off_mut(..length).unwrap_or_default();
        let scale = if column[0] > 0.0 { column[0].sqrt().recip() } else { 0.0 };
        column.iter_mut().for_each(|entry| *entry *= scale);
        let mut later = &mut *rest;
        for q in 1..length {
            axpy(-column[q], &column[q..], later.split_off_mut(..length - q).unwrap_or_default());
        }
    }
}

/// A semidefinite matrix with these `entries` on the structure of the factor.
fn completion(factor: SparseColumns<'_>, entries: &[f64]) -> Block {
    let SparseColumns { starts, rows, source, .. } = factor;
    let of_column =
        |j: usize| rows[starts[j]..starts[j + 1]].iter().map(move |&i| (source[i] as u32, source[j] as u32));
    let positions: Vec<Position> = (0..source.len())
        .flat_map(of_column)
        .map(|(i, j)| Position { row: i.max(j), col: i.min(j) })
        .collect();
    let tree = CliqueTree::new(&positions, source);
    let on = |at: &[usize]| Mat::from_fn(at.len(), at.len(), |a, b| entries[factor.entry_of(at[a], at[b])]);
    let parts = tree.cliques().iter().map(|clique| on(&clique.indices)).collect();
    Block::Factor(Factor::from_rows(source.len(), tree.complete(parts)))
}
