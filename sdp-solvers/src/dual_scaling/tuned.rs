//! The tuned variant. It searches for the best bound at each y, guards μ, and reuses each Schur factor for correctors.

use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Monitor, Outcome, Result};

use super::{Ascent, Barrier, Newton};
use crate::or_stall;

pub(crate) fn solve(problem: &Canonical, monitor: &mut Monitor<'_>, rho: f64) -> Result<Outcome> {
    let mut tuned = Tuned { rho, daring: 1.0, step: 1.0, misses: 0, safe_t: 0.0, reach: 10.0 };
    super::ascend(problem, monitor, 40, &mut |ascent, monitor| {
        let newton = ascent.linearize()?;
        tuned.improve_bound(ascent, &newton);
        ascent.review(monitor)?;

        tuned.choose_mu(ascent);
        tuned.step = or_stall(ascent.barrier.advance(ascent.t, &newton.direction(ascent.t), 1.0))?;
        monitor.count("newton_steps", 1);
        monitor.count("corrector_steps", correct(&mut ascent.barrier, ascent.t));
        ascent.loosen()
    })
}

struct Tuned {
    /// ρ / n.
    rho: f64,
    /// The factor by which the last t that gave a definite X exceeded the most central t.
    daring: f64,
    /// The length of the last Newton step.
    step: f64,
    /// The iterations in a row that found no definite X.
    misses: usize,
    /// The t of the last iteration that found a definite X, and the factor by which t may rise from there.
    safe_t: f64,
    reach: f64,
}

impl Tuned {
    /// Looks for the largest t whose X is definite, around the one to which y is most central.
    fn improve_bound(&mut self, ascent: &mut Ascent<'_>, newton: &Newton) {
        let darings =
            [2.0 * self.daring, self.daring, 0.5 * self.daring].into_iter().filter(|&daring| daring > 1.5);
        for daring in darings.chain([1.0]) {
            let t = daring * newton.central;
            let direction = newton.direction(t);
            if (daring == 1.0 || ascent.bound_at(t, &direction).1) && ascent.offer(t, &direction) {
                if self.misses == 0 {
                    self.reach = (1.5 * self.reach).min(30.0);
                }
                (self.daring, self.misses, self.safe_t) = (daring.min(4.0), 0, newton.central.min(ascent.t));
                return;
            }
        }
        (self.daring, self.misses) = (1.0, self.misses + 1);
    }

    /// Only a y near the central path gives a bound. If several in a row give none, y is stuck near the boundary, and a larger μ frees
    /// it.
    fn choose_mu(&mut self, ascent: &mut Ascent<'_>) {
        const PATIENCE: usize = 5;
        if let Some(gap) = ascent.gap().filter(|_| self.misses == 0) {
            ascent.t = (self.rho * ascent.degree / gap).min(self.reach * self.safe_t);
        } else if self.misses > 0 && self.misses.is_multiple_of(PATIENCE) && self.safe_t > 0.0 {
            self.reach = self.reach.sqrt().max(2.0);
            ascent.t = (ascent.t * self.safe_t).sqrt().min(0.5 * ascent.t);
        } else if self.safe_t == 0.0 && self.misses >= PATIENCE && self.step < 1.0 {
            ascent.t *= 0.3;
        }
    }
}

/// Further steps with the same M, as many as cost about what a new one would. Returns their number.
fn correct(barrier: &mut Barrier<'_>, t: f64) -> usize {
    let (form, (corrector_cost, inverse_cost)) = (barrier.form, barrier.costs());
    let m = form.rows() as f64;
    let schur_cost = inverse_cost + m.powi(3) / 3.0 + 60.0 * m * m + 10.0 * m * form.nonzeros() as f64;
    let corrector_cost = corrector_cost + 60.0 * m * m + 300.0 * (form.nonzeros() + form.cost().len()) as f64;
    let mut step = 0.5;
    let steps = (0..((schur_cost / corrector_cost) as usize).clamp(2, 8)).map_while(|_| {
        barrier.update_gradient(false);
        let direction = barrier.solve(&barrier.ascent(t));
        barrier.advance(t, &direction, f64::min(1.0, 1.5 * step)).map(|taken| step = taken)
    });
    steps.count()
}
