//! Rows and columns of a given problem that hold only rounding noise.
//!
//! Such a row states nothing, but equilibration would scale it up into a constraint. A file doesn't show the terms that cancelled. So a
//! row counts as noise, and not as one in small units, if it is about 1e-16 of the other rows, also in each column that it shares with
//! them, if no row has a size in between, and if its numbers don't look typed.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use sdp_linalg::rounding::{ORDINARY, has_digits, has_few_bits, looks_typed};
use sdp_linalg::sort;

use super::program::Coefficient;
use crate::conic::form::StandardForm;
use crate::wording::counted;

/// The data's scale is the median size of the rows with an ordinary entry. These are its shares between which the largest entry of a row of noise lies.
const NOISE: Range<f64> = 1e-21..1e-13;

/// If a row lies between the noise and this share of the scale, the rows simply have many units.
const GAP: f64 = 1e-6;

/// The rows and the columns to leave out, each with the magnitude up to which its entries are noise.
#[derive(Debug)]
pub(crate) struct Noise {
    rows: FxHashMap<usize, f64>,
    columns: FxHashMap<usize, f64>,
    /// How many other rows are as small as noise, but are kept because physical units could explain them.
    doubtful: usize,
}

impl Noise {
    /// `is_equation` tells which rows are equations. One with a slack of its own still counts as an inequality.
    pub fn among(
        coefficients: impl Iterator<Item = Coefficient> + Clone,
        is_equation: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let data = coefficients.filter(|entry| entry.value != 0.0);
        data.clone().find(|entry| entry.value.abs() < ORDINARY)?;
        let mut data: Vec<Coefficient> = data.collect();
        let (rows, doubtful) = noisy_rows(&data, is_equation);
        // A column is a row of the dual, whose constant is the cost.
        data.iter_mut().for_each(|entry| (entry.row, entry.col) = (entry.col, entry.row));
        let (columns, _) = noisy_rows(&data, &|_| false);
        (rows.len() + columns.len() + doubtful > 0).then_some(Self { rows, columns, doubtful })
    }

    pub fn covers(&self, Coefficient { row, col, value }: Coefficient) -> bool {
        [self.rows.get(&row), self.columns.get(&col)].into_iter().flatten().any(|&most| value.abs() <= most)
    }

    pub fn notes(&self) -> Vec<String> {
        let dropped = "only rounding noise beside the rest of the data, and taken as zero";
        let kept = "as small as rounding noise beside the rest of the data, but taken as given";
        let parts = [
            (self.rows.len(), "row", dropped),
            (self.columns.len(), "column", dropped),
            (self.doubtful, "row", kept),
        ];
        let note = |(count, noun, fate): (usize, &str, &str)| {
            (count > 0).then(|| format!("{}: {fate}", counted(count, noun)))
        };
        parts.into_iter().filter_map(note).collect()
    }
}

impl StandardForm {
    /// The form without its noise, and notes on that, if it has any.
    pub(super) fn without_noise(&self) -> Option<(Self, Vec<String>)> {
        let (cost, constant) = (Coefficient::OBJECTIVE, Coefficient::CONSTANT);
        let at = |row: usize, col: usize, value: f64| Coefficient { row, col, value };
        let costs = self.cost.iter().enumerate().map(|(col, &value)| at(cost, col, value));
        let rows = self.rows.iter().enumerate().flat_map(|(i, row)| {
            row.iter().chain([(constant, self.rhs[i])]).map(move |(col, value)| at(i, col, value))
        });
        let noise = Noise::among(rows.chain(costs), &|_| true)?;

        let kept =
            |row: usize, col: usize, value: f64| if noise.covers(at(row, col, value)) { 0.0 } else { value };
        let mut rows = sdp_linalg::sparse::SparseRows::new(self.cost.len());
        for (i, row) in self.rows.iter().enumerate() {
            rows.push(row.iter().filter(|&(col, value)| kept(i, col, value) != 0.0));
        }
        let rhs = self.rhs.iter().enumerate().map(|(i, &value)| kept(i, constant, value)).collect();
        let cost = self.cost.iter().enumerate().map(|(col, &value)| kept(cost, col, value)).collect();
        Some((Self { cost, ..self.with_rows(rows, rhs) }, noise.notes()))
    }
}

