//! The step rules. Each chooses where to aim from a linearised point, and how far to go.

use std::ops::ControlFlow;

use sdp_model::internal::methods::*;
use sdp_model::{Halt, Monitor};

use super::centrality::{Centrality, best_step};
use super::cones::{Precision, Steps, Target};
use super::iterate::Iterate;
use super::newton::{Equations, Newton, Shares};
use super::progress::Progress;

/// The relative accuracy of step lengths. The predictor's may be rough, since they only guide the choice of μ.
pub(super) const PREDICTOR_ACCURACY: f64 = 0.1;
pub(super) const CORRECTOR_ACCURACY: f64 = 0.02;

/// θ, the share of μ that the long-step rule removes at once unless told otherwise.
const LONG_UPDATE: f64 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum StepRule {
    Mehrotra,
    /// Damped steps until δ ≤ τ, and then a large cut in μ.
    Long(Following),
    /// Full steps, each followed by a small cut in μ.
    Short(Following),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Following {
    /// τ, the centrality at which μ is cut. Up to 1/√2, Nesterov and Todd's steps converge quadratically.
    pub tau: f64,
    /// θ, the share of μ that a cut removes. For short steps the default is 1 / (2√n).
    pub theta: Option<f64>,
}

impl StepRule {
    /// How many of its iterations gain as much as one of Mehrotra's, for blocks of this total order.
    pub(super) fn pace(self, degree: f64) -> usize {
        let cuts = |theta: f64| (0.5 / theta).min(1e6) as usize;
        match self {
            Self::Mehrotra => 1,
            Self::Long(Following { theta, .. }) => 4 * cuts(theta.unwrap_or(LONG_UPDATE)).max(1),
            Self::Short(Following { theta, .. }) => 4 + theta.map_or(degree.sqrt() as usize, cuts),
        }
    }
}

/// A rule, with what it remembers.
pub(super) struct Stepper {
    rule: StepRule,

    /// The target of the short and long rules, once the point is feasible.
    mu: Option<f64>,
}

impl Stepper {
    pub fn new(rule: StepRule) -> Self {
        Self { rule, mu: None }
    }

    /// Leaves a direction in `newton`, and returns the steps along it. `taken` are the last ones.
    pub fn choose(
        &mut self,
        iterate: &mut Iterate<'_>,
        newton: &mut Newton<f64, impl Equations<f64>>,
        progress: &mut Progress<'_>,
        taken: Steps,
    ) -> Option<Steps> {
        let (StepRule::Long(Following { tau, theta }) | StepRule::Short(Following { tau, theta })) =
            self.rule
        else {
            return predict_and_correct(iterate, newton, progress, taken);
        };
        self.mu = self.mu.or(progress.is_feasible().then(|| iterate.mu()));
        let Some(mut mu) = self.mu else {
            // The neighbourhood holds only feasible points. So until the point is feasible, μ falls slowly.
            return towards_feasibility(iterate, newton, progress);
        };
        let centrality = Centrality::of(iterate);
        let is_short = matches!(self.rule, StepRule::Short(_));
        while !is_short && centrality.at(mu) <= tau && mu > f64::MIN_POSITIVE {
            // A θ below rounding would leave μ unchanged.
            mu *= 1.0 - theta.unwrap_or(LONG_UPDATE).max(1e-6);
        }
        aim(iterate, newton, progress, Target::Centre { mu }, 1.0)?;
        if is_short && centrality.at(mu) <= tau {
            self.mu = Some(mu * (1.0 - theta.unwrap_or(0.5 / iterate.degree.sqrt())));
            return Some(Steps::both(1.0));
        }
        self.mu = Some(mu);
        Some(Steps::both(best_step(iterate, &newton.direction, mu)))
    }
}

/// A step that removes the residuals while μ only halves.
pub(super) fn towards_feasibility(
    iterate: &mut Iterate<'_>,
    newton: &mut Newton<f64, impl Equations<f64>>,
    progress: &mut Progress<'_>,
) -> Option<Steps> {
    aim(iterate, newton, progress, Target::Centre { mu: 0.5 * iterate.mu() }, 0.5)?;
    Some(iterate.step_lengths(&newton.direction, 0.9, CORRECTOR_ACCURACY))
}

/// A predictor aims at μ = 0, how far it gets sets the next μ, and a corrector aims there, allowing for the predictor's
/// second-order term. Where the factor is dear, further correctors each allow for that of the one before.
pub(super) fn predict_and_correct<T: Precision>(
    iterate: &mut Iterate<'_, T>,
    newton: &mut Newton<T, impl Equations<T>>,
    progress: &mut Progress<'_>,
    taken: Steps,
) -> Option<Steps> {
    /// After a step this long, the next corrector aims at a smaller μ.
    const LONG: f64 = 0.85;
    newton.solve(iterate, Target::Predictor, Shares::ALL)?;
    let reach = iterate.step_lengths(&newton.direction, boundary_fraction(taken), PREDICTOR_ACCURACY);
    let (mu, least) = (iterate.mu(), progress.least_sigma());
    let mut sigma = centring(iterate.mu_ratio_after(&newton.direction, reach), reach).max(least);

    let (mut sigmas, mut best_gain) = (Vec::new(), 0.0);
    for _ in 0..newton.correctors {
        newton.solve(iterate, Target::Corrector { mu: sigma * mu }, shares(progress, sigma))?;
        let steps = iterate.step_lengths(&newton.direction, boundary_fraction(reach), PREDICTOR_ACCURACY);
        let gain = (steps.primal + steps.dual) * (1.0 - sigma);
        if gain < best_gain {
            // The cones hold only the latest direction, so the best one is computed again.
            newton.solve(iterate, Target::Predictor, Shares::ALL)?;
            sigmas.iter().try_for_each(|&sigma| {
                newton.solve(iterate, Target::Corrector { mu: sigma * mu }, shares(progress, sigma))
            })?;
            break;
        }
        sigmas.push(sigma);
        best_gain = gain;
        if steps.shorter() > LONG {
            sigma = (0.3 * sigma).max(least);
        }
    }
    if sigmas.is_empty() {
        newton.solve(iterate, Target::Corrector { mu: sigma * mu }, shares(progress, sigma))?;
    }
    newton.refine(iterate, |defect, y| progress.is_negligible(defect, y));
    Some(iterate.step_lengths(&newton.direction, boundary_fraction(reach), CORRECTOR_ACCURACY))
}

/// Takes centring steps at the optimum. Off the central path X and y have only half the digits of the objective, and on it about as
/// many.
pub(super) fn centre<T: Precision>(
    iterate: &mut Iterate<'_, T>,
    newton: &mut Newton<T, impl Equations<T>>,
    progress: &mut Progress<'_>,
    monitor: &mut Monitor<'_>,
) -> Option<()> {
    const STEPS: usize = 2;
    for _ in 0..STEPS {
        (monitor.overdue().is_none() && monitor.iterations_left() != Some(0)).then_some(())?;
        newton.linearize(iterate)?;
        newton.solve(iterate, Target::Centre { mu: iterate.mu() }, Shares::ALL)?;
        // The rows must not get worse, since the check weighs them by the multipliers.
        newton.refine(iterate, |defect, _| defect.iter().all(|miss| miss.abs() <= f64::EPSILON));
        let steps = iterate.step_lengths(&newton.direction, 0.9, CORRECTOR_ACCURACY);
        iterate.advance(&newton.direction, steps)?;
        (progress.review(iterate, monitor) == ControlFlow::Break(Halt::Finished)).then_some(())?;
    }
    Some(())
}

fn shares(progress: &Progress<'_>, sigma: f64) -> Shares {
    Shares { primal: progress.residual_to_remove(sigma), dual: 1.0 }
}

/// Computes and refines the direction to a target at which μ has shrunk by `sigma`.
fn aim(
    iterate: &mut Iterate<'_>,
    newton: &mut Newton<f64, impl Equations<f64>>,
    progress: &mut Progress<'_>,
    target: Target,
    sigma: f64,
) -> Option<()> {
    newton.solve(iterate, target, shares(progress, sigma))?;
    newton.refine(iterate, |defect, y| progress.is_negligible(defect, y));
    Some(())
}

/// The share σ of μ to aim at. After a short predictor, the point needs centring more than progress.
fn centring(predicted_ratio: f64, reach: Steps) -> f64 {
    predicted_ratio.powf((3.0 * reach.shorter().powi(2)).max(1.0))
}

/// How much of the way to the boundary to go. Long steps show that it is safe to go closer.
pub(super) fn boundary_fraction(recent: Steps) -> f64 {
    0.9 + 0.09 * recent.shorter()
}
