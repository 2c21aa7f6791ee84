//! How far a point must move to meet its equations exactly. Small residuals don't bound that.
//!
//! Nearly dependent equations magnify a residual. So do cones: an error of 1e-14 in one entry of a power cone, or in the first of a
//! chain of 2×2 minors, can allow 0.1 in another entry.

use std::ops::Range;

use sdp_linalg::rounding::ROUNDING;
use sdp_linalg::sparse::SparseRows;
use sdp_linalg::vector::largest;

use super::repair::{dual_equations, rows_with_constants};
use super::{Reading, Sampled};
use crate::conic::form::{Axes, Cone};

/// The most non-zeros for which each of the two tests is made, since they take sparse least-squares solves.
const MOST_TO_PROJECT: usize = 2000;
const MOST_TO_COLLAPSE: usize = 100_000;

/// A corner up to this multiple of the residual might be zero at an exactly feasible point.
const WITHIN_REACH: f64 = 100.0;

/// A corner that a repair shrinks below this share of its value is set to zero.
const FALLEN: f64 = 1e-4;

/// Each step of facial reduction takes one or two rounds.
const MOST_ROUNDS: usize = 64;

/// A move is harmless below the larger of this and 10 √residual. Any problem without an interior causes the latter.
const HARMLESS: f64 = 1e-2;

/// The largest relative move of an entry of one `side` on the way to exact feasibility, unless it is harmless. `outside` is that side's
/// distance from its cones. The cones don't constrain the `exempt` entries, at which the other side is known to vanish.
pub(super) fn drift(
    axes: &Axes,
    point: Sampled<'_>,
    side: Reading,
    outside: f64,
    exempt: &[usize],
) -> Option<f64> {
    let (form, is_primal) = (&axes.form, side == Reading::Primal);
    let size = form.nonzeros() + form.cost.len();
    (size <= MOST_TO_COLLAPSE).then_some(())?;
    let (y, entries, residual) = if is_primal {
        (&[][..], point.x, point.primal_residual)
    } else {
        (point.y, point.z, point.dual_residual)
    };
    let (cones, miss) =
        (Cones { axes, side, exempt }, largest(residual.iter().copied()) + outside + f64::EPSILON);
    let (projects, leans) =
        (size <= MOST_TO_PROJECT, cones.lean_on_small_corners(entries, WITHIN_REACH * miss));
    (miss > 16.0 * ROUNDING && projects || leans).then_some(())?;

    let equations = match side {
        Reading::Primal => rows_with_constants(&form.rows, &form.rhs),
        Reading::Dual => rows_with_constants(&dual_equations(form), &form.cost),
    };
    let system = System {
        cones,
        equations,
        point: [y, entries, &[1.0]].concat(),
        entries: y.len()..y.len() + entries.len(),
    };
    let distance = if projects { system.distance(residual) } else { 0.0 };
    Some(largest([distance, system.collapse()])).filter(|&most| most > HARMLESS.max(10.0 * miss.sqrt()))
}

/// The cones of one side. A *corner* is an entry that its cone keeps from being negative.
struct Cones<'a> {
    axes: &'a Axes,
    side: Reading,
    /// The pattern's indices, ascending, that the cones don't constrain.
    exempt: &'a [usize],
}

