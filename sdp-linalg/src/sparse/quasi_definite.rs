//! The L D Lᵀ factor of a sparse matrix [−E, Bᵀ; B, F], where E and F are positive semidefinite.
//!
//! With E and F definite it exists in every order of elimination (Vanderbei, *Symmetric quasidefinite matrices*). So the order is chosen
//! for sparsity alone, and each pivot is regularised by as little as its own history allows. The caller refines the solutions.
//!
//! It is left-looking and supernodal, on faer's analysis and products. faer's own L D Lᵀ has one threshold for all pivots, and an
//! interior-point method's span thirty decades.

use faer::{Accum, MatMut, MatRef, Side};

use super::cholesky::reordered;
use super::supernodes::{Supernode, Supernodes, Update};
use super::{Ordering, Position};
use crate::dense::multiply_scaled;
use crate::simd::{add_terms, axpy, dot, vectorized};
use crate::{Threads, alarm};

/// Each pivot is enlarged by this share of its terms, which is what rounding may have taken from it.
const NOISE: f64 = 1e-15;

/// The columns that a dense product handles at once.
const BLOCK: usize = 64;
/// The columns of a panel that are factored by vector operations.
const NARROW: usize = 24;
/// From this many multiplications on, a dense product beats vector operations, and from the second number on threads gain.
const WORTH_A_PRODUCT: usize = 2000;
const WORTH_THREADS: usize = 400_000;

pub struct QuasiDefinite {
    ordering: Ordering,
    nodes: Supernodes,
    /// The lower triangle in the order of elimination: where each column starts, and each entry's row and position.
    starts: Vec<usize>,
    entries: Vec<(u32, u32)>,
    is_negative: Vec<bool>,
    /// L, whose unit diagonal is not stored, and D. They are empty until the first factorisation.
    lower: Vec<f64>,
    pivots: Vec<f64>,
    scratch: [Vec<f64>; 2],
    threads: Threads,
}

impl QuasiDefinite {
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
            scratch: [(); 2].map(|()| vec![0.0; ordering.sequence.len()]),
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

    /// Factors the matrix with these `values` at its positions. False if they aren't finite, or if the alarm rings.
    ///
    /// A tiny pivot swamps the later ones of the other sign. So it is raised to its index's entry in `floors`, times the square of the
    /// largest entry by which it reaches those if that is below 1.
    pub fn factor(&mut self, values: &[f64], floors: &[f64]) -> bool {
        let Self { ordering, nodes, starts, entries, is_negative, lower, pivots, threads, .. } = self;
        if lower.is_empty() {
            (*lower, *pivots) = (vec![0.0; nodes.entries()], vec![0.0; is_negative.len()]);
        }
        let mut work = Workspace::new(is_negative.len(), *threads);
        vectorized(
            #[inline(always)]
            || {
                for (s, node) in nodes.iter().enumerate() {
                    let (done, rest) = lower.split_at_mut(node.values.start);
                    let (values_here, height) = (&mut rest[..node.values.len()], node.rows.len());
                    values_here.fill(0.0);
                    (0..).zip(node.rows).for_each(|(place, &row)| work.places[row as usize] = place);
                    work.terms.clear();
                    for (j, (k, column)) in
                        node.columns.clone().zip(values_here.chunks_exact_mut(height)).enumerate()
                    {
                        for &(row, position) in &entries[starts[k]..starts[k + 1]] {
                            column[work.places[row as usize] as usize] = values[position as usize];
                        }
                        work.terms.push(column[j].abs());
                    }
                    let mut panel = Panel { values: values_here, height };
                    for &update in nodes.updates(s) {
                        work.update(&mut panel, &nodes.get(update.source as usize), update, done, pivots);
                    }
                    work.flush(&mut panel);
                    let pivot_of = |j: usize, column: &[f64], terms: f64| {
                        let (k, size) = (node.columns.start + j, column[0].abs() + NOISE * terms);
                        let floor = floors[ordering.sequence[k]];
                        let size = if size < floor {
                            let below = column.iter().zip(&node.rows[j..]);
                            let opposite =
                                below.filter(|entry| is_negative[*entry.1 as usize] != is_negative[k]);
                            size.max(
                                floor
                                    * opposite
                                        .fold(0.0, |most: f64, entry| most.max(entry.0 * entry.0))
                                        .min(1.0),
                            )
                        } else {
                            size
                        };
                        let size = if size == 0.0 { 1.0 } else { size };
                        if is_negative[k] { -size } else { size }
                    };
                    work.factor(&mut panel, &mut pivots[node.columns.clone()], &pivot_of);
                    if work.has_rung {
                        return false;
                    }
                }
                pivots.iter().all(|pivot| pivot.is_finite())
            },
        )
    }

