//! The projection onto the cones.

use std::sync::atomic::{AtomicBool, Ordering};

use sdp_linalg::Threads;
use sdp_model::Cone;
use sdp_model::internal::Spectrum;
use sdp_model::internal::methods::*;

/// From this order on, all threads work within a block. Smaller ones go side by side.
const SHARED_ORDER: usize = 150;

/// Runs `work` on each block, with its state and its parts of `input` and `output`. `None` if any fails.
pub(super) fn for_each_block<S: Send>(
    blocks: &mut [(Cone, S)],
    (input, output): (&[f64], &mut [f64]),
    threads: Threads,
    work: impl Fn(Cone, &mut S, &[f64], &mut [f64], Threads) -> Option<()> + Sync,
) -> Option<()> {
    let is_small = |cone: &Cone| cone.is_matrix() && cone.order() < SHARED_ORDER;
    let side_by_side =
        threads.when(blocks.iter().filter(|(cone, _)| is_small(cone) && cone.order() >= 4).count() > 1);
    let is_done = AtomicBool::new(true);
    for (small, outer, inner) in [(false, Threads::ONE, threads), (true, side_by_side, Threads::ONE)] {
        let (mut input, mut output) = (input, &mut *output);
        let jobs = blocks.iter_mut().filter_map(|(cone, state)| {
            let parts = (input.split_off(..cone.packed_size())?, output.split_off_mut(..cone.packed_size())?);
            (small == is_small(cone)).then_some((*cone, state, parts))
        });
        outer.for_each(jobs, |(cone, state, (input, output))| {
            is_done.fetch_and(work(cone, state, input, output, inner).is_some(), Ordering::Relaxed);
        });
    }
    is_done.into_inner().then_some(())
}

pub(super) struct Cones {
    blocks: Vec<(Cone, Option<Spectrum>)>,
    threads: Threads,
}

impl Cones {
    pub fn new(cones: &[Cone], threads: Threads) -> Self {
        let blocks = cones.iter().map(|&cone| (cone, cone.is_matrix().then(|| Spectrum::new(cone.order()))));
        Self { blocks: blocks.collect(), threads }
    }

    /// `x` becomes the projection of `v`, with about this `error` in each matrix. `None` if `v` is not finite.
    pub fn project(&mut self, v: &[f64], x: &mut [f64], error: f64) -> Option<()> {
        for_each_block(&mut self.blocks, (v, x), self.threads, |cone, spectrum, v, x, threads| {
            let Some(spectrum) = spectrum else {
                cone.oracles().project(v, x);
                return Some(());
            };
            spectrum.project(v, x, error, threads)
        })
    }

    /// Makes the next projection exact.
    pub fn forget(&mut self) {
        self.blocks.iter_mut().filter_map(|block| block.1.as_mut()).for_each(Spectrum::forget);
    }

    pub fn is_exact(&self) -> bool {
        self.blocks.iter().filter_map(|block| block.1.as_ref()).all(Spectrum::is_exact)
    }

    /// The work of an exact projection, as that of a dense matrix product.
    pub fn work(&self) -> f64 {
        self.blocks
            .iter()
            .filter(|block| block.0.is_matrix())
            .map(|block| 30.0 * (block.0.order() as f64).powi(3))
            .sum()
    }
}
