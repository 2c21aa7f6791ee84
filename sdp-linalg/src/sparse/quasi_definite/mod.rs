//! The L D Lᵀ factor of a sparse matrix [−E, Bᵀ; B, F], where E and F are positive semidefinite.
//!
//! With E and F definite it exists in every order of elimination (Vanderbei, *Symmetric quasidefinite matrices*). So the order is chosen
//! for sparsity alone, and each pivot is regularised by as little as its own history allows. The caller refines the solutions.
//!
//! It is left-looking and supernodal, on faer's analysis and products. faer's own L D Lᵀ has one threshold for all pivots, and an
//! interior-point method's span thirty decades.

mod panel;

use std::cell::Cell;

use faer::Side;
use panel::{Panel, Workspace};

use super::cholesky::reordered;
use super::supernodes::{Supernode, Supernodes};
use super::{Ordering, Position};
use crate::Threads;
use crate::dense::Kernels;
use crate::simd::{axpy, dot, vectorized};

/// Each pivot is enlarged by this share of its terms, which is what rounding may have taken from it.
const NOISE: f64 = 1e-15;

/// A pivot of the wrong sign and this share of its terms shows that errors are growing from column to column.
const BREAKDOWN: f64 = 1e-6;

pub struct QuasiDefinite<T = f64> {
    ordering: Ordering,
    nodes: Supernodes,
    /// The lower triangle in the order of elimination: where each column starts, and each entry's row and position.
    starts: Vec<usize>,
    entries: Vec<(u32, u32)>,
    is_negative: Vec<bool>,
    /// L, whose unit diagonal is not stored, and D. They are empty until the first factorisation.
    lower: Vec<T>,
    pivots: Vec<T>,
    scratch: [Vec<T>; 2],
    threads: Threads,
}

impl<T: Kernels> QuasiDefinite<T> {
    /// E has the order `negatives`. `None` if there is no memory or no time for the analysis.
    pub fn new(
        ordering: Ordering,
        positions: &[Position],
        negatives: usize,
        threads: Threads,
    ) -> Option<Self> {
        let nodes = Supernodes::new(&ordering, positions)?;
        let (matrix, origins) = reordered(&ordering.places, positions, Side::Lower);
        Some(Self {
            starts: matrix.col_ptr().to_vec(),
            entries: matrix.row_idx().iter().map(|&row| row as u32).zip(origins).collect(),
            is_negative: ordering.sequence.iter().map(|&i| i < negatives).collect(),
            scratch: [(); 2].map(|()| vec![T::ZERO; ordering.sequence.len()]),
            lower: Vec::new(),
            pivots: Vec::new(),
            ordering,
            nodes,
            threads,
        })
    }

    /// The number of entries in the factor.
    pub fn entries(&self) -> usize {
        self.nodes.entries()
    }

    /// Factors the matrix with these `values` at its positions, and its diagonal grown by the share `regularization`. False if they
    /// aren't finite, if the alarm rings, or if a matrix that should be definite clearly isn't.
    ///
    /// A tiny pivot swamps the later ones of the other sign. So it is raised to its index's entry in `floors`, times the square of the
    /// largest entry by which it reaches those if that is below 1.
    pub fn factor(&mut self, values: &[T], floors: &[f64], regularization: f64) -> bool {
        let Self { ordering, nodes, starts, entries, is_negative, lower, pivots, threads, .. } = self;
        if lower.is_empty() {
            (*lower, *pivots) = (vec![T::ZERO; nodes.entries()], vec![T::ZERO; is_negative.len()]);
        }
        let mut work = Workspace::new(is_negative.len(), *threads);
        let (is_definite, has_broken_down) = (!is_negative.contains(&true), Cell::new(false));
        vectorized(
            #[inline(always)]
            || {
                for (s, node) in nodes.iter().enumerate() {
                    let (done, rest) = lower.split_at_mut(node.values.start);
                    let (values_here, height) = (&mut rest[..node.values.len()], node.rows.len());
                    values_here.fill(T::ZERO);
                    (0..).zip(node.rows).for_each(|(place, &row)| work.places[row as usize] = place);
                    work.terms.clear();
                    for (j, (k, column)) in
                        node.columns.clone().zip(values_here.chunks_exact_mut(height)).enumerate()
                    {
                        for &(row, position) in &entries[starts[k]..starts[k + 1]] {
                            column[work.places[row as usize] as usize] = values[position as usize];
                        }
                        column[j] += column[j].scaled(regularization);
                        work.terms.push(column[j].rounded().abs());
                    }
                    let mut panel = Panel { values: values_here, height };
                    for &update in nodes.updates(s) {
                        work.update(&mut panel, &nodes.get(update.source as usize), update, done, pivots);
                    }
                    work.flush(&mut panel);
                    let pivot_of = |j: usize, column: &[T], terms: f64| {
                        let (k, own) = (node.columns.start + j, column[0].absolute());
                        if is_definite && column[0].rounded() < -BREAKDOWN * terms {
                            has_broken_down.set(true);
                        }
                        let (mut size, mut floor) =
                            (own + (NOISE * T::FINENESS * terms).into(), floors[ordering.sequence[k]]);
                        if size.rounded() < floor {
                            let below = column.iter().zip(&node.rows[j..]);
                            let opposite =
                                below.filter(|entry| is_negative[*entry.1 as usize] != is_negative[k]);
                            floor *= opposite
                                .fold(0.0, |most: f64, entry| most.max(entry.0.rounded().powi(2)))
                                .min(1.0);
                            size = if size.rounded() < floor { floor.into() } else { size };
                        }
                        let size = if size == T::ZERO { 1.0.into() } else { size };
                        if is_negative[k] { -size } else { size }
                    };
                    work.factor(&mut panel, &mut pivots[node.columns.clone()], &pivot_of);
                    if work.has_rung || has_broken_down.get() {
                        return false;
                    }
                }
                pivots.iter().all(|pivot| pivot.rounded().is_finite())
            },
        )
    }

