//! The second phase: the semismooth Newton augmented Lagrangian of Zhao, Sun and Toh's SDPNAL.
//!
//! Around an `anchor` X₀, it minimises φ = ½ ‖Π(v)‖² − bᵀy / σ over v = X₀ − (C − Aᵀy) / σ. The gradient is the primal residual
//! of X = Π(v), and σ (X − X₀) is the dual one. Once the former is the smaller, X becomes the anchor, and σ may shrink.

use sdp_linalg::alarm;
use sdp_linalg::simd::axpy;
use sdp_linalg::vector::fast_dot;

use super::Splitting;
use super::jacobian::Jacobian;

pub(super) struct Newton {
    jacobian: Jacobian,
    anchor: Vec<f64>,
    /// How far a step may move v. The Jacobian is singular where the problem is degenerate, and holds only until an eigenvalue changes sign.
    radius: f64,
    /// The steps since the anchor moved, and the dual error at that time.
    steps: usize,
    last_error: f64,
    /// The work that has not been reported yet.
    projections: usize,
    products: usize,
}

/// A change of v, with bᵀΔy / σ, the slope of φ along it, and the fall of φ that the model promises.
struct Direction {
    change: Vec<f64>,
    gain: f64,
    slope: f64,
    promise: f64,
}

impl Newton {
    /// Anchors at the current X, with the y that fits the current Z best.
    pub fn begin(method: &mut Splitting<'_>) -> Option<Self> {
        method.cones.forget();
        method.evaluate()?;
        let mut residual = method.space.cost.clone();
        axpy(-1.0, &method.slack(), &mut residual);
        method.space.off_rows(&mut residual);
        axpy(-1.0 / method.penalty.sigma, &residual, &mut method.v);
        let mut newton = Self {
            jacobian: Jacobian::new(method.problem.sparse().cones(), method.threads),
            anchor: method.x.clone(),
            radius: 10.0 * method.residual,
            steps: 0,
            last_error: f64::INFINITY,
            projections: 0,
            products: 0,
        };
        newton.project(method).map(|()| newton)
    }

    /// Brings X and the Jacobian up to date with v.
    pub fn project(&mut self, method: &mut Splitting<'_>) -> Option<()> {
        self.projections += 1;
        self.jacobian.project(&method.v, &mut method.x)
    }

    /// The work since it was last asked. `of_vectors` is that of a first-order step outside the matrix blocks.
    pub fn take_work(&mut self, of_vectors: f64) -> f64 {
        let [projections, products] =
            [&mut self.projections, &mut self.products].map(|count| std::mem::take(count) as f64);
        let [projection, product] = self.jacobian.work();
        projections * (projection + of_vectors) + products * (product + 0.4 * of_vectors)
    }

    /// One step, after a move of the anchor if that is due. `errors` are the primal and the dual one.
    pub fn step(&mut self, method: &mut Splitting<'_>, errors: [f64; 2]) -> Option<()> {
        if let Some(shrink) = self.end_of_subproblem(method, errors) {
            for ((v, anchor), x) in method.v.iter_mut().zip(&mut self.anchor).zip(&method.x) {
                *v = x + shrink * (*v - std::mem::replace(anchor, *x));
            }
            method.penalty.sigma /= shrink;
            (self.steps, self.last_error) = (0, errors[1]);
            self.project(method)?;
        }
        self.steps += 1;
        let direction = self.direction(method);
        let (share, fall) = self.search(method, &direction)?;
        let moved = share * fast_dot(&direction.change, &direction.change).sqrt();
        self.radius = match fall / direction.promise {
            _ if share < 1.0 => moved,
            0.6.. => self.radius.max(3.0 * moved),
            ..0.25 => 0.5 * moved,
            _ => self.radius,
        };
        Some(())
    }

    /// If the anchor is to move, the factor by which σ shrinks. A smaller σ makes the subproblems harder, and each of them gains more.
    fn end_of_subproblem(&self, method: &mut Splitting<'_>, [primal, dual]: [f64; 2]) -> Option<f64> {
        /// Rockafellar's criterion: the gradient as a share of the distance from the anchor.
        const INEXACTNESS: f64 = 0.1;
        const EASY_STEPS: usize = 6;
        const MOST_STEPS: usize = 20;
        let mut residual = vec![0.0; method.multipliers.len()];
        method.space.residual(&method.x, &mut residual);
        method.space.shortest(&mut residual, &mut method.g);
        let distance: f64 = method.x.iter().zip(&self.anchor).map(|(x, anchor)| (x - anchor).powi(2)).sum();
        let is_solved = primal <= 0.5 * dual.max(method.finish.tolerance)
            && fast_dot(&method.g, &method.g) <= INEXACTNESS.powi(2) * distance;
        match self.steps {
            1..=EASY_STEPS if is_solved && dual > 0.3 * self.last_error => Some(3.0),
            1.. if is_solved => Some(1.0),
            steps => (steps >= MOST_STEPS).then_some(0.5),
        }
    }

