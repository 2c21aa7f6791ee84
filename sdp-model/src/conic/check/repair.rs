//! Making a point meet its equations, by the least relative change of its entries.
//!
//! A factor or a sparse block stays as it is, since a change on the pattern would make it dense.

use sdp_linalg::rounding::{ROUNDING, zero_below};
use sdp_linalg::simd::axpy;
use sdp_linalg::sparse::SparseRows;
use sdp_linalg::vector::largest;

use super::wide::WidePoint;
use super::{Reading, Sampled};
use crate::conic::form::{Block, Point, StandardForm};

/// By how much a correction is to shrink a residual.
const REDUCTION: f64 = 1e-13;

/// The equations with their `constants` as a last column, which multiplies a 1.
pub(super) fn rows_with_constants(rows: &SparseRows, constants: &[f64]) -> SparseRows {
    let mut whole = SparseRows::new(rows.width() + 1);
    rows.iter()
        .zip(constants)
        .for_each(|(row, constant)| whole.push(row.iter().chain([(rows.width(), -constant)])));
    whole
}

/// Σ yᵢAᵢ + Z, as a row over y and Z for each entry of the pattern.
pub(super) fn dual_equations(form: &StandardForm) -> SparseRows {
    let mut equations = SparseRows::new(form.rows() + form.cost.len());
    for (index, column) in form.rows.transposed().iter().enumerate() {
        equations.push(column.iter().chain([(form.rows() + index, 1.0)]));
    }
    equations
}

/// Makes a ray's X meet the homogeneous rows to rounding.
pub(super) fn meet_rows(form: &StandardForm, x: &mut [Block]) {
    let mut samples = form.pattern.sample(x);
    form.rows.annihilate(&mut samples, &|index| is_dense(form, x, index));
    store(form, x, |index, multiplicity| samples[index] / multiplicity);
}

/// A point may be so large that no doubles meet its equations. This finds a nearby exact point, moving no entry by more than
/// `tolerance` of itself. Returns its rounding, and the residuals that it has before rounding.
pub(super) fn unrounded(
    form: &StandardForm,
    point: &Point,
    sampled: Sampled<'_>,
    tolerance: f64,
) -> Option<(Point, [Vec<f64>; 2])> {
    let (m, mut point) = (form.rows(), point.clone());
    let x_moves = |index: usize| is_dense(form, &point.x, index);
    let (x, primal) = corrected(&form.rows, sampled.x, sampled.primal_residual, &x_moves, tolerance)?;

    let (unknowns, moves) =
        ([sampled.y, sampled.z].concat(), |k: usize| k < m || is_dense(form, &point.z, k - m));
    let (yz, dual) = corrected(&dual_equations(form), &unknowns, sampled.dual_residual, &moves, tolerance)?;

    store(form, &mut point.x, |index, multiplicity| x[index] / multiplicity);
    store(form, &mut point.z, |index, _| yz[m + index]);
    point.y.copy_from_slice(&yz[..m]);
    Some((point, [primal, dual]))
}

/// Removes the residual of each equation in which rounding comes near the `tolerance`. Returns the new vector and residual.
fn corrected(
    equations: &SparseRows,
    vector: &[f64],
    residual: &[f64],
    may_move: &dyn Fn(usize) -> bool,
    tolerance: f64,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let is_blurred = |i: usize| 100.0 * ROUNDING * equations.row(i).magnitude(vector) > tolerance;
    let wanted: Vec<f64> =
        (0..residual.len()).map(|i| if is_blurred(i) { residual[i] } else { 0.0 }).collect();
    let shares = equations.least_change(vector, &wanted, may_move, REDUCTION);
    (largest(shares.iter().copied()) <= tolerance).then(|| moved(equations, vector, residual, shares))
}

/// The vector and its residual, once each entry has grown by its share.
fn moved(equations: &SparseRows, vector: &[f64], residual: &[f64], shares: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
    let mut change: Vec<f64> = vector.iter().zip(shares).map(|(value, share)| value * share).collect();
    let rest = equations.iter().zip(residual).map(|(row, residual)| residual - row.dot(&change)).collect();
    axpy(1.0, vector, &mut change);
    (change, rest)
}

/// The rounded blocks of a neighbour that meets one `side`'s equations, and the largest residual that it has before rounding.
/// A residual counts as zero if changing its equation's entries in cones by the share `margin` would remove it.
pub(super) fn feasible_neighbour(
    form: &StandardForm,
    point: &Point,
    side: Reading,
    margin: f64,
) -> (Vec<Block>, f64) {
    let (x, mut z) = (form.pattern.sample(&point.x), form.pattern.entries(&point.z));
    form.free_indices().for_each(|index| z[index] = 0.0);
    let [primal, dual] = WidePoint::exactly(&x, &point.y, &z).residuals(form);
    let repaired =
        |equations: &SparseRows, vector: &[f64], residual: &[f64], may_move: &dyn Fn(usize) -> bool| {
            moved(equations, vector, residual, equations.least_change(vector, residual, may_move, REDUCTION))
        };
    let beyond_margin = |(rest, terms): (f64, f64)| zero_below(margin * terms.abs(), rest);
    if side == Reading::Dual {
        let (yz, rest) = repaired(&dual_equations(form), &[&point.y[..], &z].concat(), &dual, &|_| true);
        return (
            form.pattern.compact_blocks(&yz[form.rows()..]),
            largest(rest.into_iter().zip(z).map(beyond_margin)),
        );
    }
    let ((mut x, rest), mut blocks) =
        (repaired(&form.rows, &x, &primal, &|index| is_dense(form, &point.x, index)), point.x.clone());
    store(form, &mut blocks, |index, multiplicity| x[index] / multiplicity);
    form.free_indices().for_each(|index| x[index] = 0.0);
    let terms = form.rows.iter().map(|row| row.magnitude(&x));
    (blocks, largest(rest.into_iter().zip(terms).map(beyond_margin)))
}

fn is_dense(form: &StandardForm, blocks: &[Block], index: usize) -> bool {
    matches!(blocks[form.pattern.block_of(index)], Block::Vector(_) | Block::Matrix(_))
}

/// Sets each entry of the dense blocks on the pattern, from its index and multiplicity.
fn store(form: &StandardForm, blocks: &mut [Block], value_at: impl Fn(usize, f64) -> f64) {
    for (block, stored) in blocks.iter_mut().enumerate() {
        for index in form.pattern.range(block) {
            let position = form.pattern.positions()[index];
            let ((row, col), value) = (position.at(), value_at(index, position.multiplicity()));
            match stored {
                Block::Vector(vector) => vector[row] = value,
                Block::Matrix(matrix) => (matrix[(row, col)], matrix[(col, row)]) = (value, value),
                Block::Factor(_) | Block::Sparse(_) => break,
            }
        }
    }
}
