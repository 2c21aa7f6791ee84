//! Rows and columns of a given problem that hold only rounding noise.
//!
//! Such a row says nothing, but equilibration would make a constraint of it. The terms that cancelled are no longer
//! known, so it is told from a row in small units by its place: it lies at the level of rounding below the other
//! rows, also in each column that it shares with them, no row lies in between, and none of its numbers looks typed.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use sdp_linalg::rounding::ROUNDING;
use sdp_linalg::sort;

use super::program::Coefficient;
use crate::conic::form::StandardForm;
use crate::wording::counted;

/// A row with an entry above this is never noise. The median size of such rows is the data's scale.
const ORDINARY: f64 = 1e-9;

/// The shares of that scale between which the largest entry of a row of noise lies.
const NOISE: Range<f64> = 1e-21..1e-13;

/// If a row lies between the noise and this share of the scale, the rows simply have many units.
const GAP: f64 = 1e-6;

/// The rows and the columns to leave out, each with the magnitude up to which its entries are noise.
#[derive(Debug)]
pub(crate) struct Noise {
    rows: HashMap<usize, f64>,
    columns: HashMap<usize, f64>,
}

impl Noise {
    pub fn among(coefficients: &(impl Iterator<Item = Coefficient> + Clone)) -> Option<Self> {
        let data = coefficients.clone().filter(|entry| entry.value != 0.0);
        data.clone().find(|entry| entry.value.abs() < ORDINARY)?;
        // A column is a row of the dual, whose constant is the cost.
        let transposed = data.clone().map(|entry| Coefficient { row: entry.col, col: entry.row, ..entry });
        let (rows, columns) = (noisy_rows(&data), noisy_rows(&transposed));
        (rows.len() + columns.len() > 0).then_some(Self { rows, columns })
    }

    pub fn covers(&self, Coefficient { row, col, value }: Coefficient) -> bool {
        [self.rows.get(&row), self.columns.get(&col)].into_iter().flatten().any(|&most| value.abs() <= most)
    }

    pub fn note(&self) -> String {
        let parts = [(self.rows.len(), "row"), (self.columns.len(), "column")];
        let parts: Vec<String> =
            parts.into_iter().filter(|part| part.0 > 0).map(|(count, noun)| counted(count, noun)).collect();
        format!(
            "the data of {} are only rounding noise beside the rest, and were taken as zero",
            parts.join(" and ")
        )
    }
}

impl StandardForm {
    /// The form without its noise, and a note on that, if it has any.
    pub(super) fn without_noise(&self) -> Option<(Self, String)> {
        let (cost, constant) = (Coefficient::OBJECTIVE, Coefficient::CONSTANT);
        let at = |row: usize, col: usize, value: f64| Coefficient { row, col, value };
        let costs = self.cost.iter().enumerate().map(|(col, &value)| at(cost, col, value));
        let rows = self.rows.iter().enumerate().flat_map(|(i, row)| {
            row.iter().chain([(constant, self.rhs[i])]).map(move |(col, value)| at(i, col, value))
        });
        let noise = Noise::among(&rows.chain(costs))?;

        let kept =
            |row: usize, col: usize, value: f64| if noise.covers(at(row, col, value)) { 0.0 } else { value };
        let mut rows = sdp_linalg::sparse::SparseRows::new(self.cost.len());
        for (i, row) in self.rows.iter().enumerate() {
            rows.push(row.iter().filter(|&(col, value)| kept(i, col, value) != 0.0));
        }
        let rhs = self.rhs.iter().enumerate().map(|(i, &value)| kept(i, constant, value)).collect();
        let cost = self.cost.iter().enumerate().map(|(col, &value)| kept(cost, col, value)).collect();
        Some((Self { cost, ..self.with_rows(rows, rhs) }, noise.note()))
    }
}

/// What the entries of a row at the level of noise show.
#[derive(Default)]
struct Evidence {
    /// Something in it can't be noise.
    is_real: bool,
    has_many_bits: bool,
    shares_a_column: bool,
}

fn noisy_rows(data: &(impl Iterator<Item = Coefficient> + Clone)) -> HashMap<usize, f64> {
    let in_rows = || data.clone().filter(|entry| entry.row != Coefficient::OBJECTIVE);
    let coefficients = || in_rows().filter(|entry| entry.col != Coefficient::CONSTANT);
    let mut ordinary: Vec<f64> = largest_by(coefficients(), |entry| entry.row)
        .into_values()
        .filter(|&size| size >= ORDINARY)
        .collect();
    sort::by(&mut ordinary, f64::total_cmp);
    let Some(&scale) = ordinary.get(ordinary.len() / 2) else { return HashMap::new() };
    let most = (NOISE.end * scale).min(ORDINARY);

    // An ordinary entry with a column to itself is a slack, which tells nothing of its row's size.
    let mut seen = HashSet::new();
    let shared: HashSet<usize> =
        data.clone().map(|entry| entry.col).filter(|&col| !seen.insert(col)).collect();
    let is_slack = |entry: &Coefficient| {
        entry.col != Coefficient::CONSTANT && entry.value.abs() > most && !shared.contains(&entry.col)
    };
    let sizes = largest_by(coefficients().filter(|entry| !is_slack(entry)), |entry| entry.row);
    if sizes.values().any(|&size| size > most && size < GAP * scale) {
        return HashMap::new();
    }
    let is_small =
        |row: usize| sizes.get(&row).is_none_or(|size| (NOISE.start * scale..=most).contains(size));
    let columns = largest_by(in_rows().filter(|entry| !is_small(entry.row)), |entry| entry.col);

    let mut rows: HashMap<usize, Evidence> = HashMap::new();
    for Coefficient { row, col, value } in in_rows().filter(|entry| is_small(entry.row) && !is_slack(entry)) {
        let (evidence, others) = (rows.entry(row).or_default(), columns.get(&col));
        // A constant in many digits is how a row in physical units looks.
        let is_constant = col == Coefficient::CONSTANT;
        evidence.is_real |= value.abs() > others.map_or(most, |others| most.min(10.0 * NOISE.end * others))
            || looks_typed(value)
            || (is_constant && !(has_few_bits(value) && (others.is_some() || sizes.contains_key(&row))));
        evidence.has_many_bits |= !has_few_bits(value);
        evidence.shares_a_column |= others.is_some();
    }
    let is_noise = |row: &Evidence| !row.is_real && (row.shares_a_column || !row.has_many_bits);
    rows.into_iter().filter(|(_, evidence)| is_noise(evidence)).map(|(row, _)| (row, most)).collect()
}

fn largest_by(
    entries: impl Iterator<Item = Coefficient>,
    key: fn(&Coefficient) -> usize,
) -> HashMap<usize, f64> {
    let mut sizes = HashMap::new();
    for entry in entries {
        let size: &mut f64 = sizes.entry(key(&entry)).or_default();
        *size = size.max(entry.value.abs());
    }
    sizes
}

/// Whether it has at most three decimal digits, as 3e-17 has.
fn looks_typed(value: f64) -> bool {
    format!("{value:.2e}").parse().is_ok_and(|short: f64| (short - value).abs() <= ROUNDING * value.abs())
}

/// The difference of two nearly equal doubles is a small multiple of their last place.
fn has_few_bits(value: f64) -> bool {
    value.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 16
}
