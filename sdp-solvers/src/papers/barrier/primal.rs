//! The primal side, on the rescaling methods' kernels with the semidefinite cone itself.

use sdp_model::{Halt, Result};

use super::LogBarrier;
use crate::papers::rescaling::{Cover, Method, Path, or_stall};

impl Method for LogBarrier {
    fn run(&self, path: &mut Path<'_, '_>) -> Result<Halt> {
        let (cone, mut last_t) = (path.cone(Cover::whole), None);
        path.repeat(|path| {
            let at = path.directions(&cone)?;
            path.report_until_optimal(&cone, &at)?;
            // Newton's step at the identity, which for t = η is the centring step.
            let newton = |t: f64| at.centring.clone().plus(at.eta - t, &at.cost);
            let t = last_t.unwrap_or_else(|| at.eta.max(1.0 / cone.norm(&at.cost)));
            let t = *last_t.insert(self.next_t(t, cone.norm(&newton(t)), path.monitor));
            let step = newton(t);
            let rates = or_stall(cone.rates(&step.clone().shifted(1.0, -1.0)))?;
            let length = rates.minimizer(t * at.cost.dot(&step));
            path.move_to(&step.shifted(1.0, length))
        })
    }
}
