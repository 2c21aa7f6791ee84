//! The projection onto the cones.

use std::sync::atomic::{AtomicBool, Ordering};

use sdp_linalg::Threads;
use sdp_model::Cone;
use sdp_model::internal::Spectrum;
use sdp_model::internal::methods::*;

/// From this order on, all threads work within a block. Smaller ones go side by side.
const SHARED_ORDER: usize = 150;

pub(super) struct Cones {
    blocks: Vec<(Cone, Option<Spectrum>)>,
    threads: Threads,
    side_by_side: Threads,
}

impl Cones {
    pub fn new(cones: &[Cone], threads: Threads) -> Self {
        let small = cones.iter().filter(|cone| cone.is_matrix() && (4..SHARED_ORDER).contains(&cone.order()));
        Self {
            blocks: cones
                .iter()
                .map(|&cone| (cone, cone.is_matrix().then(|| Spectrum::new(cone.order()))))
                .collect(),
            threads,
            side_by_side: threads.when(small.count() > 1),
        }
    }

    /// `x` becomes the projection of `v`, with about this `error` in each matrix. `None` if `v` is not finite.
    pub fn project(&mut self, v: &[f64], x: &mut [f64], error: f64) -> Option<()> {
        let is_finite = AtomicBool::new(true);
        for (shared, outer, inner) in
            [(true, Threads::ONE, self.threads), (false, self.side_by_side, Threads::ONE)]
        {
            let (mut v, mut x) = (v, &mut *x);
            let jobs = self.blocks.iter_mut().filter_map(|(cone, spectrum)| {
                let (v, x) = (v.split_off(..cone.packed_size())?, x.split_off_mut(..cone.packed_size())?);
                (shared != (cone.is_matrix() && cone.order() < SHARED_ORDER))
                    .then_some((*cone, spectrum, v, x))
            });
            outer.for_each(jobs, |(cone, spectrum, v, x)| match spectrum {
                Some(spectrum) => {
                    _ = is_finite.fetch_and(spectrum.project(v, x, error, inner).is_some(), Ordering::Relaxed)
                }
                None => cone.oracles().project(v, x),
            });
        }
        is_finite.into_inner().then_some(())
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
