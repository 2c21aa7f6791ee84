//! The cheap cones. Each block of X is a sum Ψ(𝒴) of small blocks, with a barrier on each.
//!
//! The small blocks are stored multiplied by the number C of those that hold an index, so that all are I at the
//! identity, and their barrier is divided by C. Every block of X then weighs as −log det does, whatever its order.
//! At a point 𝒴 with the Hessian H, the Newton step for a rescaled slack S is 𝒴 − H⁻¹Ψ*(S).

mod cover;
mod dominance;
mod entries;
mod pairs;
mod parts;
mod subsets;

pub(crate) use cover::Cover;
pub(crate) use dominance::{Dominance, Local, Pair};
use sdp_linalg::Threads;
use sdp_model::StandardForm;

use super::{Part, Rates, Scaled};

/// The small blocks of one block of X. They start at the identity.
trait Blocks: Send + Sync {
    fn reset(&mut self);

    /// Ψ(𝒴).
    fn sum(&self) -> Part;

    /// Ψ(H⁻¹Ψ*(S)).
    fn spread(&self, slack: &Part) -> Part;

    /// The rates of the barrier's logarithms along the Newton step. All have one weight.
    fn rates(&self, slack: &Part) -> Option<Vec<f64>>;

    /// Takes that step, at this length.
    fn advance(&mut self, slack: &Part, length: f64) -> Option<()>;
}

/// A cheap cone for each block of a problem, and a point in it.
pub(crate) struct Cheap {
    covers: Vec<Cover>,
    blocks: Vec<Box<dyn Blocks>>,
}

impl Cheap {
    /// With `cover(n)` for a semidefinite block of order n.
    pub fn new(form: &StandardForm, cover: &dyn Fn(usize) -> Cover, threads: Threads) -> Self {
        let covers: Vec<Cover> = (form.cones().iter())
            .map(|cone| if cone.is_matrix() { cover(cone.order()) } else { Cover::entries(cone.order()) })
            .collect();
        Self { blocks: covers.iter().map(|cover| cover.blocks(threads)).collect(), covers }
    }

    /// The problem's own cone.
    pub fn semidefinite(form: &StandardForm, threads: Threads) -> Self {
        Self::new(form, &Cover::whole, threads)
    }

    pub fn covers(&self) -> &[Cover] {
        &self.covers
    }

    /// [`spread`](Self::spread) at the identity, where it only damps the entries between parts.
    pub fn damped(&self, matrix: Scaled) -> Scaled {
        self.weighted(matrix, Cover::overlap)
    }

    /// The inverse of `damped`. The small blocks of Ψ†(Z) are the principal submatrices of its result.
    pub fn undamped(&self, matrix: Scaled) -> Scaled {
        self.weighted(matrix, |cover| 1.0 / cover.overlap())
    }

    fn weighted(&self, mut matrix: Scaled, weight: fn(&Cover) -> f64) -> Scaled {
        for (part, cover) in matrix.0.iter_mut().zip(&self.covers) {
            if let Part::Matrix(part) = part {
                cover.weigh_between_parts(part, weight(cover));
            }
        }
        matrix
    }

    /// The length at the identity, in the undivided barrier's norm, of the step whose small blocks are the
    /// principal submatrices of `direction`.
    pub fn norm(&self, direction: &Scaled) -> f64 {
        let damped = self.damped(direction.clone());
        let parts = self.covers.iter().zip(direction.0.iter().zip(&damped.0));
        parts.map(|(cover, (own, damped))| cover.per_index() * own.dot(damped)).sum::<f64>().sqrt()
    }

    /// How far from the identity the cone reaches along Ψ†(`direction`).
    pub fn boundary(&self, direction: &Scaled) -> Option<f64> {
        // The direction is scaled to unit length, so that adding the identity doesn't round it away.
        let size = direction.dot(direction).sqrt();
        Some(self.rates(&self.undamped(direction.clone()).shifted(1.0, -1.0 / size))?.boundary() / size)
    }

    pub(super) fn reset(&mut self) {
        self.blocks.iter_mut().for_each(|blocks| blocks.reset());
    }

    pub(super) fn sum(&self) -> Scaled {
        Scaled(self.blocks.iter().map(|blocks| blocks.sum()).collect())
    }

    pub(super) fn spread(&self, slack: &Scaled) -> Scaled {
        Scaled(self.blocks.iter().zip(&slack.0).map(|(blocks, slack)| blocks.spread(slack)).collect())
    }

    /// The barrier along the Newton step for this slack. At the identity, that step is I − S.
    pub fn rates(&self, slack: &Scaled) -> Option<Rates> {
        let mut rates = Rates::default();
        for ((blocks, cover), slack) in self.blocks.iter().zip(&self.covers).zip(&slack.0) {
            rates.extend(blocks.rates(slack)?, cover.order(), cover.per_index());
        }
        Some(rates)
    }

    pub(super) fn advance(&mut self, slack: &Scaled, length: f64) -> Option<()> {
        self.blocks.iter_mut().zip(&slack.0).try_for_each(|(blocks, slack)| blocks.advance(slack, length))
    }
}