    /// Steihaug's conjugate gradients on A V Aᵀ Δy = b − A(X) for the Jacobian V, preconditioned by A Aᵀ. The directions are kept as Aᵀ Δy.
    fn direction(&mut self, method: &Splitting<'_>) -> Direction {
        const MOST_PRODUCTS: usize = 600;
        const ACCURACY: f64 = 0.05;
        const DAMPING: f64 = 1e-9;
        let (space, rhs) = (&method.space, method.problem.sparse().rhs());
        let [change, mut conjugate, mut image] = [(); 3].map(|()| vec![0.0; method.v.len()]);
        let [mut residual, mut scratch] = [(); 2].map(|()| vec![0.0; rhs.len()]);
        space.residual(&method.x, &mut residual);
        let mut found = Direction { change, gain: 0.0, slope: 0.0, promise: 0.0 };
        let (mut energy, mut enough, mut gain_of_conjugate) = (f64::INFINITY, None, 0.0);
        for _ in 0..MOST_PRODUCTS {
            scratch.copy_from_slice(&residual);
            space.shortest(&mut scratch, &mut image);
            let before = std::mem::replace(&mut energy, fast_dot(&residual, &scratch));
            if energy <= *enough.get_or_insert(ACCURACY.powi(2) * energy) || alarm::has_rung() {
                break;
            }
            conjugate.iter_mut().zip(&image).for_each(|(own, new)| *own = new + energy / before * *own);
            gain_of_conjugate = fast_dot(rhs, &scratch) + energy / before * gain_of_conjugate;

            self.jacobian.times(&conjugate, &mut image);
            axpy(DAMPING, &conjugate, &mut image);
            self.products += 1;
            // V is at most the identity, so a step as long as the gradient always gains.
            self.radius = self.radius.max(energy.sqrt());
            let (mixed, own) = (fast_dot(&found.change, &conjugate), fast_dot(&conjugate, &conjugate));
            let room = self.radius.powi(2) - fast_dot(&found.change, &found.change);
            let to_boundary = ((mixed * mixed + own * room).sqrt() - mixed) / own;
            let curvature = fast_dot(&conjugate, &image);
            let length = to_boundary.min(energy / curvature);
            space.rows_times(&image, &mut scratch);
            axpy(-length, &scratch, &mut residual);
            axpy(length, &conjugate, &mut found.change);
            found.gain += length * gain_of_conjugate;
            found.slope -= length * energy;
            found.promise += length * (energy - 0.5 * length * curvature);
            if length == to_boundary {
                break;
            }
        }
        found
    }

    /// Moves along the direction by Armijo's rule. Returns the share of it that was taken, and the fall of φ.
    fn search(
        &mut self,
        method: &mut Splitting<'_>,
        Direction { change, gain, slope, .. }: &Direction,
    ) -> Option<(f64, f64)> {
        const MOST_TRIALS: usize = 12;
        let (before, mut share, mut taken) = (method.x.clone(), 1.0, 0.0);
        let noise = 1e-14 * (fast_dot(&method.v, &method.v) * fast_dot(&before, &before)).sqrt();
        for _ in 0..MOST_TRIALS {
            axpy(share - std::mem::replace(&mut taken, share), change, &mut method.v);
            self.project(method)?;
            let pairs = method.x.iter().zip(&before);
            // Near the minimum the rise is lost in rounding, and the slopes at both ends tell more.
            let rise = if -share * slope < noise {
                share
                    * (slope + 0.5 * pairs.zip(change).map(|((x, before), d)| (x - before) * d).sum::<f64>())
            } else {
                0.5 * pairs.map(|(x, before)| (x - before) * (x + before)).sum::<f64>() - share * gain
            };
            if rise <= 1e-4 * share * slope || alarm::has_rung() {
                return Some((share, -rise));
            }
            share *= (0.5 * share * slope / (share * slope - rise)).clamp(0.2, 0.6);
        }
        Some((taken, 0.0))
    }
}
