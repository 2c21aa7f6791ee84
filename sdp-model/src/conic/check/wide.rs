//! The measures that need double-double precision, for a point that has it.

use faer::Mat;
use sdp_linalg::Threads;
use sdp_linalg::dense::{Cholesky, Kernels};
use sdp_linalg::real::{Real, Wide, widened};
use sdp_linalg::simd::dot;
use sdp_linalg::vector::largest;

use crate::conic::form::{Block, Cone, Point, StandardForm};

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

/// At least the magnitude of the most negative eigenvalue of a block. `None` where its doubles show that.
pub(super) fn outside_cone(head: &Block, tail: &Block, cone: Cone, threads: Threads) -> Option<f64> {
    let (n, entry) = (cone.order(), |i: usize, j: usize| Wide::sum_of(head.get(i, j), tail.get(i, j)));
    match cone {
        Cone::Psd(_) => {
            let size = largest((0..n).map(|i| head.get(i, i))).max(1e-100);
            let mut shifts =
                (-32..20).map(|digits| if digits < -31 { 0.0 } else { size * 10_f64.powi(digits) });
            let is_enough = |&shift: &f64| {
                let mut shifted = Mat::from_fn(n, n, |i, j| entry(i, j) + (shift * f64::from(i == j)).into());
                Wide::factor(&mut Cholesky::new(0), shifted.as_mut(), false, threads)
            };
            Some(shifts.find(is_enough).unwrap_or(f64::INFINITY))
        }
        Cone::SecondOrder(_) => {
            let radius = (1..n).map(|i| entry(i, i) * entry(i, i)).sum::<Wide>().sqrt();
            Some(largest([(entry(0, 0) - radius).rounded().min(0.0)]))
        }
        _ => None,
    }
}
