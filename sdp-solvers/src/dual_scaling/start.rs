//! A strictly feasible dual point, if need be of a penalised problem.

use sdp_linalg::Threads;
use sdp_linalg::vector::largest;
use sdp_model::internal::methods::*;
use sdp_model::{Cone, Entry, Result, StandardForm};

use sdp_linalg::simd::axpy;

pub(super) struct Start {
    /// Where no combination of the rows is I: the problem with one more unknown r ≥ 0, which adds r I to
    /// the slack. Its row is the last, and its penalty Γ is a bound on the trace of X.
    pub penalised: Option<StandardForm>,
    pub y: Vec<f64>,
}

impl Start {
    pub fn new(form: &StandardForm) -> Result<Self> {
        let (pattern, rows) = (form.pattern(), form.row_space(Threads::ONE)?);
        let margin = |values: &[f64]| {
            let (least, most) = pattern.spectral_bounds(values);
            (-least).max(0.0) + (most - least).max(largest(values.iter().copied())).max(1e-3)
        };
        if let Some(weights) = rows.weights_of(form.matrix(), pattern.identity()) {
            let mut rest = form.cost().to_vec();
            let mut y = rows.remove_from(form.matrix(), &mut rest);
            axpy(-margin(&rest), &weights, &mut y);
            return Ok(Self { penalised: None, y });
        }
        let (m, cones) = (form.rows(), [form.cones(), &[Cone::Nonneg(1)]].concat());
        let mut entries: Vec<(Option<usize>, Entry)> =
            form.cost_entries().map(|entry| (None, entry)).collect();
        (0..m).for_each(|i| entries.extend(form.row_entries(i).map(|entry| (Some(i), entry))));
        for (block, cone) in cones.iter().enumerate() {
            entries.extend((0..cone.order()).map(|i| (Some(m), Entry::new(block, i, i, -1.0))));
        }
        let order: usize = cones.iter().map(|cone| cone.order()).sum();
        let penalty = 1e3 * order as f64 * (1.0 + largest(form.rhs().iter().copied()));
        let penalised = StandardForm::from_entries(&cones, [form.rhs(), &[-penalty]].concat(), entries)?;
        let y = std::iter::repeat_n(0.0, m).chain([10.0 * margin(form.cost())]).collect();
        Ok(Self { penalised: Some(penalised), y })
    }
}
