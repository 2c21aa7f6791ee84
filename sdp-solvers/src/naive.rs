//! Dense arithmetic without shortcuts, in which the tests transcribe the papers.

use std::sync::Mutex;

use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Col, Mat};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sdp_linalg::dense::{eigenpairs, scaled_columns};
use sdp_linalg::simd::{axpy, dot};
use sdp_model::internal::methods::*;
use sdp_model::{
    Block, Canonical, Cone, Entry, Halt, Monitor, Outcome, Result, SdpaFile, Settings, Solver, StandardForm,
};

pub(crate) type Matrix = Mat<f64>;

pub(crate) fn identity(n: usize) -> Matrix {
    Mat::identity(n, n)
}

pub(crate) fn inner(a: &Matrix, b: &Matrix) -> f64 {
    (0..a.ncols()).map(|j| dot(a.col_as_slice(j), b.col_as_slice(j))).sum()
}

pub(crate) fn inverse(a: &Matrix) -> Matrix {
    a.partial_piv_lu().inverse()
}

/// Not by full pivoting: faer's returns NaN on some well-conditioned saddle-point systems.
pub(crate) fn solve(a: &Matrix, b: &Col<f64>) -> Col<f64> {
    a.partial_piv_lu().solve(b)
}

pub(crate) fn symmetric_part(a: &Matrix) -> Matrix {
    0.5 * (a + a.transpose())
}

pub(crate) fn spectrum(a: &Matrix) -> Vec<f64> {
    eigenpairs(a.as_ref()).unwrap().0
}

pub(crate) fn power(a: &Matrix, exponent: f64) -> Matrix {
    let (values, vectors) = eigenpairs(a.as_ref()).unwrap();
    scaled_columns(&values, &vectors, |value| value.powf(exponent)) * vectors.transpose()
}

/// −∞ outside the cone.
pub(crate) fn log_det(a: &Matrix) -> f64 {
    spectrum(a).iter().map(|value| value.max(0.0).ln()).sum()
}

pub(crate) fn combination(matrices: &[Matrix], weights: &Col<f64>) -> Matrix {
    let mut sum = Mat::zeros(matrices[0].nrows(), matrices[0].ncols());
    for (matrix, &weight) in matrices.iter().zip(weights.iter()) {
        (0..sum.ncols()).for_each(|j| axpy(weight, matrix.col_as_slice(j), sum.col_as_slice_mut(j)));
    }
    sum
}

/// The minimiser in (0, `most`) of a function that falls and then rises.
pub(crate) fn argmin(most: f64, f: impl Fn(f64) -> f64) -> f64 {
    let narrowed = (0..45).fold((0.0, most), |(low, high): (f64, f64), _| {
        let (left, right) = ((2.0 * low + high) / 3.0, (low + 2.0 * high) / 3.0);
        if f(left) <= f(right) { (low, right) } else { (left, high) }
    });
    narrowed.0
}

/// All the blocks in one matrix.
pub(crate) fn joined(form: &StandardForm, blocks: &[Block]) -> Matrix {
    let places: Vec<(usize, usize)> = form
        .cones()
        .iter()
        .enumerate()
        .flat_map(|(b, cone)| (0..cone.order()).map(move |i| (b, i)))
        .collect();
    Mat::from_fn(places.len(), places.len(), |p, q| {
        let ((block, i), (other, j)) = (places[p], places[q]);
        if block == other { blocks[block].get(i, j) } else { 0.0 }
    })
}

/// The same for a matrix of the dual space, given on the pattern.
pub(crate) fn from_pattern(form: &StandardForm, values: &[f64]) -> Matrix {
    joined(
        form,
        &(0..form.cones().len()).map(|block| form.pattern().block(block, values)).collect::<Vec<_>>(),
    )
}

/// min ⟨C, X⟩ subject to ⟨Aᵢ, X⟩ = bᵢ.
#[derive(Clone)]
pub(crate) struct Dense {
    pub c: Matrix,
    pub a: Vec<Matrix>,
    pub b: Col<f64>,
}

impl Dense {
    pub fn of(form: &StandardForm) -> Self {
        let row = |i: usize| {
            let mut values = vec![0.0; form.cost().len()];
            form.matrix().row(i).iter().for_each(|(index, value)| values[index] = value);
            from_pattern(form, &values)
        };
        let (c, a) = (from_pattern(form, form.cost()), (0..form.rows()).map(row).collect());
        Self { c, a, b: form.rhs().iter().copied().collect() }
    }

    pub fn apply(&self, x: &Matrix) -> Col<f64> {
        self.a.iter().map(|a| inner(a, x)).collect()
    }

