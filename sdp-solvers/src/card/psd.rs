//! A semidefinite block on the card, in the HKM direction: ΔX = μ Z⁻¹ − X − sym((ΔX̂ ΔẐ + X ΔZ) Z⁻¹).
//!
//! Unlike the processor's block, it makes no use of sparsity in Z, since a dense product costs the card next to nothing.

use faer::{Accum, Mat};
use sdp_gpu::Op::{Plain, Transposed};
use sdp_gpu::{Card, Matrix, Pattern};
use sdp_linalg::Threads;
use sdp_linalg::sparse::Position;

use crate::ipm::cones::{ConeState, DualStep, Slack, Steps, Target, View};
use crate::schur::{OuterRows, Scaling};
use crate::step::PsdStep;

/// How many matrices of its order a block holds, with its pattern counted as one.
pub(super) const MATRICES: f64 = 11.0;

/// What the Schur matrix reads.
pub(super) struct Sides {
    pub x: Matrix,
    pub z_inverse: Matrix,
}

pub(super) struct Psd {
    pattern: Pattern,
    /// The row and the v of each of the [`OuterRows`]' products, and their u as columns.
    outer_rows: Vec<(usize, Vec<f64>)>,
    outer_lefts: Matrix,
    sides: Sides,
    dx: Matrix,
    kept: Option<Matrix>,
    target: Target,
    /// The Cholesky factors L of X and of Z, and L⁻¹ for each.
    factors: [Matrix; 2],
    whiteners: [Matrix; 2],
    /// The sum ΔX̂ ΔẐ + X ΔZ of the direction so far.
    product: Matrix,
    scratch: Matrix,
    step: PsdStep,
    vectors: [Matrix; 2],
}

impl Psd {
    pub fn new(
        card: &Card,
        positions: &[Position],
        OuterRows { products }: &OuterRows,
        x: &Mat<f64>,
    ) -> Self {
        let n = x.nrows();
        let square = || Matrix::zeros(card, n, n);
        Self {
            pattern: Pattern::new(card, positions),
            outer_rows: products.iter().map(|(row, _, v)| (*row, v.clone())).collect(),
            outer_lefts: Matrix::of(card, Mat::from_fn(n, products.len(), |i, k| products[k].1[i]).as_ref()),
            sides: Sides { x: Matrix::of(card, x.as_ref()), z_inverse: square() },
            dx: square(),
            kept: None,
            target: Target::Predictor,
            factors: [square(), square()],
            whiteners: [square(), square()],
            product: square(),
            scratch: square(),
            step: PsdStep::new(n),
            vectors: [(); 2].map(|()| Matrix::zeros(card, n, 1)),
        }
    }

    /// Adds to the product X or ΔX times a step in Z.
    fn add_product(&mut self, is_of_dx: bool, DualStep { sparse, dy }: DualStep<'_>) {
        let left = if is_of_dx { &self.dx } else { &self.sides.x };
        if sparse.iter().any(|&value| value != 0.0) {
            self.pattern.scatter(sparse, &mut self.scratch);
            self.product.multiply(Accum::Add, Plain(left), Plain(&self.scratch));
        }
        if !self.outer_rows.is_empty() && !dy.is_empty() {
            let (n, rows) = (left.rows(), &self.outer_rows);
            let rights = Matrix::of(
                left.card(),
                Mat::from_fn(n, rows.len(), |i, k| -dy[rows[k].0] * rows[k].1[i]).as_ref(),
            );
            let mut images = Matrix::zeros(left.card(), n, rows.len());
            images.multiply(Accum::Replace, Plain(left), Plain(&self.outer_lefts));
            self.product.multiply(Accum::Add, Plain(&images), Transposed(&rights));
        }
    }

    /// Computes ΔX from the product, and samples it.
    fn form_direction(&mut self, samples: &mut [f64]) {
        let Self { sides: Sides { x, z_inverse }, dx, product, scratch, target, .. } = self;
        scratch.multiply(Accum::Replace, Plain(product), Plain(z_inverse));
        dx.set_sum((-0.5, scratch), (-0.5, Transposed(scratch)));
        scratch.set_sum((target.mu(), z_inverse), (-target.weight_of_x(), Plain(x)));
        dx.add(1.0, scratch);
        self.pattern.sample(dx, samples);
    }
}

