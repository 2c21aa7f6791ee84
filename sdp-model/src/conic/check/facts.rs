//! What the check knows of a problem beyond its numbers.

use sdp_linalg::rounding::{ORDINARY, may_be_noise};
use sdp_linalg::vector::largest;

use super::Reading;
use crate::conic::form::StandardForm;

/// The constants of the user's constraints that came from a cancellation, each with the magnitude of its terms. They are entries of b in
/// the primal reading, and of C in the dual. A constant that has cancelled to zero is as uncertain as any other.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cancellation(Vec<(usize, f64)>);

impl Cancellation {
    /// From indices of the `constants`, each with the magnitude of its terms.
    pub fn of(constants: &[f64], terms: impl Iterator<Item = (usize, f64)>) -> Self {
        /// A sum of many terms is taken as zero up to about this multiple of their rounding.
        const IF_ZEROED: f64 = 16.0;
        let cancelled = terms.filter(|&(i, terms)| terms > constants[i].abs());
        Self(
            cancelled
                .map(|(i, terms)| (i, if constants[i] == 0.0 { IF_ZEROED * terms } else { terms }))
                .collect(),
        )
    }

    /// The same after each constant has been multiplied by its `factor`.
    pub fn scaled(&self, factor: impl Fn(usize) -> f64) -> Self {
        Self(self.0.iter().map(|&(i, terms)| (i, terms * factor(i))).collect())
    }

    /// Σ |weightᵢ| times the size of the terms behind constant i. Its rounding bounds the error of ⟨constants, weights⟩.
    pub(super) fn terms(&self, weights: &[f64]) -> f64 {
        self.0.iter().map(|&(i, terms)| terms * weights[i].abs()).sum()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    pub cancellation: Cancellation,
    /// The pattern's indices at which facial reduction proves that X vanishes, and Z.
    ///
    /// A residual of ε allows such an entry to be √ε, or the 2ᵏ-th root of ε after k reductions. So each gets a test of its own.
    pub forced_zeros: [Vec<usize>; 2],
    pub meant: Meant,
}

/// The entries of b, and of C, that are as small as rounding in the equilibrated units, although the user meant them. One huge number
/// elsewhere makes them so.
#[derive(Clone, Debug, Default)]
pub(crate) struct Meant([Vec<usize>; 2]);

impl Meant {
    pub fn of(posed: &StandardForm, balanced: &StandardForm) -> Self {
        let list = |posed: &[f64], size: &dyn Fn(usize) -> f64| {
            (0..posed.len())
                .filter(|&i| posed[i] != 0.0 && size(i).abs() < ORDINARY && !may_be_noise(posed[i]))
                .collect()
        };
        let of_row = |i: usize| {
            let most = largest(balanced.rows.row(i).values.iter().copied());
            if most > 0.0 { balanced.rhs[i] / most } else { balanced.rhs[i] }
        };
        Self([list(&posed.rhs, &of_row), list(&posed.cost, &|k| balanced.cost[k])])
    }

    /// Whether it has this constant of one `side`'s equations.
    pub(super) fn contains(&self, side: Reading, index: usize) -> bool {
        self.0[side as usize].binary_search(&index).is_ok()
    }
}