/// What the entries of a small row show.
#[derive(Default)]
struct Evidence {
    entries: usize,
    typed: usize,
    /// An entry is large for its column, or the constant is typed.
    is_real: bool,
    has_many_bits: bool,
    has_slack: bool,
    shares_a_column: bool,
    /// The first entry, and whether any other is not a typed multiple or fraction of it.
    first: Option<f64>,
    is_irregular: bool,
}

impl Evidence {
    /// Whether the row is typed numbers times one physical constant, such as 1.602176634e-19.
    fn has_a_typed_factor(&self) -> bool {
        !self.is_irregular && self.first.is_some_and(|first| has_digits(first, 12) && !has_few_bits(first))
    }
}

/// The rows of noise, and the number of doubtful ones.
fn noisy_rows(data: &[Coefficient], is_equation: &dyn Fn(usize) -> bool) -> (FxHashMap<usize, f64>, usize) {
    let in_rows = || data.iter().copied().filter(|entry| entry.row != Coefficient::OBJECTIVE);
    let coefficients = || in_rows().filter(|entry| entry.col != Coefficient::CONSTANT);
    let mut ordinary: Vec<f64> = largest_by(&mut coefficients(), |entry| entry.row)
        .into_values()
        .filter(|&size| size >= ORDINARY)
        .collect();
    sort::by(&mut ordinary, f64::total_cmp);
    let Some(&scale) = ordinary.get(ordinary.len() / 2) else { return Default::default() };
    let most = (NOISE.end * scale).min(ORDINARY);

    // An ordinary entry with a column to itself is a slack, which tells nothing of its row's size.
    let mut seen = FxHashSet::default();
    let shared: FxHashSet<usize> =
        data.iter().map(|entry| entry.col).filter(|&col| !seen.insert(col)).collect();
    let is_slack = |entry: &Coefficient| {
        entry.col != Coefficient::CONSTANT && entry.value.abs() > most && !shared.contains(&entry.col)
    };
    let sizes = largest_by(&mut coefficients().filter(|entry| !is_slack(entry)), |entry| entry.row);
    if sizes.values().any(|&size| size > most && size < GAP * scale) {
        return Default::default();
    }
    let is_small =
        |row: usize| sizes.get(&row).is_none_or(|size| (NOISE.start * scale..=most).contains(size));
    let columns = largest_by(&mut in_rows().filter(|entry| !is_small(entry.row)), |entry| entry.col);

    let mut rows: FxHashMap<usize, Evidence> = FxHashMap::default();
    for entry @ Coefficient { row, col, value } in in_rows().filter(|entry| is_small(entry.row)) {
        let (evidence, others) = (rows.entry(row).or_default(), columns.get(&col));
        evidence.has_slack |= is_slack(&entry);
        evidence.is_real |= !is_slack(&entry)
            && value.abs() > others.map_or(most, |others| most.min(10.0 * NOISE.end * others));
        if evidence.is_real || is_slack(&entry) {
            continue;
        }
        // A row with a constant and no entries can be compared only with the other constants.
        let is_alone = others.is_none() && !sizes.contains_key(&row);
        evidence.is_real = col == Coefficient::CONSTANT && (looks_typed(value) || is_alone);
        evidence.entries += 1;
        evidence.typed += usize::from(looks_typed(value));
        evidence.has_many_bits |= !has_few_bits(value);
        evidence.shares_a_column |= others.is_some();
        let ratio = value / *evidence.first.get_or_insert(value);
        evidence.is_irregular |= !looks_typed(ratio) && !looks_typed(ratio.recip());
    }
    rows.retain(|_, row| !row.is_real && 2 * row.typed < row.entries);
    let suspects = rows.len();
    // Data in physical units have many digits too, but are mostly inequalities, such as a bound on a received power.
    rows.retain(|&i, row| {
        !row.has_many_bits
            || (row.shares_a_column && !row.has_slack && is_equation(i) && !row.has_a_typed_factor())
    });
    (rows.keys().map(|&row| (row, most)).collect(), suspects - rows.len())
}

fn largest_by(
    entries: &mut dyn Iterator<Item = Coefficient>,
    key: fn(&Coefficient) -> usize,
) -> FxHashMap<usize, f64> {
    let mut sizes = FxHashMap::default();
    for entry in entries {
        let size: &mut f64 = sizes.entry(key(&entry)).or_default();
        *size = size.max(entry.value.abs());
    }
    sizes
}