    pub fn adjoint(&self, y: &Col<f64>) -> Matrix {
        combination(&self.a, y)
    }

    /// ⟨Aᵢ, L Aⱼ R⟩.
    pub fn schur(&self, left: &Matrix, right: &Matrix) -> Matrix {
        Mat::from_fn(self.a.len(), self.a.len(), |i, j| inner(&self.a[i], &(left * &self.a[j] * right)))
    }

    /// The problem in Y, for X = UᵀYU.
    pub fn rescaled(&self, u: &Matrix) -> Self {
        let rescale = |a: &Matrix| u * a * u.transpose();
        Self { c: rescale(&self.c), a: self.a.iter().map(rescale).collect(), b: self.b.clone() }
    }

    /// With one more row, which keeps the identity's objective, and with no cost.
    pub fn level_set(&self) -> Self {
        // Near the optimum, a rescaled cost lies almost in the span of the rows.
        let cost = self.free_part(&self.c);
        let cost = &cost / cost.norm_l2();
        let level = inner(&cost, &identity(self.c.nrows()));
        let a = self.a.iter().chain([&cost]).cloned().collect();
        Self { c: 0.0 * &self.c, a, b: self.b.iter().copied().chain([level]).collect() }
    }

    /// The part of a matrix that is orthogonal to the rows.
    pub fn free_part(&self, matrix: &Matrix) -> Matrix {
        let one = identity(matrix.nrows());
        matrix - self.adjoint(&solve(&self.schur(&one, &one), &self.apply(matrix)))
    }

    /// Newton's step at `x` for t ⟨C, X⟩ − ln det X on the rows, and its decrement.
    pub fn newton(&self, t: f64, x: &Matrix) -> (Matrix, f64) {
        let root = power(x, 0.5);
        let rescaled = self.rescaled(&root);
        let step = rescaled.free_part(&(identity(x.nrows()) - t * &rescaled.c));
        (symmetric_part(&(&root * &step * &root)), step.norm_l2())
    }

    /// The point of the central path that has the objective of `x`, and its t.
    pub fn centre_of(&self, x: &Matrix) -> (Matrix, f64) {
        let (level_set, mut x) = (self.level_set(), x.clone());
        for _ in 0..500 {
            let (step, decrement) = level_set.newton(0.0, &x);
            x += step / (1.0 + decrement);
            if decrement < 1e-7 {
                let cost = self.free_part(&self.c);
                return (x.clone(), inner(&cost, &inverse(&x)) / inner(&cost, &cost));
            }
        }
        panic!("no centre")
    }
}

/// One block of order n and m rows, of which the first is the trace. The identity is feasible.
pub(crate) fn problem(seed: u64, n: usize, m: usize) -> StandardForm {
    let (mut random, mut entries, mut rhs) = (SmallRng::seed_from_u64(seed), Vec::new(), vec![0.0; m]);
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        entries.push((None, Entry::new(0, i, j, random.random_range(-1.0..1.0))));
        for (row, rhs) in rhs.iter_mut().enumerate() {
            let value = if row == 0 { f64::from(i == j) } else { random.random_range(-1.0..1.0) };
            entries.push((Some(row), Entry::new(0, i, j, value)));
            *rhs += value * f64::from(i == j);
        }
    }
    StandardForm::from_entries(&[Cone::Psd(n)], rhs, entries).unwrap()
}

/// Its optimum, by the interior-point method.
pub(crate) fn optimum(form: &StandardForm) -> f64 {
    let problem = form.canonicalize().unwrap();
    let backend: crate::Backend = "ipm".parse().unwrap();
    let mut found = f64::NAN;
    with_monitor(1e-9, |monitor| {
        found = form.objective(backend.solve(&problem, monitor).unwrap().point().x())
    });
    found
}

/// Lends a monitor, which only a running solve has.
pub(crate) fn with_monitor(tolerance: f64, work: impl FnMut(&mut Monitor<'_>) + Send) {
    struct Lender<F>(Mutex<(F, bool)>);
    impl<F: FnMut(&mut Monitor<'_>) + Send> Solver for &Lender<F> {
        fn name(&self) -> String {
            "lender".into()
        }

        fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
            let (work, has_run) = &mut *self.0.lock().unwrap();
            if !std::mem::replace(has_run, true) {
                work(monitor);
            }
            Ok(Outcome::new(problem.sparse().zero_point(), Halt::Interrupted))
        }
    }
    let file = SdpaFile::read(&b"1\n1\n2\n1\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n"[..], "any").unwrap();
    let lender = Lender(Mutex::new((work, false)));
    file.solve(&lender, Settings::default().tolerance(tolerance).threads(1)).unwrap();
    assert!(lender.0.into_inner().unwrap().1);
}
