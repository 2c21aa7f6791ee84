//! Anderson's acceleration of the map v ↦ v + α g(v), with a safeguard.
//!
//! It finds the combination of the last few changes in g that cancels most of g, and takes the same combination of
//! the changes in the map's value from that value. Changes need few digits, so they are kept in single precision.

use faer::Mat;
use sdp_linalg::Threads;
use sdp_linalg::dense::{Cholesky, solve_lower, solve_lower_transposed};
use sdp_linalg::simd::{axpy, vectorized};
use sdp_linalg::vector::fast_dot;

/// How many changes are kept. More take fewer steps, and each costs two passes over v.
pub(super) const MEMORY: usize = 12;

/// α. Any value below 2 converges.
pub(super) const RELAXATION: f64 = 1.7;

/// Slow modes change too little in one step to be seen. So in a long run, the map that is accelerated is a *stride* of several steps.
const STEPS_FOR_EACH_OF_A_STRIDE: usize = 300;
const LONGEST_STRIDE: usize = 4;

/// An accelerated step is taken back if the residual grows by more than this factor.
const MOST_GROWTH: f64 = 1.5;

/// The share by which the normal equations' diagonal grows. It is a little above the changes' rounding.
const REGULARIZATION: f64 = 1e-6;

/// Vectors are cut into strips that stay in the cache, and that threads share.
const STRIP: usize = 2048;

struct Strip {
    /// The last g, and the last value of the map.
    g: Vec<f64>,
    value: Vec<f64>,
    /// Their changes, one after the other.
    g_changes: Vec<f32>,
    value_changes: Vec<f32>,
    /// The inner products of each change in g with the newest and with g.
    products: [[f64; 2]; MEMORY],
}

pub(super) struct Anderson {
    strips: Vec<Strip>,
    gram: Mat<f64>,
    /// The strides since the memory was emptied.
    count: usize,
    /// The least residual of a stride since then, if the last stride was accelerated.
    record: Option<f64>,
    /// The steps in a stride, how many of them have been taken, and v before them.
    stride: usize,
    taken: usize,
    start: Vec<f64>,
}

impl Anderson {
    pub fn new(length: usize) -> Self {
        let strip = |start: usize| {
            let length = STRIP.min(length - start);
            let (vector, changes) = (|| vec![0.0; length], || vec![0.0; MEMORY * length]);
            Strip {
                g: vector(),
                value: vector(),
                g_changes: changes(),
                value_changes: changes(),
                products: [[0.0; 2]; MEMORY],
            }
        };
        let strips = (0..length).step_by(STRIP).map(strip).collect();
        Self {
            strips,
            gram: Mat::zeros(MEMORY, MEMORY),
            count: 0,
            record: None,
            stride: 1,
            taken: 0,
            start: vec![0.0; length],
        }
    }

    pub fn forget(&mut self) {
        (self.count, self.record, self.taken) = (0, None, 0);
    }

    /// Moves `v` on, given its `g` and the number of `steps` so far.
    pub fn step(&mut self, v: &mut [f64], g: &[f64], steps: usize, threads: Threads) {
        if self.taken == 0 {
            let wanted = (steps / STEPS_FOR_EACH_OF_A_STRIDE).clamp(1, LONGEST_STRIDE);
            if wanted >= 2 * self.stride || self.count == 0 {
                self.forget();
                self.stride = wanted;
            }
            self.start.copy_from_slice(v);
        }
        axpy(RELAXATION, g, v);
        self.taken = (self.taken + 1) % self.stride;
        if self.taken == 0 {
            let mut change = std::mem::take(&mut self.start);
            change.iter_mut().zip(&*v).for_each(|(start, v)| *start = v - *start);
            self.accelerate(v, &change, fast_dot(&change, &change).sqrt(), threads);
            self.start = change;
        }
    }