impl ConeState for Psd {
    fn save(&self, part: usize, out: &mut Mat<f64>) {
        if part == 0 { self.sides.x.copy_to(out.as_mut()) } else { out.fill(0.0) }
    }

    fn view(&self) -> Option<View<'_>> {
        None
    }

    fn try_steps(&mut self, steps: Steps, slack: Slack<'_>, _: Threads) -> (bool, bool) {
        let [of_x, of_z] = &mut self.factors;
        of_x.set_sum((1.0, &self.sides.x), (steps.primal, Plain(&self.dx)));
        self.pattern
            .scatter(&(0..slack.z.len()).map(|k| slack.after(steps.dual, k)).collect::<Vec<_>>(), of_z);
        (of_x.factor(), of_z.factor())
    }

    fn advance(&mut self, step: f64, samples: &mut [f64], _: Threads) {
        self.sides.x.add(step, &self.dx);
        self.pattern.sample(&self.sides.x, samples);
    }

    fn rescale(&mut self, _: &[f64], _: Threads) {
        for (whitener, factor) in self.whiteners.iter_mut().zip(&self.factors) {
            whitener.clear();
            whitener.raise_diagonal(0.0, 1.0);
            whitener.divide(Plain(factor));
        }
        self.scratch.multiply(Accum::Replace, Transposed(&self.whiteners[1]), Plain(&self.whiteners[1]));
        self.sides.z_inverse.set_sum((0.5, &self.scratch), (0.5, Transposed(&self.scratch)));
    }

    fn scaling(&self) -> Scaling<'_> {
        Scaling::Resident(&self.sides)
    }

    fn aim(&mut self, target: Target, last: DualStep<'_>, residual: &[f64], samples: &mut [f64], _: Threads) {
        self.target = target;
        self.product.clear();
        if target.is_corrector() {
            self.add_product(true, last);
        }
        self.add_product(false, DualStep { sparse: residual, dy: &[] });
        self.form_direction(samples);
    }

    fn complete(&mut self, shift: DualStep<'_>, samples: &mut [f64], _: Threads) {
        self.add_product(false, shift);
        self.form_direction(samples);
    }

    fn propose(&mut self, shift: DualStep<'_>, samples: &mut [f64], _: Threads) {
        self.product.clear();
        self.add_product(false, shift);
        let Self { sides, product, scratch, .. } = self;
        scratch.multiply(Accum::Replace, Plain(product), Plain(&sides.z_inverse));
        product.set_sum((-0.5, scratch), (-0.5, Transposed(scratch)));
        self.pattern.sample(product, samples);
    }

    fn accept(&mut self, weight: f64, _: Threads) {
        self.dx.add(weight, &self.product);
    }

    fn keep(&mut self) {
        let (dx, n) = (&self.dx, self.dx.rows());
        self.kept.get_or_insert_with(|| Matrix::zeros(dx.card(), n, n)).set_sum((1.0, dx), (0.0, Plain(dx)));
    }

    fn add_kept(&mut self, weight: f64, _: &[f64], _: Threads) {
        self.dx.add(weight, self.kept.as_ref().expect("a direction was kept"));
    }

    fn steps_to_boundary(&mut self, slack: Slack<'_>, limits: Steps, accuracy: f64, _: Threads) -> Steps {
        let Self { pattern, dx, whiteners, scratch: dz, step, vectors: [a, b], .. } = self;
        pattern.scatter(slack.dz, dz);
        let mut reach = |whitener: &Matrix, direction: &Matrix, limit: f64| {
            let mut whitened = |vector: &[f64], out: &mut [f64]| {
                a.write(vector);
                b.multiply(Accum::Replace, Transposed(whitener), Plain(a));
                a.multiply(Accum::Replace, Transposed(direction), Plain(b));
                b.multiply(Accum::Replace, Plain(whitener), Plain(a));
                b.read(out);
            };
            step.estimate_by(&mut whitened, limit, accuracy)
        };
        Steps { primal: reach(&whiteners[0], dx, limits.primal), dual: reach(&whiteners[1], dz, limits.dual) }
    }
}
