//! Gaussian elimination of the entries of X that a row defines. Each elimination removes that row.
//!
//! It removes free entries, and non-negative ones that are fixed or are a multiple of another. In the dual reading, this uses an
//! equation to remove an unknown. The blocks keep their sizes, and `Split` then drops the entries that are unused.

use sdp_linalg::memory::ensure_room;
use sdp_linalg::rounding::{ACCUMULATED, Sum};
use sdp_linalg::sparse::SparseRows;
use sdp_linalg::vector::{largest, spread};
use sdp_linalg::{Failure, alarm};

use super::{Applied, Edition, Kind, Step};
use crate::conic::form::{Cone, Point, StandardForm};
use crate::{Error, Result};

/// A pivot is at least this share of the best in its column, each relative to its row. Among those, the shortest row fills in least.
const THRESHOLD: f64 = 0.05;

/// An optional elimination needs a pivot of at least this share of its row, times the gain of its unknown.
const LEAST_PIVOT: f64 = 1e-3;

#[derive(Debug)]
struct Pivot {
    /// The pattern's index of the unknown, and its coefficient.
    column: usize,
    value: f64,
    row: usize,
    rhs: f64,
}

#[derive(Debug)]
pub(crate) struct Eliminate {
    pivots: Vec<Pivot>,
    /// For each pivot, the rest of its row, and the multiple of it that was taken from each other row. C is the last row.
    rests: SparseRows,
    factors: SparseRows,
    kept: Vec<usize>,
    offset: f64,
}

impl Eliminate {
    /// Removes every free unknown.
    pub fn all(form: &StandardForm) -> Applied<Self> {
        Self::apply(form, true, Edition::Latest)
    }

    /// Removes those that cost little fill and no digits.
    pub fn cheap(form: &StandardForm, edition: Edition) -> Applied<Self> {
        Self::apply(form, false, edition)
    }

    fn apply(form: &StandardForm, is_forced: bool, edition: Edition) -> Applied<Self> {
        let mut kinds = vec![Cone::Psd(0); form.cost.len()];
        form.cones()
            .iter()
            .enumerate()
            .for_each(|(block, cone)| kinds[form.pattern.range(block)].fill(cone.with_order(0)));
        let is_short = |&i: &usize| {
            let indices = form.rows.row(i).indices;
            (1..=2).contains(&indices.len())
                && indices.iter().all(|&index| kinds[index as usize] == Cone::Nonneg(0))
        };
        let short: Vec<usize> = (0..form.rows()).filter(|i| !is_forced && is_short(i)).collect();
        let mut free: Vec<usize> = (0..kinds.len()).filter(|&index| kinds[index] == Cone::Free(0)).collect();
        if free.is_empty() && short.is_empty() {
            return Ok(None);
        }
        let listed = short.iter().flat_map(|&i| form.rows.row(i).iter().map(|entry| entry.0));
        let mut table = Table::new(form, free.iter().copied().chain(listed), edition);
        free.sort_by_cached_key(|&column| table.columns[table.slots[column] as usize].len());

        for column in free {
            let users = table.users(column);
            match table.pivot_among(column, &users, is_forced) {
                Some(row) => table.eliminate(column, row, &users)?,
                None if is_forced => {
                    return Err(Error::unsupported(
                        "the free unknowns are too nearly dependent to eliminate; use `ipm`",
                    ));
                }
                None => {}
            }
        }
        for row in short {
            if let Some(column) = table.implied_by(row, &kinds) {
                let users = table.users(column);
                table.eliminate(column, row, &users)?;
            }
        }
        Ok((!table.done.pivots.is_empty()).then(|| table.finish()))
    }
}

/// An index and a value. A list may repeat an index, and hold ones that are gone, until it is tidied.
type Entries = Vec<(u32, f64)>;

fn tidy(entries: &mut Entries, is_gone: &[bool]) {
    entries.retain(|entry| !is_gone[entry.0 as usize]);
    if !entries.is_sorted_by(|a, b| a.0 < b.0) {
        entries.sort_by_key(|entry| entry.0);
        let sums = entries
            .chunk_by(|a, b| a.0 == b.0)
            .map(|run| (run[0].0, Sum::of(run.iter().map(|entry| entry.1)).cleaned_below(ACCUMULATED)));
        *entries = sums.filter(|entry| entry.1 != 0.0).collect();
    }
}

struct Row {
    entries: Entries,
    rhs: Sum,
    /// About its largest entry, and its length.
    size: f64,
    length: usize,
}

