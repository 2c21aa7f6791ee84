//! When Newton's steps take over from the first-order ones, and when they hand back.

use super::Splitting;
use super::history::History;
use super::newton::Newton;

/// The second phase begins after this many steps at the earliest, with at least so many still to come, and below this error.
const FIRST_TRY: f64 = 1000.0;
const LONG_WAY: f64 = 3000.0;
const NEAR: f64 = 1e-2;

/// Its errors rise before they fall. So it is judged by its own least errors in stretches of this much work, or of half the work so far.
const STRETCH: f64 = 1500.0;

pub(super) struct Phases {
    second: Option<Second>,
    next_try: f64,
}

struct Second {
    newton: Newton,
    /// The steps before it began, and the first phase's σ at that time.
    began: f64,
    sigma: f64,
    best: Passed,
    /// When the current stretch ends, and the least errors of the last one and of this one.
    end_of_stretch: f64,
    least: [f64; 2],
}

/// A point of the second phase, whose errors don't fall steadily.
struct Passed {
    error: f64,
    v: Vec<f64>,
    sigma: f64,
}

impl Phases {
    pub fn new(has_a_second: bool) -> Self {
        Self { second: None, next_try: if has_a_second { FIRST_TRY } else { f64::INFINITY } }
    }

    /// Changes the phase if the other promises more, and returns Newton's method if it is to take the next step.
    pub fn choose(
        &mut self,
        method: &mut Splitting<'_>,
        history: &mut History,
        error: f64,
    ) -> Option<&mut Newton> {
        let current =
            |method: &Splitting<'_>| Passed { error, v: method.v.clone(), sigma: method.penalty.sigma };
        if let Some(second) = &mut self.second {
            if error < second.best.error {
                second.best = current(method);
            }
            if second.has_stalled(history.steps, error) {
                self.next_try = 3.0 * history.steps;
                history.rewind(second.began);
                self.end(method);
            }
        } else if history.steps >= self.next_try && error < NEAR && history.is_slower_than(LONG_WAY) {
            let (began, sigma, best) = (history.steps, method.penalty.sigma, current(method));
            self.second = Newton::begin(method).map(|newton| Second {
                newton,
                began,
                sigma,
                best,
                end_of_stretch: began + STRETCH,
                least: [f64::INFINITY; 2],
            });
        }
        self.second.as_mut().map(|second| &mut second.newton)
    }

    /// Ends the second phase at its best point, if it is on.
    pub fn end(&mut self, method: &mut Splitting<'_>) {
        if let Some(Second { mut newton, sigma, best, .. }) = self.second.take() {
            (method.v, method.penalty.sigma) = (best.v, sigma);
            newton.project(method);
            method.rescale_slack(sigma / best.sigma);
        }
    }
}

impl Second {
    /// Whether a stretch has ended that gained little on the one before. The first only leads away from the first phase's point.
    fn has_stalled(&mut self, steps: f64, error: f64) -> bool {
        if steps > self.began + STRETCH {
            self.least[1] = self.least[1].min(error);
        }
        if steps <= self.end_of_stretch {
            return false;
        }
        let [before, latest] = self.least;
        (self.end_of_stretch, self.least) = (steps + STRETCH.max(0.5 * steps), [latest, f64::INFINITY]);
        latest > 0.6 * before
    }
}
