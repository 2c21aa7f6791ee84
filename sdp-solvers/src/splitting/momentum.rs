//! Nesterov's momentum over long stretches of steps.
//!
//! On a degenerate problem, v drifts for a long time in nearly one direction, while the cones' faces keep changing.
//! Anderson's linear model holds for too few steps to follow that. So after each stretch, v jumps along its drift.

/// The steps before the first jump, and between jumps.
const FIRST: usize = 2400;
const STRETCH: usize = 300;

const MOST_SHARE: f64 = 0.9;

/// It starts again from rest if the residual has grown by this factor.
const MOST_GROWTH: f64 = 3.0;

#[derive(Default)]
pub(super) struct Momentum {
    /// v at the end of the last stretch.
    last: Vec<f64>,
    jumps: f64,
    least_residual: f64,
}

impl Momentum {
    pub fn forget(&mut self) {
        self.last.clear();
    }

    /// Whether a jump is near. The steps before one are not accelerated, so that transients die down.
    pub fn is_near(steps: usize) -> bool {
        steps >= FIRST && steps % STRETCH >= STRETCH / 2
    }

    /// Moves `v` if a stretch has ended, and says so.
    pub fn jump(&mut self, v: &mut [f64], residual: f64, steps: usize) -> bool {
        if steps < FIRST || !steps.is_multiple_of(STRETCH) {
            return false;
        } else if self.last.is_empty() || residual > MOST_GROWTH * self.least_residual {
            *self = Self { last: v.to_vec(), jumps: 0.0, least_residual: residual };
        }
        (self.jumps, self.least_residual) = (self.jumps + 1.0, self.least_residual.min(residual));
        let share = (self.jumps / (self.jumps + 3.0)).min(MOST_SHARE);
        v.iter_mut()
            .zip(&mut self.last)
            .for_each(|(v, last)| *v += share * (*v - std::mem::replace(last, *v)));
        true
    }
}
