//! The dense work on one supernode: subtracting the earlier ones, and factoring it.

use faer::{Accum, MatMut, MatRef};

use crate::dense::Kernels;
use crate::simd::add_terms;
use crate::sparse::supernodes::{Supernode, Update};
use crate::{Threads, alarm};

/// The columns that a dense product handles at once.
const BLOCK: usize = 64;
/// The columns of a panel that are factored by vector operations.
const NARROW: usize = 24;
/// From this many multiplications on, a dense product beats vector operations, and from the second number on threads gain.
const WORTH_A_PRODUCT: usize = 2000;
const WORTH_THREADS: usize = 400_000;

/// The supernode that is being computed.
pub(super) struct Panel<'a, T> {
    pub values: &'a mut [T],
    pub height: usize,
}

pub(super) struct Workspace<T> {
    /// Each row's place in the panel.
    pub places: Vec<u32>,
    /// For each column of the panel, the sum of the magnitudes that have gone into its pivot.
    pub terms: Vec<f64>,
    /// Columns of narrow sources, spread over the panel's rows, and their pivots. They are subtracted by one dense product.
    batch: Vec<T>,
    batch_pivots: Vec<T>,
    weighted: Vec<T>,
    product: Vec<T>,
    pub has_rung: bool,
    threads: Threads,
}

impl<T: Kernels> Workspace<T> {
    pub fn new(order: usize, threads: Threads) -> Self {
        let [batch, batch_pivots, weighted, product] = Default::default();
        Self {
            places: vec![0; order],
            terms: Vec::new(),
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
    pub fn update(
        &mut self,
        panel: &mut Panel<'_, T>,
        source: &Supernode<'_>,
        update: Update,
        lower: &[T],
        pivots: &[T],
    ) {
        let (first, count, stride) = (update.first as usize, update.count as usize, source.rows.len());
        let (rows, pivots) = (&source.rows[first..], &pivots[source.columns.clone()]);
        let values = &lower[source.values.clone()];
        let columns = || values.chunks_exact(stride).map(|column| &column[first..]).zip(pivots);
        let area = rows.len() * count;
        if pivots.len() < NARROW && 3 * area > panel.values.len() && BLOCK * area > 8 * WORTH_A_PRODUCT {
            for (column, &pivot) in columns() {
                let start = self.batch.len();
                self.batch.resize(start + panel.height, T::ZERO);
                rows.iter().zip(column).for_each(|(&row, &entry)| {
                    self.batch[start + self.places[row as usize] as usize] = entry
                });
                self.batch_pivots.push(pivot);
            }
            if self.batch_pivots.len() >= BLOCK {
                self.flush(panel);
            }
        } else if let &[pivot] = pivots {
            let column = &values[first..];
            for c in 0..count {
                let (j, factor) = (self.places[rows[c] as usize] as usize, column[c] * pivot);
                let target = &mut panel.values[j * panel.height..][..panel.height];
                self.terms[j] += (factor.rounded() * column[c].rounded()).abs();
                rows[c..]
                    .iter()
                    .zip(&column[c..])
                    .for_each(|(&row, &entry)| target[self.places[row as usize] as usize] -= factor * entry);
            }
        } else if area * pivots.len() < WORTH_A_PRODUCT || count < 3 {
            for c in 0..count {
                let (j, mut terms) = (self.places[rows[c] as usize] as usize, 0.0);
                self.product.clear();
                self.product.resize(rows.len() - c, T::ZERO);
                let weighted = columns().map(|(column, &pivot)| {
                    terms += (column[c].rounded().powi(2) * pivot.rounded()).abs();
                    (-column[c] * pivot, &column[c..])
                });
                add_terms(weighted, &mut self.product);
                self.terms[j] += terms;
                let target = &mut panel.values[j * panel.height..][..panel.height];
                rows[c..]
                    .iter()
                    .zip(&self.product)
                    .for_each(|(&row, &change)| target[self.places[row as usize] as usize] += change);
            }
        } else {
            let source = MatRef::from_column_major_slice(values, stride, pivots.len()).get(first.., ..);
            self.update_by_products(panel, source, pivots, rows, count);
        }
    }

    #[inline(never)]
    fn update_by_products(
        &mut self,
        panel: &mut Panel<'_, T>,
        source: MatRef<'_, T>,
        pivots: &[T],
        rows: &[u32],
        count: usize,
    ) {
        let mut product = std::mem::take(&mut self.product);
        let places: Vec<usize> = rows.iter().map(|&row| self.places[row as usize] as usize).collect();
        for start in (0..count).step_by(BLOCK) {
            let (places, width) = (&places[start..], BLOCK.min(count - start));
            product.resize(places.len() * width, T::ZERO);
            let out = MatMut::from_column_major_slice_mut(&mut product, places.len(), width);
            self.subtract(out, Accum::Replace, source.get(start.., ..), pivots, &|c| places[c]);
            for (c, changes) in product.chunks_exact(places.len()).enumerate() {
                let target = &mut panel.values[places[c] * panel.height..][..panel.height];
                places[c..].iter().zip(&changes[c..]).for_each(|(&place, &change)| target[place] += change);
            }
        }
        self.product = product;
    }

    #[inline(always)]
    pub fn flush(&mut self, panel: &mut Panel<'_, T>) {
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
        out: MatMut<'_, T>,
        accum: Accum,
        source: MatRef<'_, T>,
        pivots: &[T],
        column_of: &dyn Fn(usize) -> usize,
    ) {
        let (width, mut terms) = (out.ncols(), [0.0; BLOCK]);
        self.weighted.clear();
        for (t, &pivot) in pivots.iter().enumerate() {
            let column = &crate::dense::column(source, t)[..width];
            self.weighted.extend(column.iter().map(|&entry| -(entry * pivot)));
            terms
                .iter_mut()
                .zip(column)
                .for_each(|(terms, entry)| *terms += entry.rounded().powi(2) * pivot.rounded().abs());
        }
        (0..width).for_each(|c| self.terms[column_of(c)] += terms[c]);
        let is_large = out.nrows() * width * pivots.len() > WORTH_THREADS;
        self.has_rung |= is_large && alarm::has_rung();
        if !self.has_rung {
            let weighted = MatRef::from_column_major_slice(&self.weighted, width, pivots.len());
            T::multiply(out, accum, source, weighted.transpose(), self.threads.when(is_large));
        }
    }

    /// Factors the updated panel. `pivot_of` gets a column's number, its entries from the diagonal down, and its pivot's terms.
    #[inline(always)]
    pub fn factor(
        &mut self,
        panel: &mut Panel<'_, T>,
        pivots: &mut [T],
        pivot_of: &impl Fn(usize, &[T], f64) -> T,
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
                terms += (earlier[0].rounded().powi(2) * pivots[t].rounded()).abs();
                (-earlier[0] * pivots[t], earlier)
            });
            add_terms(weighted, column);
            pivots[j] = pivot_of(j, column, terms);
            let inverse = T::from(1.0) / pivots[j];
            column.iter_mut().for_each(|entry| *entry = *entry * inverse);
        }
    }
}
