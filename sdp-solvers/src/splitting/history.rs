//! How the error has fallen with the work. That says when to look for a ray, which phase to be in, and when to give up.

/// A run with a budget is not judged before this many steps, unless it has no digit and gains nothing.
const LEAST_STEPS: f64 = 100.0;

pub(super) struct History {
    /// At each review, the work so far in first-order steps, and the least error.
    records: Vec<(f64, f64)>,
    pub steps: f64,
    /// The work of second phases that are over, which the records leave out.
    set_aside: f64,
    goal: f64,
    /// The estimated work of the next method in line, if there is one, in such steps.
    budget: Option<f64>,
    next_ray: f64,
}

impl History {
    pub fn new(goal: f64, budget: Option<f64>) -> Self {
        Self { records: Vec::new(), steps: 0.0, set_aside: 0.0, goal, budget, next_ray: 20.0 }
    }

    pub fn note(&mut self, error: f64) {
        self.records.push((self.steps, self.least().min(error)));
    }

    /// Takes the work since these `steps` out of the records, so that they show the first phase's own rate.
    pub fn rewind(&mut self, steps: f64) {
        let least = self.least();
        self.records.retain(|record| record.0 < steps);
        self.records.push((steps, least));
        self.set_aside += std::mem::replace(&mut self.steps, steps) - steps;
        self.next_ray = self.next_ray.min(1.125 * steps);
    }

    fn least(&self) -> f64 {
        self.records.last().map_or(f64::INFINITY, |record| record.1)
    }

    fn least_at(&self, steps: f64) -> f64 {
        self.records[self.records.partition_point(|record| record.0 < steps).min(self.records.len() - 1)].1
    }

    /// The steps that are left at the linear rate of the later half of the run.
    fn remaining(&self) -> f64 {
        let (half, least) = (0.5 * self.steps, self.least());
        half * (least / self.goal).ln() / (self.least_at(half) / least).ln()
    }

    /// Whether more `steps` than these are left, and the budget allows for them.
    pub fn is_slower_than(&self, steps: f64) -> bool {
        self.remaining() > steps && self.budget.is_none_or(|budget| budget > steps)
    }

    /// Whether it has taken twice the work of the next method.
    pub fn is_over_budget(&self) -> bool {
        self.budget.is_some_and(|budget| self.steps + self.set_aside > (2.0 * budget).max(LEAST_STEPS))
    }

    /// True now and then, while the later half of the run has not halved the `error`.
    pub fn suggests_a_ray(&mut self, error: f64) -> bool {
        let is_due = self.steps >= self.next_ray && error > 0.5 * self.least_at(0.5 * self.steps);
        if is_due {
            self.next_ray = 20.0 + 1.125 * self.steps;
        }
        is_due
    }

    /// Whether the first phase can be expected to end within its budget.
    pub fn is_hopeful(&self) -> bool {
        const FIRST_LOOK: f64 = 40.0;
        const PATIENCE: f64 = 4000.0;
        const MOST_STEPS: f64 = 1e6;
        let (steps, error) = (self.steps, self.least());
        // The further off the solution is, the sooner a run is judged.
        let share = if error > 0.1 { 0.03 } else { 0.1 };
        match self.budget {
            Some(budget) if steps >= (share * budget).clamp(LEAST_STEPS, PATIENCE) => {
                self.remaining() <= budget
            }
            Some(budget) if steps >= (0.01 * budget).max(FIRST_LOOK) && error > 1.0 => {
                self.remaining().is_finite()
            }
            _ => steps <= PATIENCE || steps + self.remaining() <= MOST_STEPS,
        }
    }
}
