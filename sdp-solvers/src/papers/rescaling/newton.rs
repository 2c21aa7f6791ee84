//! Newton's equations at the identity.
//!
//! There the inverse Hessian of a cheap cone's barrier, seen through Ψ, keeps a matrix within each part of the
//! indices, and multiplies the rest by w. So the Newton matrix is w·M(X) + (1 − w)·Σ M(Xₚ), where M(X) is the sparse
//! Schur matrix ⟨Aᵢ, X Aⱼ X⟩ and Xₚ is the share of X that comes from part p of the basis. For parts of one index the
//! sum is DDᵀ, where row i of D is diag(U Aᵢ Uᵀ). No small block is needed.

use faer::{Accum, Mat};
use sdp_linalg::Threads;
use sdp_linalg::dense::{Cholesky, outer_square, solve_lower, solve_lower_transposed, symmetric_product};
use sdp_linalg::simd::{axpy, vectorized};
use sdp_model::internal::methods::*;
use sdp_model::{Block, Result, StandardForm};

use super::basis::{Basis, for_order, pieces};
use super::cheap::{Cheap, Cover};
use super::scaled::{Part, Scaled};
use crate::schur::{Scaling, Schur};

/// The directions at one point.
pub(crate) struct Directions {
    /// The cost less its projection onto the rows, rescaled. Its negative is the affine-scaling direction.
    pub cost: Scaled,
    /// R = I − U(ηC − Aᵀy)Uᵀ. Each block of the centring step is its principal submatrix, and the
    /// step keeps the objective and undoes any drift from the rows.
    pub centring: Scaled,
    /// That step's length in the undivided barrier's norm. For one block, it is the Newton decrement on the level set.
    pub decrement: f64,
    /// η, the multiplier of the objective. On the central path it is the path's parameter.
    pub eta: f64,
    /// The dual point, whose rescaled slack is (I − R)/η.
    pub y: Vec<f64>,
}

pub(crate) struct Newton<'a> {
    pub form: &'a StandardForm,
    schur: Schur,
    cholesky: Cholesky,
    /// The multipliers of the last projection of the cost. Starting from them keeps the digits that
    /// the rescaled cost, which is huge in the span of the rows, would cancel.
    shadow: Vec<f64>,
    threads: Threads,
}

impl<'a> Newton<'a> {
    pub fn new(form: &'a StandardForm, threads: Threads) -> Result<Self> {
        Ok(Self {
            form,
            schur: Schur::new(form, threads)?,
            cholesky: Cholesky::new(form.rows()),
            shadow: vec![0.0; form.rows()],
            threads,
        })
    }

    pub fn directions(&mut self, basis: &Basis, cone: &Cheap) -> Option<Directions> {
        self.factor(basis, cone.covers())?;
        let form = self.form;
        let rough = self.slack(basis, &self.shadow, form.cost().to_vec());
        let correction = self.solve(basis.measure(form, &cone.damped(rough.clone())));
        axpy(1.0, &correction, &mut self.shadow);
        let cost = rough.plus(1.0, &self.less_rows(basis, &correction));

        let centre = self.solve(
            form.rhs().iter().zip(form.residual(&basis.x)).map(|(b, drift)| b - 2.0 * drift).collect(),
        );
        let (free, damped) = (self.less_rows(basis, &centre).shifted(1.0, 1.0), cone.damped(cost.clone()));
        let eta = damped.dot(&free) / damped.dot(&cost);
        let y = self.shadow.iter().zip(centre).map(|(shadow, centre)| shadow - centre / eta).collect();
        let centring = free.plus(-eta, &cost);
        eta.is_finite().then(|| Directions { decrement: cone.norm(&centring), centring, cost, eta, y })
    }

    /// −Aᵀy, rescaled.
    pub fn less_rows(&self, basis: &Basis, y: &[f64]) -> Scaled {
        self.slack(basis, y, vec![0.0; self.form.cost().len()])
    }

    fn slack(&self, basis: &Basis, y: &[f64], mut cost: Vec<f64>) -> Scaled {
        self.form.matrix().add_transposed(-1.0, y, &mut cost);
        basis.scale(self.form, &cost)
    }

