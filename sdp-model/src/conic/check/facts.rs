//! What the check knows of a problem beyond its numbers.

/// The constants of the user's constraints that are differences of far larger terms, each with the ratio of those to it.
/// They are entries of b in the primal reading, and of C in the dual. No change of units alters a ratio.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cancellation(Vec<(usize, f64)>);

impl Cancellation {
    /// From indices of the `constants`, each with the magnitude of its terms.
    pub fn of(constants: &[f64], terms: impl Iterator<Item = (usize, f64)>) -> Self {
        let ratios =
            terms.filter(|term| constants[term.0] != 0.0).map(|(i, terms)| (i, terms / constants[i].abs()));
        Self(ratios.filter(|ratio| ratio.1 > 1.0).collect())
    }

    /// The magnitude of the terms behind those constants in their inner product with `weights`.
    pub(super) fn terms(&self, constants: &[f64], weights: &[f64]) -> f64 {
        self.0.iter().map(|&(i, ratio)| ratio * (constants[i] * weights[i]).abs()).sum()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    pub cancellation: Cancellation,
    /// The pattern's indices at which facial reduction proves that X vanishes, and Z.
    ///
    /// A residual of ε lets such an entry be √ε, and one that is k reductions deep the 2ᵏ-th root. So it is checked by itself.
    pub forced_zeros: [Vec<usize>; 2],
}