    /// Solves with the last matrix that was factored.
    pub fn solve(&mut self, values: &mut [f64]) {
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
                            .for_each(|(&row, entry)| x[row as usize] -= entry * own);
                        continue;
                    }
                    local.iter_mut().zip(rows).for_each(|(local, &row)| *local = x[row as usize]);
                    for (j, column) in panel.chunks_exact(rows.len()).enumerate() {
                        axpy(-local[j], &column[j + 1..], &mut local[j + 1..]);
                    }
                    local.iter().zip(rows).for_each(|(local, &row)| x[row as usize] = *local);
                }
                x.iter_mut().zip(&*pivots).for_each(|(x, pivot)| *x /= pivot);
                for Supernode { columns, rows, values } in nodes.iter().rev() {
                    let (panel, local) = (&lower[values], &mut local[..rows.len()]);
                    if columns.len() == 1 {
                        let known: f64 = rows[1..]
                            .iter()
                            .zip(&panel[1..])
                            .map(|(&row, entry)| entry * x[row as usize])
                            .sum();
                        x[columns.start] -= known;
                        continue;
                    }
                    local.iter_mut().zip(rows).for_each(|(local, &row)| *local = x[row as usize]);
                    for j in (0..columns.len()).rev() {
                        local[j] -= dot(&panel[j * rows.len()..][j + 1..rows.len()], &local[j + 1..]);
                        x[columns.start + j] = local[j];
                    }
                }
            },
        );
        x.iter().zip(&ordering.sequence).for_each(|(&x, &i)| values[i] = x);
    }
}

/// The supernode that is being computed.
struct Panel<'a> {
    values: &'a mut [f64],
    height: usize,
}

struct Workspace {
    /// Each row's place in the panel.
    places: Vec<u32>,
    /// For each column of the panel, the sum of the magnitudes that have gone into its pivot.
    terms: Vec<f64>,
    /// Columns of narrow sources, spread over the panel's rows, and their pivots. They are subtracted by one dense product.
    batch: Vec<f64>,
    batch_pivots: Vec<f64>,
    weighted: Vec<f64>,
    product: Vec<f64>,
    has_rung: bool,
    threads: Threads,
}

impl Workspace {
    fn new(order: usize, threads: Threads) -> Self {
        let [terms, batch, batch_pivots, weighted, product] = Default::default();
        Self {
            places: vec![0; order],
            terms,
            batch,
            batch_pivots,
            weighted,
            product,
            has_rung: false,
            threads,
        }
    }

    /// Subtracts the `source`'s part of L D Lᵀ.
    #[inline(always)]
    fn update(
        &mut self,
        panel: &mut Panel<'_>,
        source: &Supernode<'_>,
        update: Update,
        lower: &[f64],
        pivots: &[f64],
    ) {
        let (first, count, stride) = (update.first as usize, update.count as usize, source.rows.len());
        let (rows, pivots) = (&source.rows[first..], &pivots[source.columns.clone()]);
        let values = &lower[source.values.clone()];
        let columns = || values.chunks_exact(stride).map(|column| &column[first..]).zip(pivots);
        let area = rows.len() * count;
        if pivots.len() < NARROW && 3 * area > panel.values.len() && BLOCK * area > 8 * WORTH_A_PRODUCT {
            for (column, &pivot) in columns() {
                let start = self.batch.len();
                self.batch.resize(start + panel.height, 0.0);
                rows.iter().zip(column).for_each(|(&row, &entry)| {
                    self.batch[start + self.places[row as usize] as usize] = entry
                });
                self.batch_pivots.push(pivot);
            }
            if self.batch_pivots.len() >= BLOCK {
                self.flush(panel);
            }
        } else if let [pivot] = pivots {
            let column = &values[first..];
            for c in 0..count {
                let (j, factor) = (self.places[rows[c] as usize] as usize, column[c] * pivot);
                let target = &mut panel.values[j * panel.height..][..panel.height];
                self.terms[j] += (factor * column[c]).abs();
                rows[c..]
                    .iter()
                    .zip(&column[c..])
                    .for_each(|(&row, entry)| target[self.places[row as usize] as usize] -= factor * entry);
            }
        } else if area * pivots.len() < WORTH_A_PRODUCT || count < 3 {
            for c in 0..count {
                let (j, mut terms) = (self.places[rows[c] as usize] as usize, 0.0);
                self.product.clear();
                self.product.resize(rows.len() - c, 0.0);
                let weighted = columns().map(|(column, pivot)| {
                    terms += (column[c] * column[c] * pivot).abs();
                    (-column[c] * pivot, &column[c..])
                });
                add_terms(weighted, &mut self.product);
                self.terms[j] += terms;
                let target = &mut panel.values[j * panel.height..][..panel.height];
                rows[c..]
                    .iter()
                    .zip(&self.product)
                    .for_each(|(&row, change)| target[self.places[row as usize] as usize] += change);
            }
        } else {
            let source = MatRef::from_column_major_slice(values, stride, pivots.len()).get(first.., ..);
            self.update_by_products(panel, source, pivots, rows, count);
        }
    }

