//! The tuned variant. In the aligned basis it centres by the semidefinite program's own Newton step.

use super::{COUNTS, Dominant, Shortfall};
use crate::papers::rescaling::{Cheap, Cover, Directions, Flow, Path, Scaled, Tuning, or_stall};

/// The squared Newton decrement at which a centring phase ends.
const CENTRED: f64 = 0.1;

/// Before a centring phase it pays to stop well short of the boundary.
const BEFORE_CENTRING: Shortfall = Shortfall { gap: 0.5, margin: 0.1 };

const WITHOUT_CENTRING: Shortfall = Shortfall { gap: 1e-2, margin: 1e-2 };

pub(crate) struct Tuned {
    pub common: Dominant,
    pub is_aligned: bool,
}

impl Tuning for Tuned {
    const COUNTS: [&str; 2] = COUNTS;

    fn cover(&self, order: usize) -> Cover {
        let cover = Cover::dominant(order, self.common.dominance);
        if self.is_aligned { cover.aligned() } else { cover }
    }

    fn decreases_due(&self, decrement: f64) -> usize {
        if !self.common.centres || decrement * decrement <= CENTRED { self.common.decrease_steps } else { 0 }
    }

    fn decrease(
        &self,
        path: &mut Path<'_, '_>,
        _: &Cheap,
        Directions { mut cost, .. }: Directions,
    ) -> Flow<Scaled> {
        if self.is_aligned {
            or_stall(path.basis.align(&mut cost))?;
        }
        self.common.decrease(
            path,
            &cost,
            if self.common.centres { BEFORE_CENTRING } else { WITHOUT_CENTRING },
        )
    }
}
