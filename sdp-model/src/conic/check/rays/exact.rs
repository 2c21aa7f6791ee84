//! Whether a block of a ray lies in its cone, for data within rounding of each entry's own size.

use sdp_linalg::Threads;
use sdp_linalg::rounding::{ACCUMULATED, ROUNDING};
use sdp_linalg::vector::norm;

use crate::conic::check::Reading;
use crate::conic::check::membership::outside_cone;
use crate::conic::form::{Axes, Block, Cone, triple};

/// The share of its terms by which an equation or a linear inequality may be missed.
pub(super) const LINEAR: f64 = 16.0 * ROUNDING;

/// The same for any other cone, whose boundary no linear repair reaches.
pub(super) const CURVED: f64 = ACCUMULATED;

/// `value` is a block of X on the primal `side`, and of Z on the dual. `terms` has the magnitudes that made its entries.
/// A linear block must have been cleared of its rounding.
pub(super) fn is_in_cone(
    axes: &Axes,
    block: usize,
    side: Reading,
    [value, terms]: [&Block; 2],
    threads: Threads,
) -> bool {
    let (cone, is_dual) = (axes.form.cones()[block], side == Reading::Dual);
    let (Block::Vector(value), Block::Vector(terms)) = (value, terms) else {
        return is_semidefinite(value, terms, threads);
    };
    let loosened = |k: usize| value[k] + CURVED * terms[k];
    match cone {
        Cone::Free(_) => !is_dual || value.iter().all(|&entry| entry == 0.0),
        Cone::Nonneg(_) | Cone::Psd(_) => value.iter().all(|&entry| entry >= 0.0),
        Cone::SecondOrder(_) if axes.is_turned[block] => {
            norm(&value[2..]) <= (1.0 + f64::from(is_dual)) * loosened(0).sqrt() * loosened(1).sqrt()
        }
        Cone::SecondOrder(_) => norm(&value[1..]) <= loosened(0),
        Cone::Exponential | Cone::Power(_) => cone.asymmetric().is_some_and(|kind| {
            // With these signs, no term cancels another.
            let (value, terms) = if is_dual {
                (kind.out_of_dual(triple(value)), kind.out_of_dual([terms[0], terms[1], -terms[2]]))
            } else {
                (triple(value), triple(terms))
            };
            kind.nearly_holds(value, terms.map(|term| CURVED * term.abs()))
        }),
    }
}

fn is_semidefinite(value: &Block, terms: &Block, threads: Threads) -> bool {
    if let Block::Factor(_) = value {
        return true;
    }
    let relative = |i: usize, j: usize| match value.get(i, j) {
        0.0 => 0.0,
        entry => entry / (terms.get(i, i).abs().sqrt() * terms.get(j, j).abs().sqrt()),
    };
    let (n, loosened) =
        (value.order(), |i: usize, j: usize| relative(i, j) + if i == j { CURVED } else { 0.0 });
    (0..n).all(|i| loosened(i, i) >= 0.0)
        && outside_cone(&value.mapped(loosened), Cone::Psd(n), 0.0, threads) == 0.0
}
