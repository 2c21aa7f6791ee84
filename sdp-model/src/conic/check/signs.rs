//! Equations in which a sign constraint keeps the largest coefficient from taking up a residual.
//!
//! A residual far below an equation's largest coefficient is harmless if that coefficient's unknown can move. In M x + y = 0 with x ≥ 0
//! it can't fall below zero, so y = 1 is a miss of 100%, however large M is.

use sdp_linalg::sparse::SparseRow;
use sdp_linalg::vector::largest;

use super::equations::{floor, nonneg};
use super::{Meant, Reading, Sampled};
use crate::conic::form::StandardForm;

/// The size of such an equation is its terms and its constant, plus this multiple of the largest coefficient that is free to help.
const LEEWAY: f64 = 100.0;

/// An unknown of the equations.
#[derive(Clone, Copy)]
struct Unknown {
    value: f64,
    /// 1 if it can't be negative, −1 if it can't be positive, and 0 if it is free.
    sign: f64,
}

impl Sampled<'_> {
    /// The largest relative residual of a row, and of an entry of the dual equation, that remains once the signed unknowns have given
    /// all that they can, up to the `tolerance` each.
    pub(super) fn blocked_misses(self, form: &StandardForm, meant: &Meant, tolerance: f64) -> [f64; 2] {
        let mut signs = vec![0.0; self.x.len()];
        nonneg(form).for_each(|index| signs[index] = 1.0);
        if !signs.contains(&1.0) {
            return [0.0; 2];
        }
        let x: Vec<Unknown> =
            self.x.iter().zip(&signs).map(|(&value, &sign)| Unknown { value, sign }).collect();
        let rows = form.rows.iter().zip(&form.rhs).zip(self.primal_residual);
        let of_rows = largest(
            rows.map(|((row, &rhs), &residual)| miss(terms(row, &x), [rhs, residual], None, tolerance)),
        );

        // A slack with no cost gives its row's multiplier a sign.
        let (mut y, columns): (Vec<Unknown>, _) =
            (self.y.iter().map(|&value| Unknown { value, sign: 0.0 }).collect(), form.rows.transposed());
        let is_slack = |&index: &usize| columns.row(index).indices.len() == 1 && form.cost[index] == 0.0;
        for index in nonneg(form).filter(is_slack) {
            columns.row(index).iter().for_each(|(row, entry)| y[row].sign = -entry.signum());
        }
        let linear = (0..form.cones().len()).filter(|&block| form.cones()[block].is_linear());
        let of_entry = |index: usize| {
            let slack = (signs[index] != 0.0).then_some((1.0, Unknown { value: self.z[index], sign: 1.0 }));
            // A multiplier of the wrong sign may be tiny, and still be all that meets a small cost.
            let (cost, residual) = (form.cost[index], self.dual_residual[index]);
            let floor =
                Some(floor(cost, || meant.contains(Reading::Dual, index))).filter(|&floor| floor < 1.0);
            miss(terms(columns.row(index), &y).chain(slack), [cost, residual], floor, tolerance)
        };
        [of_rows, largest(linear.flat_map(|block| form.pattern.range(block)).map(of_entry))]
    }
}

fn terms<'a>(
    row: SparseRow<'a>,
    unknowns: &'a [Unknown],
) -> impl Iterator<Item = (f64, Unknown)> + Clone + 'a {
    row.iter().map(|(index, coefficient)| (coefficient, unknowns[index]))
}

/// For the equation Σ coefficient · unknown + `residual` = `constant`. A `floor` caps what its size gets beyond its terms.
fn miss(
    terms: impl Iterator<Item = (f64, Unknown)> + Clone,
    [constant, residual]: [f64; 2],
    floor: Option<f64>,
    tolerance: f64,
) -> f64 {
    let inside = |own: Unknown| if own.value * own.sign < 0.0 { 0.0 } else { own.value };
    let residual = residual
        + terms.clone().map(|(coefficient, own)| coefficient * (own.value - inside(own))).sum::<f64>();
    let (mut rest, mut size, mut most_free, mut most) = (residual.abs(), constant.abs(), 0.0_f64, 0.0_f64);
    for (coefficient, own) in terms {
        let term = (coefficient * inside(own)).abs();
        (size, most) = (size + term, most.max(coefficient.abs()));
        if coefficient * own.sign * residual < 0.0 && inside(own).abs() <= tolerance {
            rest -= term;
        } else {
            most_free = most_free.max(coefficient.abs());
        }
    }
    let leeway = Some(LEEWAY * most_free).filter(|&leeway| leeway > 0.0 && leeway < most);
    leeway.into_iter().chain(floor).reduce(f64::min).map_or(0.0, |least| rest.max(0.0) / (size + least))
}
