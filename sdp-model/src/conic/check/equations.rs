//! How well a point meets each equation, relative to the size that the data give it.

use sdp_linalg::sparse::Users;
use sdp_linalg::vector::{dot, largest, magnitude};

use super::{Meant, Reading};
use crate::conic::form::{Cone, StandardForm};

/// An equation whose terms all vanish is measured against 1, or against this many times its constant if that is less.
const OF_THE_CONSTANT: f64 = 100.0;

/// A constant below this is rounding, and counts as none, unless it is known to be [`Meant`].
const LEAST_CONSTANT: f64 = 1e-12;

/// An entry of a point counts towards the size of an equation for at most this many units, so huge terms that cancel
/// excuse no residual. Fewer would ask more digits of solutions that are only somewhat larger than their units.
const MOST_UNITS: f64 = 16.0;

pub(super) fn counted_size(entry: f64) -> f64 {
    entry.abs().min(MOST_UNITS)
}

pub(super) fn floor(constant: f64, is_meant: impl FnOnce() -> bool) -> f64 {
    if constant.abs() < LEAST_CONSTANT && !is_meant() {
        1.0
    } else {
        (OF_THE_CONSTANT * constant.abs()).min(1.0)
    }
}

/// A point of an equilibrated form, as vectors on its pattern.
#[derive(Clone, Copy)]
pub struct Sampled<'a> {
    /// X, as `Pattern::sample` gives it.
    pub x: &'a [f64],
    /// The multipliers.
    pub y: &'a [f64],
    /// The entries of Z.
    pub z: &'a [f64],
    /// b − A(X).
    pub primal_residual: &'a [f64],
    /// C − Aᵀy − Z.
    pub dual_residual: &'a [f64],
}

impl Sampled<'_> {
    /// The largest relative residual of a row, and of an entry of the dual equation.
    pub fn misses(self, form: &StandardForm) -> [f64; 2] {
        self.misses_given(form, &Meant::default())
    }

    pub(super) fn misses_given(self, form: &StandardForm, meant: &Meant) -> [f64; 2] {
        let mut sizes = counted_sizes(form, self.x);
        // An inequality's own slack counts in full, since a loose inequality holds however large its terms are.
        let large: Vec<usize> = nonneg(form).filter(|&index| self.x[index] > MOST_UNITS).collect();
        if !large.is_empty() {
            let users = Users::new(&form.rows);
            let slacks =
                large.into_iter().filter(|&index| users.count(index) == 1 && form.cost[index] == 0.0);
            slacks.for_each(|index| sizes[index] = self.x[index]);
        }
        let rows = form.rows.iter().zip(&form.rhs).zip(self.primal_residual).enumerate().map(
            |(i, ((row, rhs), residual))| {
                let most = largest(row.values.iter().copied());
                let is_meant = || meant.contains(Reading::Primal, i);
                residual
                    / if most > 0.0 {
                        rhs.abs() + row.magnitude(&sizes) + most * floor(rhs / most, is_meant)
                    } else {
                        floor(*rhs, is_meant)
                    }
            },
        );
        if self.dual_residual.iter().all(|&residual| residual == 0.0) {
            return [largest(rows), 0.0];
        }
        let (y, mut z): (Vec<f64>, _) =
            (self.y.iter().copied().map(counted_size).collect(), counted_sizes(form, self.z));
        nonneg(form).for_each(|index| z[index] = z[index].max(self.z[index]));
        let terms = form.rows.transposed_magnitudes(&y).into_iter().zip(z);
        let entries = self.dual_residual.iter().zip(&form.cost).zip(terms).enumerate().map(
            |(k, ((residual, c), (terms, z)))| {
                residual / (c.abs() + terms + z + floor(*c, || meant.contains(Reading::Dual, k)))
            },
        );
        [largest(rows), largest(entries)]
    }

    /// How far the residuals could move the objective: Σ |yᵢ rᵢ| + Σ |Xᵢⱼ Rᵢⱼ|.
    pub fn leverage(self) -> f64 {
        magnitude(self.y, self.primal_residual) + magnitude(self.x, self.dual_residual)
    }

    /// ⟨C, X⟩ and bᵀy.
    pub fn objectives(self, form: &StandardForm) -> (f64, f64) {
        (dot(&form.cost, self.x), dot(&form.rhs, self.y))
    }
}

/// The pattern's indices in non-negative blocks.
pub(super) fn nonneg(form: &StandardForm) -> impl Iterator<Item = usize> {
    let blocks = (0..form.cones().len()).filter(|&block| matches!(form.cones()[block], Cone::Nonneg(_)));
    blocks.flat_map(|block| form.pattern.range(block))
}

/// Each entry's magnitude, capped at `MOST_UNITS`. Off the diagonal of a matrix it is √(Xᵢᵢ Xⱼⱼ) of the capped diagonal.
fn counted_sizes(form: &StandardForm, values: &[f64]) -> Vec<f64> {
    let (mut sizes, mut roots): (Vec<f64>, _) =
        (values.iter().copied().map(counted_size).collect(), Vec::new());
    for block in (0..form.cones().len()).filter(|&block| matches!(form.cones()[block], Cone::Psd(_))) {
        let range = form.pattern.range(block);
        let (positions, sizes) = (&form.pattern.positions()[range.clone()], &mut sizes[range]);
        roots.clear();
        roots.extend(
            positions.iter().zip(&*sizes).filter(|(at, _)| at.row == at.col).map(|(_, size)| size.sqrt()),
        );
        sizes.iter_mut().zip(positions).for_each(|(size, at)| *size = roots[at.at().0] * roots[at.at().1]);
    }
    sizes
}
