//! Kirschner and de Klerk, *A predictor-corrector algorithm for semidefinite programming that uses
//! the factor width cone*.
//!
//! The cheap cone is FW(k): the sums Ψ(𝒴) of semidefinite k×k blocks Y_J, one on each set J of k
//! indices, with the barrier −Σ log det Y_J. The identity is Ψ of the blocks I / C(n − 1, k − 1). While
//! the Newton decrement there exceeds 1/14, a corrector centres. Otherwise a predictor goes the share σ of
//! the way to the cone's boundary along Ψ† of the affine-scaling direction.
//!
//! With `parts`, J is a union of k out of that many parts. For k = 2 that is the cone of Zheng, Sootla and
//! Papachristodoulou, *Block factor-width-two matrices and their applications to semidefinite and sum-of-squares
//! optimization*.

mod published;
#[cfg(test)]
mod tests;
mod tuned;

pub(crate) use published::Published;
use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Error, Monitor, Outcome, Result};
pub(crate) use tuned::Tuned;

use crate::papers::rescaling::{self, Cover, Method};

/// The most numbers in all the small blocks together. Every step goes through them.
const MOST_ENTRIES: f64 = 1e8;

/// The names under which the answer counts the two kinds of step.
const COUNTS: [&str; 2] = ["predictor_steps", "corrector_steps"];

/// Which cone. A block of X with no more than k parts is one small block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Width {
    pub k: usize,
    /// The number of parts. By default each index is one.
    pub parts: Option<usize>,
}

impl Width {
    fn cover(self, order: usize) -> Cover {
        Cover::factor_width(order, self.k, self.parts.unwrap_or(order))
    }
}

/// Runs a variant, unless the small blocks that it builds are too many.
fn solve(
    problem: &Canonical,
    method: &dyn Method,
    k: usize,
    cover: &dyn Fn(usize) -> Cover,
    monitor: &mut Monitor<'_>,
) -> Result<Outcome> {
    let cones = problem.sparse().cones().iter().filter(|cone| !cone.is_linear());
    let sizes = cones.map(|cone| cover(cone.order()).size()).filter(|&(count, _)| count > 1.0);
    let (count, order, entries) = sizes.fold((0.0, 0, 0.0), |(total, most, entries), (count, order)| {
        (total + count, order.max(most), entries + count * (order as f64).powi(2))
    });
    if entries > MOST_ENTRIES {
        return Err(Error::unsupported(format!(
            "`factor-width` with k={k} would need {count:.2e} blocks of order {order}, and its limit is {MOST_ENTRIES:e} entries in all; lower k, set fewer parts, or use `ipm`"
        )));
    }
    rescaling::solve_sparse(problem, method, monitor)
}