    #[inline(never)]
    fn update_by_products(
        &mut self,
        panel: &mut Panel<'_>,
        source: MatRef<'_, f64>,
        pivots: &[f64],
        rows: &[u32],
        count: usize,
    ) {
        let mut product = std::mem::take(&mut self.product);
        let places: Vec<usize> = rows.iter().map(|&row| self.places[row as usize] as usize).collect();
        for start in (0..count).step_by(BLOCK) {
            let (places, width) = (&places[start..], BLOCK.min(count - start));
            product.resize(places.len() * width, 0.0);
            let out = MatMut::from_column_major_slice_mut(&mut product, places.len(), width);
            self.subtract(out, Accum::Replace, source.get(start.., ..), pivots, &|c| places[c]);
            for (c, changes) in product.chunks_exact(places.len()).enumerate() {
                let target = &mut panel.values[places[c] * panel.height..][..panel.height];
                places[c..].iter().zip(&changes[c..]).for_each(|(&place, change)| target[place] += change);
            }
        }
        self.product = product;
    }

    #[inline(always)]
    fn flush(&mut self, panel: &mut Panel<'_>) {
        if self.batch_pivots.is_empty() {
            return;
        }
        let (mut batch, mut pivots) =
            (std::mem::take(&mut self.batch), std::mem::take(&mut self.batch_pivots));
        let (source, width) =
            (MatRef::from_column_major_slice(&batch, panel.height, pivots.len()), self.terms.len());
        let mut panel = MatMut::from_column_major_slice_mut(panel.values, panel.height, width);
        for start in (0..width).step_by(BLOCK) {
            let out = panel.as_mut().get_mut(start.., start..width.min(start + BLOCK));
            self.subtract(out, Accum::Add, source.get(start.., ..), &pivots, &|c| start + c);
        }
        batch.clear();
        pivots.clear();
        (self.batch, self.batch_pivots) = (batch, pivots);
    }

    /// Gives `out` the leading columns of −S D Sᵀ. Its column c goes to the panel's `column_of(c)`.
    #[inline(never)]
    fn subtract(
        &mut self,
        out: MatMut<'_, f64>,
        accum: Accum,
        source: MatRef<'_, f64>,
        pivots: &[f64],
        column_of: &dyn Fn(usize) -> usize,
    ) {
        let (width, mut terms) = (out.ncols(), [0.0; BLOCK]);
        self.weighted.clear();
        for (t, pivot) in pivots.iter().enumerate() {
            let column = &crate::dense::column(source, t)[..width];
            self.weighted.extend(column.iter().map(|entry| entry * pivot));
            terms.iter_mut().zip(column).for_each(|(terms, entry)| *terms += entry * entry * pivot.abs());
        }
        (0..width).for_each(|c| self.terms[column_of(c)] += terms[c]);
        let is_large = out.nrows() * width * pivots.len() > WORTH_THREADS;
        self.has_rung |= is_large && alarm::has_rung();
        if !self.has_rung {
            let weighted = MatRef::from_column_major_slice(&self.weighted, width, pivots.len());
            multiply_scaled(out, accum, -1.0, source, weighted.transpose(), self.threads.when(is_large));
        }
    }

    /// Factors the updated panel. `pivot_of` gets a column's number, its entries from the diagonal down, and its pivot's terms.
    #[inline(always)]
    fn factor(
        &mut self,
        panel: &mut Panel<'_>,
        pivots: &mut [f64],
        pivot_of: &impl Fn(usize, &[f64], f64) -> f64,
    ) {
        let (height, count) = (panel.height, pivots.len());
        for j in 0..count {
            let (done, rest) = panel.values.split_at_mut(j * height);
            // A block of columns is updated by all earlier blocks at once, and a narrow run by the earlier runs of its block.
            let (block, run) = (j - j % BLOCK, j - j % BLOCK % NARROW);
            if j == run && j > 0 {
                let (from, width) =
                    if j == block { (0, BLOCK) } else { (block, NARROW.min(block + BLOCK - j)) };
                let width = width.min(count - j);
                let source = MatRef::from_column_major_slice(done, height, j).get(j.., from..);
                let out = MatMut::from_column_major_slice_mut(&mut rest[..width * height], height, width);
                self.subtract(out.get_mut(j.., ..), Accum::Add, source, &pivots[from..j], &|c| j + c);
            }
            let (column, mut terms) = (&mut rest[j..height], self.terms[j]);
            let weighted = (run..j).map(|t| {
                let earlier = &done[t * height..][j..height];
                terms += (earlier[0] * earlier[0] * pivots[t]).abs();
                (-earlier[0] * pivots[t], earlier)
            });
            add_terms(weighted, column);
            pivots[j] = pivot_of(j, column, terms);
            let inverse = pivots[j].recip();
            column.iter_mut().for_each(|entry| *entry *= inverse);
        }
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
        let mut factor = QuasiDefinite::new(ordering, &positions, negatives, Threads::ONE).unwrap();
        assert!(factor.factor(&values, &vec![1e-8; order]));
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
