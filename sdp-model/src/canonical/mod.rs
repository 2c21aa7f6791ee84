//! What every backend receives: the problem with independent unit rows, in two views.

mod basis;
mod blocks;
mod gram;
mod join;
mod orthonormal;
mod row_space;
mod sparse_gram;

use std::sync::OnceLock;

use faer::Par;
pub use orthonormal::Orthonormal;
pub use row_space::RowSpace;

use crate::Result;
use crate::check::{Scales, dual_ray, primal_ray};
use crate::sparse::SparseRows;
use crate::standard::{Block, Point, StandardForm};
use crate::vector::{dot, largest, norm};

/// A problem prepared for a [`Solver`](crate::Solver): its rows are independent and have unit norm,
/// and its blocks are as small as the data allow.
///
/// Newton steps are the same however the rows are mixed, so most methods want [`sparse`](Self::sparse).
/// Those that depend on the scaling take [`orthonormal`](Self::orthonormal), whose rows fill in.
#[derive(Debug)]
pub struct Canonical {
    sparse: StandardForm,
    blocks: blocks::BlockMap,
    basis: basis::RowBasis,
    /// What the source's errors are relative to.
    scales: Scales,
    contradiction: Option<Vec<f64>>,
    free_ray: Option<Vec<f64>>,
    row_space: OnceLock<RowSpace>,
    par: Par,
}

impl StandardForm {
    /// Drops dependent rows, scales the others, and splits blocks that are really block-diagonal.
    pub fn canonicalize(&self) -> Result<Canonical> {
        Canonical::new(self, Par::Seq)
    }
}

impl Canonical {
    pub(crate) fn new(source: &StandardForm, par: Par) -> Result<Self> {
        let blocks::Split { map, form, ray } = blocks::split(source, par)?;
        let basis::Reduction { basis, rows, rhs, contradiction } =
            basis::reduce(&form.rows, &form.rhs, |j| form.pattern.isometry(j), par)?;
        Ok(Self {
            sparse: StandardForm { pattern: form.pattern.clone(), cost: form.cost.clone(), rows, rhs },
            blocks: map,
            basis,
            scales: Scales::of(source),
            contradiction,
            free_ray: ray,
            row_space: OnceLock::new(),
            par,
        })
    }

    /// The view whose rows keep the sparsity that they came with. A solver's answer refers to it.
    pub fn sparse(&self) -> &StandardForm {
        &self.sparse
    }

    /// Computes the view with orthonormal rows and a unit cost orthogonal to them.
    pub fn orthonormal(&self) -> Result<Orthonormal> {
        Orthonormal::new(&self.sparse, self.par)
    }

    /// Whether a dropped row contradicts the rows that it depends on.
    #[doc(hidden)]
    pub fn is_contradictory(&self) -> bool {
        self.contradiction.is_some()
    }

    /// The trace that all feasible X share, if the rows fix it. It counts semidefinite and
    /// non-negative blocks, and the first entry of each second-order one.
    pub fn constant_trace(&self) -> Result<Option<f64>> {
        let weights = self.row_space()?.weights_of(&self.sparse, self.sparse.pattern.identity());
        Ok(weights.map(|weights| dot(&weights, &self.sparse.rhs)))
    }

    /// The y with C = Σ yᵢAᵢ, if there is one. The objective is then the same at every feasible X.
    #[doc(hidden)]
    pub fn constant_objective(&self) -> Result<Option<Vec<f64>>> {
        Ok(self.row_space()?.weights_of(&self.sparse, self.sparse.cost.clone()))
    }

    /// Moves X to the nearest point that satisfies the rows. It may leave the cone.
    pub fn project(&self, x: &mut [Block]) -> Result<()> {
        let form = &self.sparse;
        let shift = self.row_space()?.least_shift(form, form.residual(x));
        x.iter_mut().enumerate().for_each(|(block, value)| form.pattern.add_to(block, 1.0, &shift, value));
        Ok(())
    }

    /// The primal infeasibility that the final check will see, given the residual of the sparse
    /// view. It is never less than that view's own, so that a row of tiny numbers is enforced too.
    /// `scratch` spares a loop the allocation.
    #[doc(hidden)]
    pub fn primal_error(&self, residual: &[f64], scratch: &mut Vec<f64>) -> f64 {
        self.basis.source_residual(residual, scratch);
        let own_scale = 1.0 + largest(self.sparse.rhs.iter().copied());
        largest([norm(scratch) / self.scales.rhs, norm(residual) / own_scale])
    }

    /// The dual infeasibility that the final check will see, given ‖C − Σ yᵢAᵢ − Z‖.
    #[doc(hidden)]
    pub fn dual_error(&self, residual_norm: f64) -> f64 {
        residual_norm / self.scales.cost
    }

    /// Whether the y or the X of a point of the sparse view would pass the check as a ray.
    #[doc(hidden)]
    pub fn holds_ray(&self, point: &Point) -> bool {
        [dual_ray, primal_ray].iter().any(|test| test(&self.sparse, point, Par::Seq).is_some())
    }

    fn row_space(&self) -> Result<&RowSpace> {
        if let Some(space) = self.row_space.get() {
            return Ok(space);
        }
        let space = RowSpace::new(&self.sparse, self.par)?;
        Ok(self.row_space.get_or_init(|| space))
    }

    /// The point of the source problem that a point of the sparse view stands for.
    pub(crate) fn restore(&self, point: Point) -> Point {
        let y = self.basis.source_multipliers(&point.y);
        Point::new(self.blocks.restore(point.x, true), y, self.blocks.restore(point.z, false))
    }

    /// Rays of the source problem that linear algebra alone has found. They still need checking.
    pub(crate) fn evident_rays(&self, source: &StandardForm) -> Option<Point> {
        if self.contradiction.is_none() && self.free_ray.is_none() {
            return None;
        }
        let mut point = source.zero_point();
        if let Some(y) = &self.contradiction {
            point.y.clone_from(y);
        }
        if let Some(x) = &self.free_ray {
            point.x = source.pattern.compact_blocks(x);
        }
        Some(point)
    }
}

/// The rows in an orthonormal basis of the symmetric matrices, where ⟨·,·⟩ is the dot product.
fn coordinates(form: &StandardForm) -> SparseRows {
    let mut rows = SparseRows::new(form.cost.len());
    form.rows
        .iter()
        .for_each(|row| rows.push(row.iter().map(|(j, value)| (j, value * form.pattern.isometry(j)))));
    rows
}