/// The rows and C during the elimination. A change only appends, so that a long row costs no more than a short one.
struct Table<'a> {
    form: &'a StandardForm,
    rows: Vec<Row>,
    /// The columns that may go, and the place of each among them.
    columns: Vec<Entries>,
    slots: Vec<u32>,
    is_row_gone: Vec<bool>,
    is_column_gone: Vec<bool>,
    /// For each unknown, the most by which back substitution magnifies it. Along a chain of eliminations these multiply.
    gains: Vec<f64>,
    /// An optional elimination may add about this multiple of the entries that it removes. A dense Schur matrix gains from each row less,
    /// and a sparse one loses by any fill.
    most_growth: usize,
    /// How many entries have been appended.
    fill: usize,
    edition: Edition,
    done: Eliminate,
}

impl<'a> Table<'a> {
    fn new(form: &'a StandardForm, candidates: impl Iterator<Item = usize>, edition: Edition) -> Self {
        let (m, width) = (form.rows(), form.cost.len());
        let (mut slots, mut columns) = (vec![u32::MAX; width], Vec::new());
        for column in candidates {
            slots[column] = columns.len() as u32;
            columns.push(Vec::new());
        }
        let row = |entries: Entries, rhs: f64| Row {
            size: largest(entries.iter().map(|entry| entry.1)),
            length: entries.len(),
            entries,
            rhs: Sum::of([rhs]),
        };
        let mut rows: Vec<Row> = form
            .rows
            .iter()
            .zip(&form.rhs)
            .map(|(own, &rhs)| {
                row(own.indices.iter().copied().zip(own.values.iter().copied()).collect(), rhs)
            })
            .collect();
        rows.push(row((0..).zip(form.cost.iter().copied()).filter(|entry| entry.1 != 0.0).collect(), 0.0));
        for (i, row) in (0..).zip(&rows) {
            for &(index, value) in &row.entries {
                columns
                    .get_mut(slots[index as usize] as usize)
                    .into_iter()
                    .for_each(|column| column.push((i, value)));
            }
        }
        let done = Eliminate {
            pivots: Vec::new(),
            rests: SparseRows::new(width),
            factors: SparseRows::new(m + 1),
            kept: Vec::new(),
            offset: 0.0,
        };
        Self {
            form,
            rows,
            columns,
            slots,
            is_row_gone: vec![false; m + 1],
            is_column_gone: vec![false; width],
            most_growth: if form.has_matrices() || edition == Edition::OfCheckpoints { 2 } else { 1 },
            gains: vec![1.0; width],
            fill: 0,
            edition,
            done,
        }
    }

    fn rhs(&self, row: usize) -> f64 {
        self.rows[row].rhs.cleaned_below(ACCUMULATED)
    }

    fn users(&mut self, column: usize) -> Entries {
        let mut users = std::mem::take(&mut self.columns[self.slots[column] as usize]);
        tidy(&mut users, &self.is_row_gone);
        users
    }

    fn pivot_among(&self, column: usize, users: &Entries, is_forced: bool) -> Option<usize> {
        let rows =
            users.iter().map(|&(i, value)| (i as usize, value)).filter(|user| user.0 < self.form.rows());
        let share = |&(i, value): &(usize, f64)| value.abs() / self.rows[i].size;
        let least = (THRESHOLD * largest(rows.clone().map(|user| share(&user)))).max(if is_forced {
            0.0
        } else {
            LEAST_PIVOT * self.gains[column]
        });
        let (row, _) =
            rows.clone().filter(|user| share(user) >= least).min_by_key(|user| self.rows[user.0].length)?;
        let (others, rest) = (rows.count() - 1, self.rows[row].length.saturating_sub(1));
        (is_forced || others * rest <= self.most_growth * (others + rest + 4)).then_some(row)
    }

    /// In a row of at most two non-negative entries, one whose sign constraint the row already implies.
    fn implied_by(&mut self, row: usize, kinds: &[Cone]) -> Option<usize> {
        let Row { entries, rhs, size, .. } = &mut self.rows[row];
        tidy(entries, &self.is_column_gone);
        let is_implied = |&&(index, value): &&(u32, f64)| {
            let opposes = |other: &(u32, f64)| {
                kinds[other.0 as usize] == Cone::Nonneg(0) && (other.0 == index || other.1 * value < 0.0)
            };
            self.slots[index as usize] != u32::MAX
                && rhs.cleaned_below(ACCUMULATED) * value >= 0.0
                && value.abs() >= LEAST_PIVOT * *size
                && entries.iter().all(opposes)
        };
        entries
            .iter()
            .find(is_implied)
            .filter(|_| entries.len() <= 2 && !self.is_row_gone[row])
            .map(|entry| entry.0 as usize)
    }