    fn factor(&mut self, basis: &Basis, covers: &[Cover]) -> Option<()> {
        // A weight goes into one side of the Kronecker product.
        let weigh = |(block, cover): (&Block, &Cover)| match block {
            Block::Matrix(x) => Part::Matrix(x * cover.overlap()),
            Block::Vector(x) => Part::Diagonal(x.iter().map(|x| x * x).collect()),
            _ => unreachable!("the problem has been lowered"),
        };
        let weighted: Vec<Part> = basis.x.iter().zip(covers).map(weigh).collect();
        let scaling = |block: usize| match &basis.x[block] {
            Block::Matrix(x) => Scaling::Kronecker(weighted[block].matrix(), x),
            _ => Scaling::Diagonal(weighted[block].diagonal(), None),
        };
        let diagonals = self.weighted_diagonals(basis, covers);
        [0.0, 1e-14, 1e-11, 1e-8].into_iter().find_map(|regularization| {
            self.schur.assemble(scaling, self.threads);
            self.add_larger_parts(basis, covers);
            let mut lower = self.schur.lower_mut();
            outer_square(lower.as_mut(), Accum::Add, diagonals.transpose(), self.threads);
            (0..lower.nrows()).for_each(|i| lower[(i, i)] *= 1.0 + regularization);
            self.cholesky.factor_in_time(lower, self.threads).then_some(())
        })
    }

    /// Adds (1 − w)·M(Xₚ) for the blocks whose parts are not single indices.
    fn add_larger_parts(&mut self, basis: &Basis, covers: &[Cover]) {
        for part in 0.. {
            let share = |(u, cover): (&Part, &Cover)| {
                let range =
                    cover.part(part).filter(|_| cover.overlap() < 1.0 && !cover.has_single_indices())?;
                let rows = u.matrix().subrows(range.start, range.len());
                let mut share =
                    symmetric_product(rows.transpose(), rows, for_order(self.threads, cover.order()));
                share *= faer::Scale((1.0 - cover.overlap()).sqrt());
                Some(share)
            };
            let shares: Vec<Option<Mat<f64>>> = basis.parts.iter().zip(covers).map(share).collect();
            if shares.iter().all(Option::is_none) {
                return;
            }
            self.schur.add(|block| shares[block].as_ref().map(|x| Scaling::Kronecker(x, x)), self.threads);
        }
    }

    /// √(1 − w)·Dᵀ, with a row for each index of the blocks whose parts are single indices.
    fn weighted_diagonals(&self, basis: &Basis, covers: &[Cover]) -> Mat<f64> {
        let (mut starts, mut height) = (Vec::new(), 0);
        for cover in covers {
            let is_damped = cover.overlap() < 1.0 && cover.has_single_indices();
            starts.push(is_damped.then_some(height));
            height += if is_damped { cover.order() } else { 0 };
        }
        let mut diagonals = Mat::zeros(height, self.form.rows());
        for (i, &row) in self.schur.order().iter().enumerate().filter(|_| height > 0) {
            for (block, entries) in pieces(self.form, row) {
                let Some(start) = starts[block] else { continue };
                let (u, weight) = (basis.parts[block].matrix(), (1.0 - covers[block].overlap()).sqrt());
                let out = &mut diagonals.col_as_slice_mut(i)[start..];
                vectorized(
                    #[inline(always)]
                    || {
                        for ((p, q), value) in entries {
                            let factor = weight * value * if p == q { 1.0 } else { 2.0 };
                            for ((out, a), b) in out.iter_mut().zip(u.col_as_slice(p)).zip(u.col_as_slice(q))
                            {
                                *out += factor * a * b;
                            }
                        }
                    },
                );
            }
        }
        diagonals
    }

    /// With the Newton matrix of the last [`directions`](Self::directions).
    pub fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        let mut permuted: Vec<f64> = self.schur.order().iter().map(|&i| values[i]).collect();
        solve_lower(self.schur.lower(), &mut permuted);
        solve_lower_transposed(self.schur.lower(), &mut permuted);
        self.schur.order().iter().zip(permuted).for_each(|(&i, value)| values[i] = value);
        values
    }
}
