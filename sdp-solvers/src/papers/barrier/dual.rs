//! The dual side, on `dual-scaling`'s kernels.

use std::ops::ControlFlow;

use sdp_linalg::simd::dot;
use sdp_model::{Halt, Monitor};

use super::LogBarrier;
use crate::dual_scaling::Ascent;
use crate::or_stall;

impl LogBarrier {
    pub(super) fn dual_step(self, ascent: &mut Ascent<'_>, monitor: &mut Monitor<'_>) -> ControlFlow<Halt> {
        let newton = ascent.linearize()?;
        let direction = newton.direction(ascent.t);
        let decrement = dot(&ascent.barrier.ascent(ascent.t), &direction).abs().sqrt();
        if decrement <= self.tau {
            ascent.offer(ascent.t, &direction);
        }
        ascent.review(monitor)?;
        ascent.t = self.next_t(ascent.t, decrement, monitor);
        or_stall(ascent.barrier.advance(ascent.t, &newton.direction(ascent.t), 1.0))?;
        ascent.loosen()
    }
}
