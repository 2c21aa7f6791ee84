//! The measures that need double-double precision, for a point that has it.

use sdp_linalg::real::{Real, Wide, widened};
use sdp_linalg::simd::dot;

use crate::conic::form::{Point, StandardForm};

/// A point on the pattern.
pub(crate) struct WidePoint {
    pub(super) x: Vec<Wide>,
    y: Vec<Wide>,
    pub(super) z: Vec<Wide>,
}

impl WidePoint {
    pub fn of(form: &StandardForm, point: &Point) -> Option<Self> {
        let tail = point.tail.as_deref()?;
        let sums = |part: &dyn Fn(&Point) -> Vec<f64>| {
            part(point).into_iter().zip(part(tail)).map(|(head, tail)| Wide::sum_of(head, tail)).collect()
        };
        Some(Self {
            x: sums(&|part| form.pattern.sample(&part.x)),
            y: sums(&|part| part.y.clone()),
            z: sums(&|part| form.pattern.entries(&part.z)),
        })
    }

    /// The doubles on the pattern, as they are.
    pub(super) fn exactly(x: &[f64], y: &[f64], z: &[f64]) -> Self {
        Self { x: widened(x), y: widened(y), z: widened(z) }
    }

    /// ⟨C, X⟩ and bᵀy.
    pub fn objectives(&self, form: &StandardForm) -> [Wide; 2] {
        [dot(&widened(&form.cost), &self.x), dot(&widened(&form.rhs), &self.y)]
    }

    /// b − A(X) and C − Aᵀy − Z.
    pub(super) fn residuals(&self, form: &StandardForm) -> [Vec<f64>; 2] {
        let primal = form.rows.iter().zip(&form.rhs).map(|(row, &rhs)| Wide::from(rhs) - row.dot(&self.x));
        let mut dual: Vec<Wide> = form.cost.iter().zip(&self.z).map(|(&c, &z)| Wide::from(c) - z).collect();
        form.rows.add_transposed(-1.0, &self.y, &mut dual);
        [primal.collect(), dual].map(|residual: Vec<Wide>| Wide::all_rounded(&residual).into_owned())
    }
}