    /// Solves with the last matrix that was factored.
    pub fn solve(&mut self, values: &mut [T]) {
        let Self { ordering, nodes, lower, pivots, scratch: [x, local], .. } = self;
        x.iter_mut().zip(&ordering.sequence).for_each(|(x, &i)| *x = values[i]);
        vectorized(
            #[inline(always)]
            || {
                for Supernode { columns, rows, values } in nodes.iter() {
                    let (panel, local) = (&lower[values], &mut local[..rows.len()]);
                    if columns.len() == 1 {
                        let own = x[columns.start];
                        rows[1..]
                            .iter()
                            .zip(&panel[1..])
                            .for_each(|(&row, &entry)| x[row as usize] -= entry * own);
                        continue;
                    }
                    local.iter_mut().zip(rows).for_each(|(local, &row)| *local = x[row as usize]);
                    for (j, column) in panel.chunks_exact(rows.len()).enumerate() {
                        axpy(-local[j], &column[j + 1..], &mut local[j + 1..]);
                    }
                    local.iter().zip(rows).for_each(|(local, &row)| x[row as usize] = *local);
                }
                x.iter_mut().zip(&*pivots).for_each(|(x, &pivot)| *x = *x / pivot);
                for Supernode { columns, rows, values } in nodes.iter().rev() {
                    let (panel, local) = (&lower[values], &mut local[..rows.len()]);
                    if columns.len() == 1 {
                        let known: T = rows[1..]
                            .iter()
                            .zip(&panel[1..])
                            .map(|(&row, &entry)| entry * x[row as usize])
                            .sum();
                        x[columns.start] -= known;
                        continue;
                    }
                    local.iter_mut().zip(rows).for_each(|(local, &row)| *local = x[row as usize]);
                    for j in (0..columns.len()).rev() {
                        let known = dot(&panel[j * rows.len()..][j + 1..rows.len()], &local[j + 1..]);
                        local[j] -= known;
                        x[columns.start + j] = local[j];
                    }
                }
            },
        );
        x.iter().zip(&ordering.sequence).for_each(|(&x, &i)| values[i] = x);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::{largest, scattered};

    /// Solves a matrix with `negatives` leading indices, in which the pairs that `meet` have entries. Returns the relative residual.
    fn residual(order: usize, negatives: usize, corner: f64, meet: impl Fn(usize, usize) -> bool) -> f64 {
        let pairs = (0..order).flat_map(|col| (col..order).map(move |row| (row, col)));
        let positions: Vec<Position> = pairs
            .filter(|&(row, col)| {
                row == col || (col < negatives && row >= negatives && meet(row - negatives, col))
            })
            .map(|(row, col)| Position { row: row as u32, col: col as u32 })
            .collect();
        let value = |(k, at): (u64, &Position)| match at.at() {
            (row, col) if row != col => scattered(k),
            (row, _) if row < negatives => -corner,
            _ => 1.0 + scattered(k).abs(),
        };
        let values: Vec<f64> = (0..).zip(&positions).map(value).collect();
        let ordering = Ordering::within(order, &positions, f64::INFINITY).unwrap();
        let mut factor = QuasiDefinite::<f64>::new(ordering, &positions, negatives, Threads::ONE).unwrap();
        assert!(factor.factor(&values, &vec![1e-8; order], 0.0));
        let mut rest: Vec<f64> = (0..order as u64).map(scattered).collect();
        let mut x = rest.clone();
        factor.solve(&mut x);
        for (at, value) in positions.iter().zip(values) {
            let (row, col) = at.at();
            rest[row] -= value * x[col];
            rest[col] -= value * x[row] * f64::from(row != col);
        }
        largest(rest) / largest(x)
    }

    #[test]
    fn narrow_wide_and_batched_supernodes_give_the_solution() {
        let chance = |row: usize, col: usize| scattered((1000 * row + col) as u64) + 0.5;
        assert!(residual(300, 100, 1.0, |row, col| (row / 2).abs_diff(col) < 2) < 1e-13);
        assert!(residual(900, 400, 1.0, |row, col| chance(row, col) < 0.02) < 1e-12);
        assert!(residual(600, 150, 1.0, |_, _| true) < 1e-11);
    }

    #[test]
    fn a_zero_corner_costs_half_the_digits_at_most() {
        assert!(residual(300, 100, 0.0, |row, col| (row / 2).abs_diff(col) < 2) < 1e-6);
        assert!(residual(600, 50, 0.0, |_, _| true) < 1e-11);
    }
}
