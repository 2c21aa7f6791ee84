//! Forming X, which happens only at the end.

use sdp_model::internal::methods::*;
use sdp_model::{Block, Iteration, Point};

use super::barrier::Barrier;
use sdp_linalg::simd::{axpy, dot};
use sdp_linalg::vector::{largest, magnitude};
use sdp_model::internal::Plain;

/// A Newton direction whose X is positive definite, and so bounds the optimum.
#[derive(Clone)]
pub(super) struct Witness {
    pub y: Vec<f64>,
    pub direction: Vec<f64>,
    pub t: f64,
    pub bound: f64,
}

/// A primal point, with the y that gives it the smallest error.
pub(super) struct Formed {
    pub x: Vec<Block>,
    pub y: Vec<f64>,
    pub error: f64,
}

impl Formed {
    pub fn into_point(self, plain: &Plain<'_>) -> Point {
        let z = plain.form().slack(&self.y);
        Point::new(self.x, self.y, z)
    }
}

impl Witness {
    /// Forms X, and refines the direction while X misses the rows by more than `tolerance` allows.
    pub fn form(self, barrier: &mut Barrier<'_>, plain: &Plain<'_>, tolerance: f64) -> Option<Formed> {
        const MOST_ROUNDS: usize = 4;
        let (latest, mut best) = (barrier.y.clone(), None::<Formed>);
        let mut parts = vec![self.direction];
        for round in 0..MOST_ROUNDS {
            let Some(mut x) = barrier.primal(&self.y, &parts, self.t) else { break };
            let samples = barrier.form.pattern().sample(&x);
            let residual: Vec<f64> = barrier
                .form
                .matrix()
                .iter()
                .zip(&barrier.rhs)
                .map(|(row, b)| b - row.dot(&samples))
                .collect();
            // The penalised problem has another pattern, but its extra entry has no cost.
            let primal = dot(barrier.form.cost(), &samples);
            let error_with = |y: &[f64]| measure(plain, y, primal, &residual).worst_error();
            let y = if error_with(&latest) <= error_with(&self.y) { &latest } else { &self.y };
            let error = error_with(y);
            if best.as_ref().is_some_and(|best| best.error <= error) {
                break;
            }
            x.truncate(plain.form().cones().len());
            best = Some(Formed { x, y: y[..plain.form().rows()].to_vec(), error });
            barrier.y.clone_from(&self.y);
            if error <= tolerance
                || (round == 0 && barrier.refactor().and_then(|()| barrier.linearize()).is_none())
            {
                break;
            }
            parts.resize(2, vec![0.0; residual.len()]);
            axpy(self.t, &barrier.solve(&residual), &mut parts[1]);
        }
        barrier.y = latest;
        best
    }
}

/// The errors of X, given by its objective and its residual, beside a y that may end with the infeasibility r.
fn measure(plain: &Plain<'_>, y: &[f64], primal: f64, residual: &[f64]) -> Iteration {
    let (form, m) = (plain.form(), plain.form().rows());
    let dual = dot(form.rhs(), &y[..m]);
    let mut measures = plain.measure(primal, dual, &residual[..m], y.get(m).copied().unwrap_or(0.0));
    let complementarity = primal - dual + dot(&y[..m], &residual[..m]);
    measures.gap = plain.gap(
        primal,
        dual,
        largest([primal - dual, complementarity, magnitude(&y[..m], &residual[..m])]),
    );
    measures
}
