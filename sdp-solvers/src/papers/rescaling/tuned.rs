//! The loop of the tuned variants: one Newton step for each rescaling, until the point is central enough to decrease from.

use std::ops::ControlFlow;

use sdp_model::{Halt, Result};

use super::{Cheap, Cover, Directions, Flow, Method, Path, Scaled};

/// What differs between the tuned variants.
pub(crate) trait Tuning: Sync {
    /// The names of the counts of the steps that decrease, and of those that centre.
    const COUNTS: [&str; 2];

    /// The cone in which a block of this order is centred.
    fn cover(&self, order: usize) -> Cover;

    /// How many steps of decrease start at a point with this Newton decrement.
    fn decreases_due(&self, decrement: f64) -> usize;

    /// A definite Y in the cheap cone that satisfies the rescaled rows at a lower objective.
    fn decrease(&self, path: &mut Path<'_, '_>, cone: &Cheap, directions: Directions) -> Flow<Scaled>;
}

impl<T: Tuning> Method for T {
    fn run(&self, path: &mut Path<'_, '_>) -> Result<Halt> {
        let (mut cone, mut due) = (path.cone(|order| self.cover(order)), 0);
        T::COUNTS.into_iter().for_each(|name| path.monitor.count(name, 0));
        path.repeat(|path| {
            let directions = path.directions(&cone)?;
            path.report_until_optimal(&cone, &directions)?;
            if due == 0 {
                due = self.decreases_due(directions.decrement);
            }
            let (y, count) = if due > 0 {
                due -= 1;
                (self.decrease(path, &cone, directions)?, T::COUNTS[0])
            } else {
                let mut centring = path.centring(&mut cone, &directions)?;
                centring.newton_step();
                (centring.point(), T::COUNTS[1])
            };
            path.move_to(&y)?;
            path.monitor.count(count, 1);
            ControlFlow::Continue(())
        })
    }

    fn bounds_trace_at_once(&self) -> bool {
        true
    }
}
