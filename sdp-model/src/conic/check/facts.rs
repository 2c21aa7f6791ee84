//! What the check knows of a problem beyond its numbers.

use sdp_linalg::rounding::{ORDINARY, may_be_noise};
use sdp_linalg::vector::largest;

use super::Reading;
use crate::conic::form::StandardForm;

/// The constants of the user's constraints that came from a cancellation, each with the size of its terms over its own. They are
/// entries of b in the primal reading, and of C in the dual. Scaling doesn't change the ratios.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cancellation(Vec<(usize, f64)>);

impl Cancellation {
    /// From indices of the `constants`, each with the magnitude of its terms.
    pub fn of(constants: &[f64], terms: impl Iterator<Item = (usize, f64)>) -> Self {
        let ratios =
            terms.filter(|term| constants[term.0] != 0.0).map(|(i, terms)| (i, terms / constants[i].abs()));
        Self(ratios.filter(|ratio| ratio.1 > 1.0).collect())
    }

    /// Σ |weightᵢ| times the size of the terms behind constant i. Its rounding bounds the error of ⟨constants, weights⟩.
    pub(super) fn terms(&self, constants: &[f64], weights: &[f64]) -> f64 {
        self.0.iter().map(|&(i, ratio)| ratio * (constants[i] * weights[i]).abs()).sum()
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