    /// `v` has just moved by `g`, whose norm is `residual`.
    fn accelerate(&mut self, v: &mut [f64], g: &[f64], residual: f64, threads: Threads) {
        if self.record.is_some_and(|record| residual > MOST_GROWTH * record) {
            // Goes back to the plain step, which never raises the residual.
            v.chunks_mut(STRIP).zip(&self.strips).for_each(|(v, strip)| v.copy_from_slice(&strip.value));

            return self.forget();
        }
        let threads = threads.when(self.strips.len() >= 4);
        let (used, newest) = (self.count.min(MEMORY), self.count.checked_sub(1).map(|count| count % MEMORY));
        let share = self.strips.len().div_ceil(threads.count()).max(1);
        threads.for_each(
            self.strips.chunks_mut(share).zip(v.chunks(share * STRIP).zip(g.chunks(share * STRIP))),
            |(strips, (v, g))| {
                for (strip, (v, g)) in strips.iter_mut().zip(v.chunks(STRIP).zip(g.chunks(STRIP))) {
                    strip.record(v, g, newest, used);
                }
            },
        );
        self.count += 1;
        let weights = newest.and_then(|newest| self.weights(newest, used, residual)).unwrap_or_default();
        self.record =
            (!weights.is_empty()).then_some(self.record.map_or(residual, |record| record.min(residual)));
        threads.for_each(self.strips.chunks(share).zip(v.chunks_mut(share * STRIP)), |(strips, v)| {
            strips.iter().zip(v.chunks_mut(STRIP)).for_each(|(strip, v)| strip.combine(&weights, v));
        });
    }

    fn weights(&mut self, newest: usize, used: usize, residual: f64) -> Option<Vec<f32>> {
        let total =
            |k: usize, side: usize| self.strips.iter().map(|strip| strip.products[k][side]).sum::<f64>();
        let mut weights: Vec<f64> = (0..used).map(|k| total(k, 1)).collect();
        for k in 0..used {
            (self.gram[(k, newest)], self.gram[(newest, k)]) = (total(k, 0), total(k, 0));
        }
        // Where g hardly changes, as along a ray, the second term keeps the weights finite.
        let mut factor = self.gram.submatrix(0, 0, used, used).to_owned();
        (0..used)
            .for_each(|k| factor[(k, k)] += REGULARIZATION * factor[(k, k)] + 1e-8 * residual * residual);
        Cholesky::new(used).factor(factor.as_mut(), Threads::ONE).then_some(())?;
        solve_lower(factor.as_ref(), &mut weights);
        solve_lower_transposed(factor.as_ref(), &mut weights);
        Some(weights.into_iter().map(|weight| weight as f32).collect())
    }
}

impl Strip {
    fn record(&mut self, v: &[f64], g: &[f64], newest: Option<usize>, used: usize) {
        let (length, slot) = (v.len(), newest.unwrap_or(0) * v.len());
        vectorized(
            #[inline(always)]
            || {
                let mut single = [0.0_f32; STRIP];
                let (g_change, value_change) =
                    (&mut self.g_changes[slot..][..length], &mut self.value_changes[slot..][..length]);
                let (old_g, old_value, g, single) =
                    (&mut self.g[..length], &mut self.value[..length], &g[..length], &mut single[..length]);
                for i in 0..length {
                    let value = v[i];
                    (g_change[i], value_change[i]) =
                        ((g[i] - old_g[i]) as f32, (value - old_value[i]) as f32);
                    (old_g[i], old_value[i], single[i]) = (g[i], value, g[i] as f32);
                }
                for (products, change) in
                    self.products.iter_mut().zip(self.g_changes.chunks_exact(length)).take(used)
                {
                    *products = [dot(change, &self.g_changes[slot..][..length]), dot(change, single)];
                }
            },
        );
    }

    fn combine(&self, weights: &[f32], v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                let mut sum = [0.0_f32; STRIP];
                for (weight, change) in weights.iter().zip(self.value_changes.chunks_exact(v.len())) {
                    sum.iter_mut().zip(change).for_each(|(sum, change)| *sum += weight * change);
                }
                v.iter_mut()
                    .zip(&self.value)
                    .zip(&sum)
                    .for_each(|((v, value), sum)| *v = value - f64::from(*sum));
            },
        );
    }
}

#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f64 {
    const WIDTH: usize = 64;
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<WIDTH>(), b.as_chunks::<WIDTH>());
    let mut sums = [0.0_f32; WIDTH];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..WIDTH {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| f64::from(*a) * f64::from(*b)).sum();
    rest + std::hint::black_box(sums).iter().map(|&sum| f64::from(sum)).sum::<f64>()
}
