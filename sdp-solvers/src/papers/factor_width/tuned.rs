//! The tuned variant. In the aligned basis it is the primal barrier method, and k sets only how closely it centres.

use sdp_model::{Canonical, Monitor, Outcome, Result};

use super::{COUNTS, Width, published};
use crate::papers::rescaling::{Cheap, Cover, Directions, Flow, Path, Scaled, Tuning};

pub(crate) struct Tuned {
    pub width: Width,
    pub sigma: f64,
    pub is_aligned: bool,
}

impl Tuned {
    pub fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        super::solve(problem, self, self.width.k, &|order| self.cover(order), monitor)
    }
}

impl Tuning for Tuned {
    const COUNTS: [&str; 2] = COUNTS;

    fn cover(&self, order: usize) -> Cover {
        let cover = self.width.cover(order);
        if self.is_aligned { cover.aligned() } else { cover }
    }

    fn decreases_due(&self, decrement: f64) -> usize {
        usize::from(decrement <= 1.0 / 14.0)
    }

    fn decrease(&self, path: &mut Path<'_, '_>, cone: &Cheap, directions: Directions) -> Flow<Scaled> {
        if self.is_aligned {
            // The cost is already projected in the plain norm.
            published::advance(cone, directions.cost.shifted(0.0, -1.0), self.sigma)
        } else {
            published::predictor(path, cone, self.sigma)
        }
    }
}
