//! Blocks that are the real form [R, −I; I, R] of a Hermitian matrix.
//!
//! If all the data have that form, so has every iterate. A product then needs only its upper half, which is
//! the work of complex arithmetic.

use faer::Mat;
use sdp_linalg::dense::column_mut;
use sdp_linalg::real::Real;
use sdp_linalg::sparse::{Position, SparseRow};
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

/// Below this order, copying the second half takes as long as computing it.
const LEAST_ORDER: usize = 48;

/// Whether a semidefinite block has that form, and is large enough to gain.
pub(super) fn is_so(form: &StandardForm, block: usize) -> bool {
    let (order, range) = (form.cones()[block].order(), form.pattern().range(block));
    if order < LEAST_ORDER || !order.is_multiple_of(2) {
        return false;
    }
    let positions = &form.pattern().positions()[range.clone()];
    let has_twin = |index: usize, value: f64, value_at: &dyn Fn(usize) -> f64| {
        let (twin, sign) = twin_of(positions[index - range.start], order as u32 / 2);
        let place = positions.binary_search_by_key(&(twin.col, twin.row), |at| (at.col, at.row));
        place.is_ok_and(|place| value_at(range.start + place) == sign * value)
    };
    let fits = |row: SparseRow<'_>| {
        let value_at = |index: usize| row.within(index..index + 1).values.first().copied().unwrap_or(0.0);
        row.within(range.clone()).iter().all(|(index, value)| has_twin(index, value, &value_at))
    };
    let cost = |index: usize| form.cost()[index];
    range.clone().all(|index| has_twin(index, cost(index), &cost)) && form.matrix().iter().all(fits)
}

/// The position that holds the same number, and its sign there.
fn twin_of(Position { row, col }: Position, half: u32) -> (Position, f64) {
    match (row >= half, col >= half) {
        (true, false) => (Position { row: col + half, col: row - half }, -1.0),
        (true, true) => (Position { row: row - half, col: col - half }, 1.0),
        (false, _) => (Position { row: row + half, col: col + half }, 1.0),
    }
}

/// Fills the lower half from the upper.
pub(super) fn complete<T: Real>(matrix: &mut Mat<T>) {
    for_each_pair(matrix, |upper, _| upper);
}

/// Averages the two copies of each entry, which rounding has made differ. A definite matrix stays definite.
pub(super) fn restore<T: Real>(matrix: &mut Mat<T>) {
    for_each_pair(matrix, |upper, lower| [0, 1].map(|part| (upper[part] + lower[part]).scaled(0.5)));
}

/// Gives both copies of each entry's R and −I the values that `merge` makes of the upper and the lower one.
fn for_each_pair<T: Real>(matrix: &mut Mat<T>, merge: impl Fn([T; 2], [T; 2]) -> [T; 2]) {
    let half = matrix.nrows() / 2;
    let (mut left, mut right) = matrix.as_mut().split_at_col_mut(half);
    for j in 0..half {
        let (real, imaginary) = column_mut(left.as_mut(), j).split_at_mut(half);
        let (minus_imaginary, real_again) = column_mut(right.as_mut(), j).split_at_mut(half);
        for (((a, b), c), d) in real.iter_mut().zip(minus_imaginary).zip(imaginary).zip(real_again) {
            [*a, *b] = merge([*a, *b], [*d, -*c]);
            (*c, *d) = (-*b, *a);
        }
    }
}

#[cfg(test)]
mod tests {
    use sdp_model::{Cone, Entry};

    use super::*;

    #[test]
    fn one_wrong_sign_spoils_the_form() {
        let half = LEAST_ORDER / 2;
        let form = |sign: f64| {
            let entries =
                [(3, 1, 2.0), (half + 3, half + 1, 2.0), (half + 3, 1, 5.0), (half + 1, 3, sign * 5.0)];
            let entries = entries.map(|(row, col, value)| (Some(0), Entry::new(0, row, col, value)));
            StandardForm::from_entries(&[Cone::Psd(2 * half)], vec![1.0], entries.into()).unwrap()
        };
        assert!(is_so(&form(-1.0), 0) && !is_so(&form(1.0), 0));
    }
}
