//! An oracle's answer, and what may be wrong with it.

use faer::{Mat, MatRef};
use sdp_linalg::Threads;
use sdp_linalg::dense::eigenvalues;

use crate::papers::accpm::cut::{Cut, pack, unpack};

/// An inequality Σ yᵢBᵢ ⪯ D that the whole of a convex set satisfies.
#[derive(Clone, Debug)]
pub struct SemidefiniteCut {
    matrices: Vec<Mat<f64>>,
    bound: Mat<f64>,
}

impl SemidefiniteCut {
    /// One symmetric Bᵢ for each coordinate, and D, all of one order.
    pub fn new(matrices: Vec<Mat<f64>>, bound: Mat<f64>) -> Self {
        Self { matrices, bound }
    }

    /// The half-space `normal`ᵀy ≤ `bound`.
    pub fn linear(normal: &[f64], bound: f64) -> Self {
        Self::new(normal.iter().map(|&entry| Mat::full(1, 1, entry)).collect(), Mat::full(1, 1, bound))
    }

    /// The cut with unit norm, or what is wrong with it as an answer to `point`.
    pub(super) fn checked(&self, point: &[f64]) -> Result<Cut, String> {
        let order = self.bound.nrows();
        if self.matrices.len() != point.len() {
            return Err(format!("has {} matrices for {} coordinates", self.matrices.len(), point.len()));
        }
        let named = self.matrices.iter().enumerate().map(|(i, matrix)| (Some(i), matrix));
        for (index, matrix) in named.chain([(None, &self.bound)]) {
            if let Some(fault) = fault_of(matrix.as_ref(), order) {
                return Err(format!(
                    "has a {} that {fault}",
                    index.map_or("bound".into(), |i| format!("matrix {i}"))
                ));
            }
        }
        let rows: Vec<Vec<f64>> = self.matrices.iter().map(|matrix| pack(matrix.as_ref())).collect();
        let columns = Mat::from_fn(rows.len(), order * (order + 1) / 2, |i, k| rows[i][k]);
        let scale = Some(columns.norm_l2()).filter(|&norm| norm > 0.0).unwrap_or(1.0);
        let cut = Cut { order, columns: columns / scale, constant: pack((&self.bound / scale).as_ref()) };
        if least_slack(&cut, point) > rounding(&cut, point) {
            return Err("holds strictly at the point that it should cut off".into());
        }
        Ok(cut)
    }
}

fn fault_of(matrix: MatRef<'_, f64>, order: usize) -> Option<String> {
    if order == 0 || matrix.shape() != (order, order) {
        Some(format!("is {}×{} in a cut of order {}", matrix.nrows(), matrix.ncols(), order.max(1)))
    } else if !matrix.is_all_finite() {
        Some("holds NaN or infinity".into())
    } else {
        ((matrix - matrix.transpose()).norm_max() > 1e-9 * (1e-6 + matrix.norm_max()))
            .then(|| "is not symmetric".into())
    }
}

pub(super) fn least_slack(cut: &Cut, point: &[f64]) -> f64 {
    eigenvalues(unpack(cut.order, &cut.slack(point)).as_ref(), Threads::ONE)
        .map_or(f64::NAN, |values| values[0])
}

/// The slack up to which a cut of unit norm counts as tight at a point.
pub(super) fn rounding(cut: &Cut, point: &[f64]) -> f64 {
    1e-9 * sdp_linalg::vector::largest(point.iter().chain(&cut.constant).copied())
}
