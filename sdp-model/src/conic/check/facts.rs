//! What the check knows of a problem beyond its numbers.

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
}
