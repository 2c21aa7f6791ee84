//! Whether the identity, or a point near it, is a feasible start.

use sdp_linalg::dense::factor_of;
use sdp_linalg::simd::axpy;
use sdp_linalg::vector::{dot, largest};
use sdp_model::internal::methods::*;
use sdp_model::{Block, Cone, StandardForm};

/// A residual below this share of the point's size counts as zero.
const MET: f64 = 1e-12;

/// The positive multiple of `identity`, given on the pattern, that satisfies the rows, if there is one.
pub(crate) fn feasible_multiple(form: &StandardForm, identity: &[f64]) -> Option<f64> {
    let (size, misfit) = best_multiple(form, identity)?;
    (largest(misfit) <= MET * size).then_some(size)
}

/// The positive multiple that misses the rows least, and b − A(X) for it.
fn best_multiple(form: &StandardForm, identity: &[f64]) -> Option<(f64, Vec<f64>)> {
    let traces: Vec<f64> = form.matrix().iter().map(|row| row.dot(identity)).collect();
    let size = dot(&traces, form.rhs()) / dot(&traces, &traces);
    (size > 0.0)
        .then(|| (size, traces.iter().zip(form.rhs()).map(|(trace, rhs)| rhs - size * trace).collect()))
}

/// The projection of that multiple onto the rows, if it is well inside the cones, and a few conjugate gradients find it.
pub(crate) fn feasible_neighbour(form: &StandardForm, identity: &[f64]) -> Option<Vec<Block>> {
    const MOST_STEPS: usize = 6;
    /// Every eigenvalue must be at least this share of the multiple.
    const MARGIN: f64 = 1e-4;
    let is_plain = form.cones().iter().all(|cone| matches!(cone, Cone::Psd(_) | Cone::Nonneg(_)));
    let (size, mut misfit) = best_multiple(form, identity)?;
    let mut x: Vec<f64> = identity.iter().map(|one| size * one).collect();
    let (mut direction, mut samples) = (misfit.clone(), vec![0.0; x.len()]);
    let mut steps = 0;
    while largest(misfit.iter().copied()) > MET * size {
        steps += 1;
        (is_plain && steps <= MOST_STEPS).then_some(())?;
        let (before, mut shift) = (dot(&misfit, &misfit), vec![0.0; x.len()]);
        form.matrix().add_transposed(1.0, &direction, &mut shift);
        for ((sample, shift), position) in samples.iter_mut().zip(&shift).zip(form.pattern().positions()) {
            *sample = position.multiplicity() * shift;
        }
        let length = before / dot(&samples, &shift);
        axpy(length, &shift, &mut x);
        misfit
            .iter_mut()
            .zip(form.matrix().iter())
            .for_each(|(misfit, row)| *misfit -= length * row.dot(&samples));
        let share = dot(&misfit, &misfit) / before;
        direction
            .iter_mut()
            .zip(&misfit)
            .for_each(|(direction, misfit)| *direction = misfit + share * *direction);
    }
    let mut lowered = x.clone();
    axpy(-MARGIN * size, identity, &mut lowered);
    let is_inside = |block: usize| match form.pattern().block(block, &lowered) {
        Block::Matrix(matrix) => factor_of(&matrix).is_some(),
        _ => lowered[form.pattern().range(block)].iter().all(|&entry| entry > 0.0),
    };
    (steps == 0 || (0..form.cones().len()).all(is_inside)).then(|| form.pattern().blocks(&x))
}
