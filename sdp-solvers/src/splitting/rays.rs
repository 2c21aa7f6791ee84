//! Certificates, after Banjac, Goulart, Stellato and Boyd, *Infeasibility detection in the alternating direction
//! method of multipliers for convex optimization*.
//!
//! Without a solution, g tends to a vector that is not zero. Its part in the rows' span is then Aᵀy for a dual ray, and
//! the rest is a primal ray. Each lies on the boundary of its cone, and is polished before the check sees it.

use sdp_linalg::simd::axpy;
use sdp_linalg::vector::{fast_dot, norm};
use sdp_model::internal::methods::*;
use sdp_model::{Halt, Outcome, Point};

use super::Splitting;
use super::cones::Cones;

/// A candidate is polished only if it misses being a ray by less than this share.
const PROMISING: f64 = 1e-2;

/// The alternating projections that polish it.
const MOST_ROUNDS: usize = 200;

impl Splitting<'_> {
    pub(super) fn find_ray(&mut self) -> bool {
        let mut across = self.g.clone();
        self.space.off_rows(&mut across);
        let along: Vec<f64> = across.iter().zip(&self.g).map(|(across, g)| across - g).collect();
        let is_dual = norm(&along) > norm(&across);
        let candidates = [(along, true), (across, false)];
        let ray = candidates
            .into_iter()
            .filter(|ray| ray.1 == is_dual || ray.1)
            .find_map(|(ray, is_dual)| self.polished(ray, is_dual));
        self.finish.outcome = ray.map(|ray| Outcome::new(ray, Halt::Finished));
        self.finish.outcome.is_some()
    }

    /// Projects in turn onto the cone, or its dual, and onto the subspace. The first is over-relaxed, so as to end in the interior if
    /// there is one.
    fn polished(&self, mut ray: Vec<f64>, is_dual: bool) -> Option<Point> {
        let (form, space) = (self.problem.sparse(), &self.space);
        let mut cones = Cones::new(form.cones(), self.threads);
        let (mut inside, mut last) = (vec![0.0; ray.len()], PROMISING);
        for round in 0..MOST_ROUNDS {
            if is_dual {
                let opposite: Vec<f64> = ray.iter().map(|value| -value).collect();
                cones.project(&opposite, &mut inside, 0.0)?;
                axpy(1.0, &ray, &mut inside);
            } else {
                cones.project(&ray, &mut inside, 0.0)?;
            }
            let mut next: Vec<f64> = inside.iter().zip(&ray).map(|(inside, ray)| inside - ray).collect();
            let miss = norm(&next) / norm(&ray);
            next.iter_mut().zip(&ray).for_each(|(next, ray)| *next = ray + 1.9 * *next);
            let mut across = next.clone();
            let y: Vec<f64> = space.off_rows(&mut across).iter().map(|y| -y).collect();
            let gain = if is_dual { fast_dot(form.rhs(), &y) } else { -fast_dot(&space.cost, &inside) };
            if round % 10 == 0 {
                (gain > 0.0 && miss <= last).then_some(())?;
                last = if round == 0 { miss } else { 0.7 * miss };
            }
            if miss < 1e-10 {
                let point = Point::new(space.blocks(&inside), y, form.zero_point().into_parts().2);
                return self.problem.holds_ray(&point).then_some(point);
            }
            if is_dual {
                axpy(-1.0, &across, &mut next);
            }
            ray = if is_dual { next } else { across };
        }
        None
    }
}
