//! A problem within bounds that give both of its sides an interior.
//!
//! A bound on tr X keeps the level sets compact, so that they have centres. Where no X is definite, the cone is widened to X ⪰ −t I
//! at a *price* for each unit of t. That is the dual of a bound on tr Z, and the path is then that of the dual side, which has an
//! interior. Unlike the dual in standard form, it needs no more rows.

use sdp_model::internal::methods::*;
use sdp_model::{Block, Cone, Entry, Result, StandardForm};

pub(super) fn order(form: &StandardForm) -> f64 {
    form.cones().iter().map(|cone| cone.order() as f64).sum()
}

pub(super) fn trace(x: &[Block], cones: &[Cone]) -> f64 {
    x.iter().zip(cones).map(|(block, cone)| (0..cone.order()).map(|i| block.get(i, i)).sum::<f64>()).sum()
}

/// Adds `shift` times I.
pub(super) fn shift(x: &mut [Block], shift: f64) {
    x.iter_mut().for_each(|block| (0..block.order()).for_each(|i| block.add(i, i, shift)));
}

/// A further unknown t ≥ 0.
pub(super) struct Artificial<'a> {
    pub column: &'a [f64],
    pub cost: f64,
    /// Whether t is all of the objective.
    pub is_alone: bool,
}

/// The problem with a last row tr X + s = `bound`, and a last block that holds s and then any t.
pub(super) fn bounded(
    form: &StandardForm,
    bound: f64,
    artificial: Option<Artificial<'_>>,
) -> Result<StandardForm> {
    let (last_block, last_row, scale) = (form.cones().len(), form.rows(), 1.0 / order(form).sqrt());
    let cones: Vec<Cone> =
        form.cones().iter().copied().chain([Cone::Nonneg(1 + usize::from(artificial.is_some()))]).collect();
    let mut entries: Vec<(Option<usize>, Entry)> =
        (0..form.rows()).flat_map(|i| form.row_entries(i).map(move |entry| (Some(i), entry))).collect();
    let diagonal =
        form.cones().iter().enumerate().flat_map(|(block, cone)| (0..cone.order()).map(move |i| (block, i)));
    entries.extend(
        diagonal.chain([(last_block, 0)]).map(|(block, i)| (Some(last_row), Entry::new(block, i, i, scale))),
    );
    if !artificial.as_ref().is_some_and(|t| t.is_alone) {
        entries.extend(form.cost_entries().map(|entry| (None, entry)));
    }
    if let Some(Artificial { column, cost, .. }) = artificial {
        let values = column.iter().enumerate().map(|(i, &value)| (Some(i), value)).chain([(None, cost)]);
        entries.extend(values.map(|(row, value)| (row, Entry::new(last_block, 1, 1, value))));
    }
    StandardForm::from_entries(&cones, form.rhs().iter().copied().chain([scale * bound]).collect(), entries)
}

/// The bounded problem in X + t I, with the objective ⟨C, X⟩ + `price` · t.
pub(super) fn widened(form: &StandardForm, bound: f64, price: f64) -> Result<StandardForm> {
    let identity = form.pattern().identity();
    let column: Vec<f64> = form.inner_products(&identity).into_iter().map(|trace| -trace).collect();
    let cost = price - sdp_linalg::simd::dot(form.cost(), &identity);
    bounded(form, bound, Some(Artificial { column: &column, cost, is_alone: false }))
}

/// The t of a point of such a problem.
pub(super) fn widening(x: &[Block]) -> f64 {
    x.last().map_or(0.0, |last| last.get(1, 1))
}