impl Cones<'_> {
    /// The indices of one block that are not exempt, each with its row and column.
    fn bound(&self, block: usize) -> impl Iterator<Item = (usize, (usize, usize))> {
        let pattern = &self.axes.form.pattern;
        let indices = pattern.range(block).filter(|index| self.exempt.binary_search(index).is_err());
        indices.map(|index| (index, pattern.positions()[index].at()))
    }

    fn corners(&self) -> impl Iterator<Item = usize> {
        (0..self.axes.form.cones().len()).flat_map(|block| {
            let cone = self.axes.geometry(block);
            self.bound(block)
                .filter(|(_, (row, col))| row == col && cone.is_signed(*row))
                .map(|entry| entry.0)
        })
    }

    /// Whether an entry above `small` would have to vanish if the corners below it were zero.
    fn lean_on_small_corners(&self, entries: &[f64], small: f64) -> bool {
        let mut trial = entries.to_vec();
        self.corners().filter(|&index| entries[index] <= small).for_each(|index| trial[index] = 0.0);
        self.clear_forbidden(&mut trial) > small
    }

    /// Sets to zero each entry that a zero corner forces to vanish, and returns the largest of them.
    fn clear_forbidden(&self, entries: &mut [f64]) -> f64 {
        let (form, mut most) = (&self.axes.form, 0.0_f64);
        for block in (0..form.cones().len()).filter(|&block| !form.cones()[block].is_linear()) {
            let diagonal = form.pattern.range(block).filter(|&index| form.pattern.isometry(index) == 1.0);
            let is_zero: Vec<bool> = diagonal.map(|index| entries[index] == 0.0).collect();
            for (index, at) in self.bound(block) {
                if self.axes.geometry(block).must_vanish(at, &|i| is_zero[i], self.side == Reading::Dual) {
                    most = most.max(std::mem::take(&mut entries[index]).abs());
                }
            }
        }
        most
    }
}

/// One side's equations, over its y if it has one, its `entries` on the pattern, and a 1 for the constants.
struct System<'a> {
    cones: Cones<'a>,
    equations: SparseRows,
    point: Vec<f64>,
    entries: Range<usize>,
}

impl System<'_> {
    /// The relative distance to the nearest solution of the equations, ignoring the cones. A free block of Z stays zero.
    fn distance(&self, residual: &[f64]) -> f64 {
        let Self { cones: Cones { axes: Axes { form, .. }, side, .. }, equations, point, entries } = self;
        let is_zero = |index: usize| {
            *side == Reading::Dual && matches!(form.cones()[form.pattern.block_of(index)], Cone::Free(_))
        };
        let may_move = |k: usize| k < entries.start || (k < entries.end && !is_zero(k - entries.start));
        let sizes: Vec<f64> = point.iter().map(|entry| 1.0 + entry.abs()).collect();
        largest(equations.least_change(
            &sizes,
            residual,
            &may_move,
            equations.down_to_rounding(&sizes, residual),
        ))
    }

    /// The point, in which a multiplier takes up each residual that is as large as its equation's terms. A relative change can't
    /// turn a tiny multiplier's sign, and would take a corner to zero instead.
    fn with_signs_mended(&self) -> Vec<f64> {
        let mut point = self.point.clone();
        for equation in self.equations.iter() {
            let (residual, multipliers) =
                (equation.dot(&point), equation.within(0..self.entries.start).iter());
            if residual.abs() > 0.5 * equation.magnitude(&point)
                && let Some((i, factor)) = multipliers.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
            {
                point[i] -= residual / factor;
            }
        }
        point
    }

    /// Numerical facial reduction at the point, which finds faces that no single row shows. It makes the equations exact, zeroes the
    /// corners that then nearly vanish and the entries that depend on them, and repeats. Returns the largest relative move.
    fn collapse(&self) -> f64 {
        let mut point = self.with_signs_mended();
        for _ in 0..MOST_ROUNDS {
            let before = point[self.entries.clone()].to_vec();
            self.equations.annihilate(&mut point, &|k| k != self.entries.end);
            let (entries, mut has_fallen) = (&mut point[self.entries.clone()], false);
            for index in self.cones.corners().filter(|&index| before[index] != 0.0) {
                if entries[index] <= FALLEN * before[index].abs() {
                    (entries[index], has_fallen) = (0.0, true);
                }
            }
            if self.cones.clear_forbidden(entries) == 0.0 && !has_fallen {
                break;
            }
        }
        largest(self.point.iter().zip(point).map(|(start, end)| (end - start) / (1.0 + start.abs())))
    }
}
