//! Finding the diagonal entries that must be zero, level by level.

use crate::conic::check::Reading;
use crate::conic::form::{Cone, StandardForm};
use sdp_linalg::sparse::{SparseRow, Users};
use sdp_linalg::vector::largest;

/// The level of an index that stays.
pub(super) const KEPT: u8 = u8::MAX;

/// Each level takes a pass over the data, and a factorisation on the way back.
const MOST_LEVELS: u8 = 64;

/// An exposing matrix: it proves one level's entries zero, and adding it to the other side's point changes neither feasibility nor the
/// objective. On the indices that earlier levels left, it is diagonal, and positive exactly at this level's.
#[derive(Debug)]
pub(super) struct Proof {
    /// That matrix, by the pattern's indices.
    pub entries: Vec<(usize, f64)>,
    /// Where X is reduced: the weights of the rows that add up to it.
    pub weights: Vec<(usize, f64)>,
}

#[derive(Debug)]
pub(super) struct Zeros {
    form: StandardForm,
    pub side: Reading,
    /// For each block and index, the level that removed it.
    pub levels: Vec<Vec<u8>>,
    pub proofs: Vec<Proof>,
}

impl Zeros {
    /// Those of X on the primal `side`, and of Z on the dual.
    pub fn of(form: &StandardForm, side: Reading) -> Self {
        let levels = form.cones().iter().map(|cone| vec![KEPT; cone.order()]).collect();
        let none = Self { form: form.clone(), side, levels, proofs: Vec::new() };
        if side == Reading::Primal { Self::of_primal(form, none) } else { Self::of_dual(form, none) }
    }

    /// How many diagonal entries are zero.
    pub fn removed(&self) -> usize {
        self.levels.iter().flatten().filter(|&&level| level != KEPT).count()
    }

    /// The pattern's indices that lie in a removed row or column.
    pub fn indices(&self) -> impl Iterator<Item = usize> {
        let is_reduced = |&block: &usize| self.levels[block].iter().any(|&level| level != KEPT);
        let indices =
            (0..self.levels.len()).filter(is_reduced).flat_map(|block| self.form.pattern.range(block));
        indices.filter(|&index| !self.is_kept(index))
    }

    /// A row with b = 0 whose entries are all diagonal and of one sign forces them to vanish.
    fn of_primal(form: &StandardForm, mut zeros: Self) -> Self {
        for level in 0..MOST_LEVELS {
            let homogeneous = (0..form.rows()).filter(|&i| form.rhs[i] == 0.0);
            let weights: Vec<(usize, f64)> =
                homogeneous.filter_map(|i| Some((i, zeros.weight_of(form.rows.row(i))?))).collect();
            if weights.is_empty() {
                break;
            }
            let mut sum = vec![0.0; form.cost.len()];
            weights.iter().for_each(|&(i, weight)| form.rows.row(i).add_to(weight, &mut sum));
            zeros.remove(level, &sum, weights);
        }
        zeros
    }

    /// The factor that makes a row a proof, if one does.
    fn weight_of(&self, row: SparseRow<'_>) -> Option<f64> {
        let live = row.iter().filter(|&(index, _)| self.is_kept(index));
        let sign = live.clone().next()?.1.signum();
        let is_proof = live.clone().all(|(index, value)| sign * value > 0.0 && self.is_signed(index));
        is_proof.then(|| sign / largest(live.map(|entry| entry.1)))
    }

    /// An entry of Z vanishes if C has nothing there, and neither has any row whose y may be non-zero.
    /// An equation with one such row and no constant pins that y to zero.
    fn of_dual(form: &StandardForm, mut zeros: Self) -> Self {
        let (mut users, positions) = (Users::new(&form.rows), 0..form.cost.len());
        let mut pins: Vec<(usize, usize)> = Vec::new();
        for level in 0..MOST_LEVELS {
            for equation in positions.clone().filter(|&index| form.cost[index] == 0.0) {
                if let Some(i) = users.only(equation)
                    && zeros.is_equation(equation)
                {
                    users.remove(i, form.rows.row(i));
                    pins.push((i, equation));
                }
            }
            let vanishes = |index: usize| {
                users.count(index) == 0
                    && form.cost[index] == 0.0
                    && zeros.is_signed(index)
                    && zeros.is_kept(index)
            };
            let mut direction: Vec<f64> = positions.clone().map(|index| f64::from(vanishes(index))).collect();
            if !direction.contains(&1.0) {
                break;
            }
            // A pinned row must still hold along this direction, so its equation's multiplier makes up the difference.
            for &(i, equation) in pins.iter().rev() {
                let row = form.rows.row(i);
                direction[equation] -= row.dot(&direction) / row.within(equation..equation + 1).values[0];
            }
            direction
                .iter_mut()
                .zip(form.pattern.positions())
                .for_each(|(sample, at)| *sample /= at.multiplicity());
            zeros.remove(level, &direction, Vec::new());
        }
        zeros
    }

    fn remove(&mut self, level: u8, matrix: &[f64], weights: Vec<(usize, f64)>) {
        let entries: Vec<(usize, f64)> =
            matrix.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect();
        for &(index, _) in &entries {
            if self.is_signed(index) && self.is_kept(index) {
                let (block, row, _) = self.place(index);
                self.levels[block][row] = level;
            }
        }
        self.proofs.push(Proof { entries, weights });
    }

    /// The block, row and column of one of the pattern's indices.
    pub fn place(&self, index: usize) -> (usize, usize, usize) {
        let (row, col) = self.form.pattern.positions()[index].at();
        (self.form.pattern.block_of(index), row, col)
    }

    pub fn is_kept(&self, index: usize) -> bool {
        let (block, row, col) = self.place(index);
        self.levels[block][row] == KEPT && self.levels[block][col] == KEPT
    }

    /// Whether the cone keeps this entry from being negative.
    fn is_signed(&self, index: usize) -> bool {
        let (block, row, col) = self.place(index);
        row == col && matches!(self.form.cones()[block], Cone::Psd(_) | Cone::Nonneg(_))
    }

    /// Whether Z must be zero here, though the data don't make it so.
    fn is_equation(&self, index: usize) -> bool {
        !self.is_kept(index) || matches!(self.form.cones()[self.place(index).0], Cone::Free(_))
    }
}
