//! What every backend receives: the problem with independent unit rows, in two views.

mod basis;
mod blocks;
mod gram;
mod orthonormal;

use std::sync::OnceLock;

use faer::Par;
pub use orthonormal::Orthonormal;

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
    gram: OnceLock<gram::Gram>,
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
            gram: OnceLock::new(),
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
    pub fn is_contradictory(&self) -> bool {
        self.contradiction.is_some()
    }

    /// The trace that all feasible X share, if the rows fix it. It counts semidefinite and
    /// non-negative blocks, and the first entry of each second-order one.
    pub fn constant_trace(&self) -> Result<Option<f64>> {
        let form = &self.sparse;
        let mut rest = vec![0.0; form.cost.len()];
        for (block, cone) in form.cones().iter().enumerate() {
            for index in form.pattern.range(block) {
                let (row, col) = form.pattern.positions()[index].at();
                rest[index] = f64::from(cone.identity_at(row, col));
            }
        }
        Ok(self.in_span(rest)?.map(|weights| dot(&weights, &form.rhs)))
    }

    /// The y with C = Σ yᵢAᵢ, if there is one. The objective is then the same at every feasible X.
    pub fn constant_objective(&self) -> Result<Option<Vec<f64>>> {
        self.in_span(self.sparse.cost.clone())
    }

    /// The weights that combine the rows into a matrix on the pattern, if any do.
    fn in_span(&self, mut rest: Vec<f64>) -> Result<Option<Vec<f64>>> {
        let (form, size) = (&self.sparse, largest(rest.iter().copied()));
        let mut total = vec![0.0; form.rows()];
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            let mut weights = form.inner_products(&rest);
            self.gram()?.solve(&mut weights);
            form.rows.add_transposed(-1.0, &weights, &mut rest);
            total.iter_mut().zip(weights).for_each(|(total, weight)| *total += weight);
        }
        Ok((largest(rest) <= 1e-10 * size).then_some(total))
    }

    /// Moves X to the nearest point that satisfies the rows. It may leave the cone.
    pub fn project(&self, x: &mut [Block]) -> Result<()> {
        let form = &self.sparse;
        let mut weights = form.residual(x);
        self.gram()?.solve(&mut weights);
        let mut shift = vec![0.0; form.cost.len()];
        form.rows.add_transposed(1.0, &weights, &mut shift);
        x.iter_mut().enumerate().for_each(|(block, value)| form.pattern.add_to(block, 1.0, &shift, value));
        Ok(())
    }

    /// The primal infeasibility that the final check will see, given the residual of the sparse
    /// view. It is never less than that view's own, so that a row of tiny numbers is enforced too.
    /// `scratch` spares a loop the allocation.
    pub fn primal_error(&self, residual: &[f64], scratch: &mut Vec<f64>) -> f64 {
        self.basis.source_residual(residual, scratch);
        let own_scale = 1.0 + largest(self.sparse.rhs.iter().copied());
        largest([norm(scratch) / self.scales.rhs, norm(residual) / own_scale])
    }

    /// The dual infeasibility that the final check will see, given ‖C − Σ yᵢAᵢ − Z‖.
    pub fn dual_error(&self, residual_norm: f64) -> f64 {
        residual_norm / self.scales.cost
    }

    /// Whether the y or the X of a point of the sparse view would pass the check as a ray.
    pub fn holds_ray(&self, point: &Point) -> bool {
        [dual_ray, primal_ray].iter().any(|test| test(&self.sparse, point, Par::Seq).is_some())
    }

    fn gram(&self) -> Result<&gram::Gram> {
        if let Some(gram) = self.gram.get() {
            return Ok(gram);
        }
        let gram = gram::Gram::new(&coordinates(&self.sparse), self.par)?;
        Ok(self.gram.get_or_init(|| gram))
    }

    /// The point of the source problem that a point of the sparse view stands for.
    pub(crate) fn restore(&self, point: Point) -> Point {
        let y = self.basis.source_multipliers(&point.y);
        Point::new(self.blocks.restore(point.x), y, self.blocks.restore(point.z))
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
            point.x = source.pattern.blocks(x);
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
