//! The primal matrix of section 5.6, repaired to feasibility.
//!
//! At a centre, X̃ = τ Σ Q X Qᵀ / Σ tr X over the cuts and their multipliers misses the rows only by the
//! box's multipliers. The least shift Δ makes up for that, and mixing in an interior point X₀ makes up for the
//! eigenvalues that Δ may cost. For max-cut, X₀ = I and this is the thesis's (5.50).

use std::sync::Arc;

use faer::Mat;
use sdp_linalg::Threads;
use sdp_linalg::dense::eigenvalues;
use sdp_model::Block;
use sdp_model::internal::methods::*;

use super::cut::{Cut, packed_entries};
use super::eigenvalue::Reduction;
use super::localization::Member;
use sdp_linalg::dense::small_product;
use sdp_linalg::simd::{axpy, dot};

/// The matrices that a cut's multiplier stands for.
#[derive(Clone)]
pub(super) enum Origin {
    /// Qᵀ.
    Vectors(Arc<Mat<f64>>),
    /// The first index, over all blocks, of a whole small block, a non-negative entry or the spare direction.
    Whole(usize),
    /// The weighted sum of the cuts that were merged into this one.
    Sum(Arc<Vec<Block>>),
}

/// Cuts' origins, each with the root of its multiplier.
pub(super) struct Mixture(Vec<(Origin, Mat<f64>)>);

impl Mixture {
    pub fn of(members: &[Member<Origin>]) -> Self {
        Self(members.iter().map(|member| (member.origin.clone(), member.multiplier_root())).collect())
    }

    /// Σ Q X Qᵀ.
    pub fn sum(&self, reduction: &Reduction<'_>) -> Vec<Block> {
        let mut x: Vec<Block> = reduction.form.cones().iter().map(|&cone| Block::zero(cone)).collect();
        for (origin, root) in &self.0 {
            match origin {
                Origin::Vectors(transposed) => {
                    reduction.add_square(
                        small_product(Mat::transpose(transposed), root.as_ref()).as_ref(),
                        &mut x,
                    );
                }
                &Origin::Whole(index) => {
                    let block = reduction.starts.partition_point(|&start| start <= index) - 1;
                    if let Some(x) = x.get_mut(block) {
                        let first = index - reduction.starts[block];
                        let square = small_product(root.as_ref(), root.transpose());
                        packed_entries(root.nrows())
                            .for_each(|(i, j, _)| x.add(first + i, first + j, square[(i, j)]));
                    }
                }
                Origin::Sum(blocks) => x
                    .iter_mut()
                    .zip(&**blocks)
                    .for_each(|(x, block)| x.add_scaled(root[(0, 0)].powi(2), block)),
            }
        }
        x
    }
}

/// X = `share` · the mixture's sum + `shift`, not yet formed.
pub(super) struct Candidate {
    mixture: Mixture,
    share: f64,
    shift: Vec<f64>,
    pub objective: f64,
    /// b − A(X). It is empty if X was repaired.
    pub residual: Vec<f64>,
}

impl Candidate {
    pub fn matrix(&self, reduction: &Reduction<'_>) -> Vec<Block> {
        let mut x = reduction.form.pattern().blocks(&self.shift);
        x.iter_mut().zip(self.mixture.sum(reduction)).for_each(|(x, sum)| x.add_scaled(self.share, &sum));
        x
    }
}

pub(super) struct Recovery {
    /// X₀ on the pattern and its least eigenvalue, if the feasible point nearest to a multiple of I is interior.
    interior: Option<(Vec<f64>, f64)>,
}

impl Recovery {
    pub fn new(reduction: &Reduction<'_>) -> Self {
        let Reduction { form, rows, trace, starts, .. } = reduction;
        let size = trace / (starts[starts.len() - 1] + usize::from(reduction.has_spare())).max(1) as f64;
        let mut point: Vec<f64> = form.pattern().identity().iter().map(|one| size * one).collect();
        let residual =
            form.inner_products(&point).iter().zip(form.rhs()).map(|(value, rhs)| rhs - value).collect();
        axpy(1.0, &rows.least_shift(form.matrix(), residual), &mut point);
        let least_of = |block: Block| match block {
            Block::Matrix(matrix) => {
                eigenvalues(matrix.as_ref(), Threads::ONE).map_or(0.0, |values| values[0])
            }
            other => (0..other.order()).map(|i| other.get(i, i)).fold(size, f64::min),
        };
        let mut least = form.pattern().spectral_bounds(&point).0;
        if least < 0.5 * size {
            least = form.pattern().blocks(&point).into_iter().map(least_of).fold(size, f64::min);
        }
        Self { interior: (least > 1e-6 * size).then_some((point, least)) }
    }

    /// The matrix that the multipliers of a centre give.
    pub fn candidate(&self, reduction: &Reduction<'_>, members: &[Member<Origin>]) -> Candidate {
        let Reduction { form, rows, trace, .. } = reduction;
        let mut sum = Cut::zero(form.rows() + 1);
        members.iter().for_each(|member| member.cut.add_weighted(&member.multiplier(), &mut sum));
        let (misses, mass) = sum.columns.col_as_slice(0).split_at(form.rows());
        let share = trace / mass[0];
        let residual: Vec<f64> = misses.iter().map(|miss| -share * miss).collect();
        let (mixture, objective) = (Mixture::of(members), share * sum.constant[0]);
        let Some((interior, least)) = &self.interior else {
            return Candidate { mixture, share, shift: vec![0.0; form.cost().len()], objective, residual };
        };
        let mut shift = rows.least_shift(form.matrix(), residual);
        let deficit = (-form.pattern().spectral_bounds(&shift).0).max(0.0);
        let kept = least / (least + deficit);
        shift
            .iter_mut()
            .zip(interior)
            .for_each(|(shift, interior)| *shift = kept * *shift + (1.0 - kept) * interior);
        let samples: Vec<f64> = shift
            .iter()
            .zip(form.pattern().positions())
            .map(|(value, at)| value * at.multiplicity())
            .collect();
        let objective = kept * objective + dot(form.cost(), &samples);
        Candidate { mixture, share: kept * share, shift, objective, residual: Vec::new() }
    }
}
