//! A cheap cone with every entry of every small block as an unknown of its own, and a method's iterates to hold beside it.

use std::ops::ControlFlow;

use faer::{Col, Mat};
use sdp_linalg::Threads;
use sdp_model::{Halt, StandardForm};

use super::basis::multiple_of_identity;
use super::{Basis, Method, path};
use crate::naive::{
    Dense, Matrix, argmin, combination, inner, joined, log_det, power, solve, spectrum, with_monitor,
};

/// Each X from the identity on, and the bound that the method went by, until the gap is below `gap`.
pub(crate) fn iterates(form: &StandardForm, method: &dyn Method, gap: f64) -> Vec<(Matrix, f64)> {
    let mut seen = Vec::new();
    with_monitor(gap, |monitor| {
        let basis = Basis::new(multiple_of_identity(form.cones(), 1.0), Threads::ONE).unwrap();
        let end = path::follow(form, basis, method, monitor, &mut |state, _| {
            let bound = state.dual.map_or(f64::NEG_INFINITY, |dual| dual.1);
            seen.push((joined(form, &state.basis.x), bound));
            ControlFlow::Continue(state.primal - bound <= gap)
        });
        assert_eq!(end.unwrap().halt, Halt::Finished);
    });
    seen
}

/// All sets of k out of n.
pub(crate) fn subsets(n: usize, k: usize) -> Vec<Vec<usize>> {
    let chosen = (0_usize..1 << n).filter(|bits| bits.count_ones() as usize == k);
    chosen.map(|bits| (0..n).filter(|i| bits >> i & 1 == 1).collect()).collect()
}

/// The v with B(v) = Σ vₖBₖ ⪰ 0, and the barrier −`weight` · log det B(v).
pub(crate) struct Explicit {
    /// The entry of Ψ(v) that each unknown adds to, and its share among those that do.
    places: Vec<(usize, usize)>,
    shares: Vec<f64>,
    psi: Vec<Matrix>,
    b: Vec<Matrix>,
    weight: f64,
}

fn unit(n: usize, i: usize, j: usize) -> Matrix {
    Mat::from_fn(n, n, |p, q| f64::from((p, q) == (i, j) || (p, q) == (j, i)))
}

impl Explicit {
    fn new(n: usize, unknowns: Vec<((usize, usize), Matrix)>, weight: f64) -> Self {
        let (places, b): (Vec<_>, Vec<_>) = unknowns.into_iter().unzip();
        let shares =
            places.iter().map(|own| 1.0 / places.iter().filter(|&other| other == own).count() as f64);
        Self {
            shares: shares.collect(),
            psi: places.iter().map(|&(i, j)| unit(n, i, j)).collect(),
            places,
            b,
            weight,
        }
    }

    /// A semidefinite block on each set.
    pub fn semidefinite(n: usize, sets: &[Vec<usize>]) -> Self {
        let (size, mut start, mut unknowns) = (sets.iter().map(Vec::len).sum(), 0, Vec::new());
        for set in sets {
            for (i, j) in (0..set.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                unknowns.push(((set[i], set[j]), unit(size, start + i, start + j)));
            }
            start += set.len();
        }
        Self::new(n, unknowns, 1.0)
    }

    /// a ± b ≥ 0 and c ± b ≥ 0 for each pair.
    pub fn dominant(n: usize) -> Self {
        let mut unknowns = Vec::new();
        for (k, pair) in subsets(n, 2).iter().enumerate() {
            let [p, q, r, s] = [0, 1, 2, 3].map(|i| unit(2 * n * (n - 1), 4 * k + i, 4 * k + i));
            let (i, j) = (pair[0], pair[1]);
            unknowns.extend([((i, i), &p + &q), ((j, j), &r + &s), ((j, i), p - q + r - s)]);
        }
        Self::new(n, unknowns, 0.5)
    }

    pub fn psi(&self, v: &Col<f64>) -> Matrix {
        combination(&self.psi, v)
    }

    /// Ψ†.
    pub fn split(&self, matrix: &Matrix) -> Col<f64> {
        self.places.iter().zip(&self.shares).map(|(&place, share)| share * matrix[place]).collect()
    }

    pub fn boundary(&self, v: &Col<f64>, direction: &Col<f64>) -> f64 {
        let root = power(&combination(&self.b, v), -0.5);
        1.0 / (-spectrum(&(&root * combination(&self.b, direction) * &root))[0]).max(1e-3)
    }

    /// Newton's direction for t ⟨C, Ψ(v)⟩ plus the barrier on the rows, and its decrement.
    pub fn newton(&self, problem: &Dense, t: f64, v: &Col<f64>) -> (Col<f64>, f64) {
        let (count, root) = (self.b.len(), power(&combination(&self.b, v), -0.5));
        let halves: Vec<Matrix> = self.b.iter().map(|b| &root * b * &root).collect();
        let entry = |i: usize, j: usize| match (i.min(j), i.max(j)) {
            (i, j) if j < count => self.weight * inner(&halves[i], &halves[j]),
            (i, j) if i < count => inner(&self.psi[i], &problem.a[j - count]),
            _ => 0.0,
        };
        let descent: Col<f64> = (0..count)
            .map(|k| {
                self.weight * halves[k].diagonal().column_vector().sum() - t * inner(&problem.c, &self.psi[k])
            })
            .collect();
        let right: Col<f64> = descent.iter().copied().chain(problem.a.iter().map(|_| 0.0)).collect();
        let step =
            solve(&Mat::from_fn(right.nrows(), right.nrows(), entry), &right).subrows(0, count).to_owned();
        let decrement = self.weight.sqrt() * combination(&halves, &step).norm_l2();
        (step, decrement)
    }

    /// The best point along that direction.
    pub fn newton_step(&self, problem: &Dense, t: f64, v: &Col<f64>) -> Col<f64> {
        let step = self.newton(problem, t, v).0;
        let slope = t * inner(&problem.c, &self.psi(&step));
        let (here, change) = (combination(&self.b, v), combination(&self.b, &step));
        let value = |s: f64| s * slope - self.weight * log_det(&(&here + s * &change));
        v + argmin(self.boundary(v, &step), value) * &step
    }

    /// Such steps, while the decrement is above `limit`.
    pub fn centre(&self, problem: &Dense, t: f64, mut v: Col<f64>, limit: f64) -> Col<f64> {
        for _ in 0..100 {
            if self.newton(problem, t, &v).1 <= limit {
                return v;
            }
            v = self.newton_step(problem, t, &v);
        }
        panic!("no centre for t = {t}")
    }
}
