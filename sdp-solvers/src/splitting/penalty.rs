//! The penalty σ, which balances the two residuals. A larger one makes the primal residual fall faster.

/// The steps until the first decision, and the factor by which each change lengthens that wait.
const FIRST_INTERVAL: usize = 10;
const SLOWING: f64 = 1.3;

/// σ follows the ratio of g's two parts to the first power, and that of ‖Z‖ to ‖X‖ to the second.
const BY_RESIDUALS: f64 = 0.7;
const BY_SIZES: f64 = 0.35;

/// Over this many steps, σ turns to balancing the errors that the check sees, so that a slow run meets both at about the same time.
const LONG_RUN: f64 = 1000.0;

/// The logarithm of the least factor that is worth a change.
const LEAST_CHANGE: f64 = 0.4;

/// The logarithm of the largest factor of one change.
const MOST_CHANGE: f64 = 2.5;

/// The same limit while no digit of the objective is known after the first steps. The iterate is then still far from the solution, one
/// residual stays large whatever σ is, and large changes would make the iterate overshoot.
const MOST_CHANGE_WHILE_FAR: f64 = 0.8;
const FIRST_STEPS: usize = 30;

pub(super) struct Penalty {
    pub sigma: f64,
    /// The logarithm of the factor that each review since the last decision suggested.
    wishes: Vec<f64>,
    /// The step of the next decision, and the steps until the one after.
    next: usize,
    interval: f64,
}

impl Penalty {
    /// From the norms of a first X and Z.
    pub fn new(x: f64, z: f64) -> Self {
        let size = |norm: f64| if norm > 1e-6 { norm } else { 1.0 };

        Self {
            sigma: size(z) / size(x),
            wishes: Vec::new(),
            next: FIRST_INTERVAL,
            interval: FIRST_INTERVAL as f64,
        }
    }

    /// The same for a start near the solution.
    pub fn resume(&mut self, x: f64, z: f64) {
        if x > 1e-6 && z > 1e-6 {
            self.sigma = z / x;
        }
    }

    /// Takes note of the norms of g's two parts, of X and Z / σ, of the primal and the dual error, and of the gap.
    pub fn observe(
        &mut self,
        steps: usize,
        [primal, dual]: [f64; 2],
        [x, z]: [f64; 2],
        errors: [f64; 2],
        gap: f64,
    ) {
        let wish = BY_RESIDUALS * (primal / dual).ln() + BY_SIZES * (z / x).ln();
        let share = (steps as f64 / LONG_RUN).min(0.8);
        let wish = (1.0 - share) * wish + share * 0.5 * (errors[0] / errors[1]).ln();
        if !wish.is_nan() {
            let most = if steps > FIRST_STEPS && gap > 0.5 { MOST_CHANGE_WHILE_FAR } else { MOST_CHANGE };
            self.wishes.push(wish.clamp(-most, most));
        }
    }

    /// The factor by which σ has changed, if it has. Changes get rarer, since each one resets Anderson's acceleration.
    pub fn update(&mut self, steps: usize) -> Option<f64> {
        if steps < self.next || self.wishes.is_empty() {
            return None;
        }
        let recent = &self.wishes[self.wishes.len() / 2..];
        let wish = recent.iter().sum::<f64>() / recent.len() as f64;
        self.wishes.clear();
        let changes = wish.abs() > LEAST_CHANGE && (self.sigma.ln() + wish).abs() < 25.0;
        if changes {
            self.interval *= SLOWING;
            self.sigma *= wish.exp();
        }
        self.next = steps + self.interval as usize;
        changes.then(|| wish.exp())
    }
}