    fn eliminate(&mut self, column: usize, row: usize, users: &Entries) -> Result<()> {
        self.draw(users.len() * self.rows[row].entries.len())?;
        let value = users.iter().find(|user| user.0 as usize == row).map_or(f64::NAN, |user| user.1);
        (self.is_column_gone[column], self.is_row_gone[row]) = (true, true);
        let (mut rest, rhs) = (std::mem::take(&mut self.rows[row].entries), self.rhs(row));
        tidy(&mut rest, &self.is_column_gone);
        let factors =
            users.iter().filter(|user| user.0 as usize != row).map(|&(i, own)| (i as usize, own / value));
        for (i, factor) in factors.clone() {
            let other = &mut self.rows[i];
            for &(index, entry) in &rest {
                other.entries.push((index, -factor * entry));
                other.size = other.size.max((factor * entry).abs());
                self.columns
                    .get_mut(self.slots[index as usize] as usize)
                    .into_iter()
                    .for_each(|users| users.push((i as u32, -factor * entry)));
            }
            other.rhs.add(-factor * rhs, (factor * rhs).abs());
            other.length = (other.length + rest.len()).saturating_sub(1);
        }
        for &(index, entry) in rest.iter().filter(|_| self.edition == Edition::Latest) {
            self.gains[index as usize] =
                self.gains[index as usize].max(self.gains[column] * (entry / value).abs());
        }
        self.done.pivots.push(Pivot { column, value, row, rhs });
        self.done.rests.push(rest.iter().map(|&(index, entry)| (index as usize, entry)));
        self.done.factors.push(factors);
        Ok(())
    }

    /// Draws on the budget for so many more entries of fill.
    fn draw(&mut self, entries: usize) -> Result<()> {
        /// The budget is asked once for each such batch.
        const BATCH: usize = 200_000;
        let before = self.fill;
        self.fill += entries;
        if self.fill / BATCH > before / BATCH {
            (!alarm::has_rung()).then_some(()).ok_or(Failure::OutOfTime)?;
            // An entry takes two doubles in its row and two in its column, and all lists may double at once.
            ensure_room(4.0 * (self.fill + BATCH) as f64, || {
                "the fill from eliminating the free unknowns".into()
            })?;
        }
        Ok(())
    }

    fn finish(mut self) -> (StandardForm, Eliminate) {
        let (m, width) = (self.form.rows(), self.form.cost.len());
        self.rows.iter_mut().for_each(|row| tidy(&mut row.entries, &self.is_column_gone));
        let (kept, mut rows): (Vec<usize>, _) =
            ((0..m).filter(|&i| !self.is_row_gone[i]).collect(), SparseRows::new(width));
        kept.iter().for_each(|&i| {
            rows.push(self.rows[i].entries.iter().map(|&(index, value)| (index as usize, value)))
        });
        let mut form = self.form.with_rows(rows, kept.iter().map(|&i| self.rhs(i)).collect());
        form.cost.fill(0.0);
        self.rows[m].entries.iter().for_each(|&(index, value)| form.cost[index as usize] = value);
        (form, Eliminate { kept, offset: -self.rows[m].rhs.cleaned(), ..self.done })
    }
}

impl Step for Eliminate {
    fn offset(&self) -> f64 {
        self.offset
    }

    fn moves_origin(&self) -> bool {
        true
    }

    fn restore_residual(&self, residual: &mut Vec<f64>) {
        spread(residual, &self.kept, self.kept.len() + self.pivots.len());
    }

    /// Back substitution.
    fn restore(&self, source: &StandardForm, Point { mut x, mut y, z, .. }: Point, kind: Kind) -> Point {
        spread(&mut y, &self.kept, source.rows());
        y.push(-kind.data_share());
        let mut samples = source.pattern().sample(&x);
        for (k, &Pivot { column, value, row, rhs }) in self.pivots.iter().enumerate().rev() {
            let own = (kind.data_share() * rhs - self.rests.row(k).dot(&samples)) / value;
            let (i, _) = source.pattern().positions()[column].at();
            x[source.pattern().block_of(column)].add(
                i,
                i,
                own - std::mem::replace(&mut samples[column], own),
            );
            y[row] = -self.factors.row(k).dot(&y);
        }
        y.pop();
        Point::new(x, y, z)
    }
}
