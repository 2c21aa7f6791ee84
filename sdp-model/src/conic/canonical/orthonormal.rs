//! The view of a problem that meets Assumption 4.1 of Roig-Solvas and Sznaier, *A globally convergent
//! LP and SOCP-based algorithm for semidefinite programming*: orthonormal Aᵢ, and a C of unit norm
//! orthogonal to them.

use faer::{Mat, MatMut};
use sdp_linalg::Threads;
use sdp_linalg::dense::{divide_lower, divide_upper, thin_qr};
use sdp_linalg::gram::clusters;

use crate::Result;
use crate::conic::form::{Point, StandardForm};
use sdp_linalg::memory::ensure_room;
use sdp_linalg::sparse::SparseRows;
use sdp_linalg::vector::dot;

/// A projected C this much shorter than the original is rounding error: the objective is constant.
const VANISHED: f64 = 1e-13;

/// A problem with orthonormal rows and a unit cost orthogonal to them (or no cost at all).
///
/// On its feasible set, the source's objective is `scale() · value + offset()`.
#[derive(Clone, Debug)]
pub struct Orthonormal {
    form: StandardForm,
    scale: f64,
    /// ⟨C, Qᵢ⟩ for each orthonormal row Qᵢ.
    shadow: Vec<f64>,
    /// For each cluster of rows, its members and the R of Aᵀ = QR.
    triangles: Vec<(Vec<usize>, Mat<f64>)>,
}

impl Orthonormal {
    /// Orthogonalises independent unit rows. Reflections keep full accuracy however close the rows are.
    pub(super) fn new(source: &StandardForm, threads: Threads) -> Result<Self> {
        let pattern = &source.pattern;
        let all: Vec<usize> = (0..source.rows()).collect();
        let mut rhs = source.rhs.clone();
        let mut filled: Vec<Option<Vec<(usize, f64)>>> = vec![None; source.rows()];
        let mut triangles = Vec::new();
        for cluster in clusters(&coordinates(source), &all) {
            let (count, width) = (cluster.members.len(), cluster.columns.len());
            ensure_room(6.0 * count as f64 * width as f64, || {
                format!("orthogonalising {count} linked constraints")
            })?;
            let (q, r) = thin_qr(cluster.dense(), threads);
            solve_on(&cluster.members, &mut rhs, |b| divide_lower(r.transpose(), b, threads));
            for (k, &i) in cluster.members.iter().enumerate() {
                let entries =
                    cluster.columns.iter().zip(q.col_as_slice(k)).filter(|(_, value)| **value != 0.0);
                filled[i] = Some(entries.map(|(&j, value)| (j, value / pattern.isometry(j))).collect());
            }
            triangles.push((cluster.members, r));
        }
        let mut rows = SparseRows::new(source.cost.len());
        for (row, filled) in source.rows.iter().zip(filled) {
            match filled {
                Some(entries) => rows.push(entries),
                None => rows.push(row.iter()),
            }
        }

        let mut form = source.with_rows(rows, rhs);
        let mut shadow = vec![0.0; form.rows()];
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            let step = form.inner_products(&form.cost);
            form.rows.add_transposed(-1.0, &step, &mut form.cost);
            shadow.iter_mut().zip(step).for_each(|(total, step)| *total += step);
        }
        let scale =
            Some(form.cost_norm()).filter(|&norm| norm > VANISHED * source.cost_norm()).unwrap_or(0.0);
        form.cost.iter_mut().for_each(|c| *c = if scale > 0.0 { *c / scale } else { 0.0 });
        Ok(Self { form, scale, shadow, triangles })
    }

    /// The problem itself.
    pub fn form(&self) -> &StandardForm {
        &self.form
    }

    /// The norm of the projected cost. It is zero when the objective is constant.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// The part of the objective that the constraints fix.
    pub fn offset(&self) -> f64 {
        dot(&self.shadow, &self.form.rhs)
    }

    /// The point of the sparse view that a point of this one stands for.
    pub fn restore(&self, mut point: Point) -> Point {
        point.y.iter_mut().zip(&self.shadow).for_each(|(y, shadow)| *y = self.scale * *y + shadow);
        point.z.iter_mut().for_each(|block| block.scale(self.scale));
        self.restore_ray(point)
    }

    /// Like `restore`, for a point whose y and Z are a ray, so that C is left out.
    pub(crate) fn restore_ray(&self, mut point: Point) -> Point {
        for (members, r) in &self.triangles {
            solve_on(members, &mut point.y, |y| divide_upper(r.as_ref(), y, Threads::ONE));
        }
        point
    }
}

/// Applies `solve` to the entries of `values` at `members`.
fn solve_on(members: &[usize], values: &mut [f64], solve: impl FnOnce(MatMut<'_, f64>)) {
    let mut own = Mat::from_fn(members.len(), 1, |k, _| values[members[k]]);
    solve(own.as_mut());
    members.iter().enumerate().for_each(|(k, &i)| values[i] = own[(k, 0)]);
}

/// The rows in an orthonormal basis of the symmetric matrices, where ⟨·,·⟩ is the dot product.
fn coordinates(form: &StandardForm) -> SparseRows {
    let mut rows = SparseRows::new(form.cost.len());
    form.rows
        .iter()
        .for_each(|row| rows.push(row.iter().map(|(j, value)| (j, value * form.pattern.isometry(j)))));
    rows
}
