//! Algorithm SDP:Reduced of Park and O'Leary, *A polynomial time constraint-reduced algorithm for
//! semidefinite optimization problems, with convergence proofs*.
//!
//! The neighbourhood N(γ, τ) is ‖Z^½ X Z^½ − τ I‖ ≤ γ τ. From N(α, τ), a predictor goes as far as it
//! stays in N(β, (1 − θ) τ), and a corrector returns to N(α, (1 − θ) τ). Both leave the blocks of least
//! ‖X ⊗ Z⁻¹‖ out of the Schur matrix. That keeps the linear equations exact, and perturbs only
//! complementarity, by a ΔXε that each step bounds.

mod envelope;
mod measures;
mod partial;
mod published;
#[cfg(test)]
mod tests;
mod tuned;

use envelope::Envelope;
use measures::Measurer;
use partial::PartialSchur;
pub(crate) use published::Published;
use sdp_linalg::Threads;
use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Result, StandardForm};
pub(crate) use tuned::Tuned;

use crate::ipm::cones::Steps;
use crate::ipm::iterate::Iterate;
use crate::ipm::newton::Newton;
use crate::ipm::progress::Progress;
use crate::ipm::start::{Start, degree};
use crate::ipm::{Symmetrization, has_time_for_a_step};
use crate::or_stall;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Parameters {
    pub alpha: f64,
    pub beta: f64,
    /// Condition 2.1's bound on ΔXε over ΔX.
    pub q: f64,
    /// If not, every block is used.
    pub reduces: bool,
}

impl Parameters {
    /// Whether α and β satisfy inequality (41).
    pub fn are_valid(self) -> bool {
        let Self { alpha, beta, .. } = self;
        0.5 * (beta / (1.0 - beta)).powi(2) < alpha && alpha < beta && beta < 0.5
    }

    /// Condition 2.2's bound on ‖Z^½ ΔXε Z^½‖, in units of the new τ: (47) and (48).
    fn corrector_allowance(self) -> f64 {
        let Self { alpha, beta, .. } = self;
        let (s, t) = (beta * beta - beta + 1.0, 2.0 * alpha * (1.0 - beta).powi(2) - beta * beta);
        (s * s + t).sqrt() - s
    }
}

pub(crate) trait Variant: Send {
    /// The multiples of I at which X and Z start, unless those prove too small.
    fn begin(&mut self, form: &StandardForm) -> (f64, f64);

    /// How many of its iterations gain as much as one of Mehrotra's, for blocks of this total order.
    fn pace(&self, degree: f64) -> usize;

    /// Returns θ.
    fn predict(&mut self, state: &mut State<'_>, progress: &mut Progress<'_>) -> Option<f64>;

    fn correct(&mut self, state: &mut State<'_>, progress: &mut Progress<'_>) -> Option<()>;
}

pub(crate) fn solve(
    problem: &Canonical,
    variant: &mut dyn Variant,
    parameters: Parameters,
    monitor: &mut Monitor<'_>,
) -> Result<Outcome> {
    let (form, threads) = (problem.sparse(), Threads::new(monitor.threads()));
    if !has_time_for_a_step(form, true, threads)? {
        return Ok(Outcome::new(form.zero_point(), Halt::Stalled));
    }
    let (pace, mut envelope) = (variant.pace(degree(form)), Envelope::new(form, variant.begin(form)));
    let mut progress = Progress::new(problem, monitor.tolerance(), pace);
    let mut state = State::new(form, envelope.start(form), parameters, threads)?;
    let halt = threads.repeat(|| {
        if envelope.grow_around(&state.iterate) {
            monitor.count("enlargements", 1);
            variant.begin(form);
            state.move_to(envelope.start(form), threads);
            progress = Progress::new(problem, monitor.tolerance(), pace);
        }
        progress.review(&state.iterate, monitor)?;
        let theta = or_stall(variant.predict(&mut state, &mut progress))?;
        let by_predictor = state.schur.active;
        monitor.count("predictor_steps", 1);
        or_stall(variant.correct(&mut state, &mut progress))?;
        monitor.count("corrector_steps", 1);
        let (by_corrector, blocks) = (state.schur.active, state.schur.blocks());
        monitor.log(format_args!(
            "     theta {theta:.4e}, blocks {by_predictor} and {by_corrector} of {blocks}"
        ));
        std::ops::ControlFlow::Continue(())
    });
    let (added, offered) = (state.schur.added, state.schur.offered);
    monitor.count("blocks_used", added);
    monitor.count("blocks_left_out", offered - added);
    let share = 100.0 * added as f64 / offered.max(1) as f64;
    monitor.note(format!("the Schur matrices took {added} of {offered} blocks ({share:.1}%)"));
    Ok(progress.into_outcome(halt))
}

pub(crate) struct State<'a> {
    parameters: Parameters,
    iterate: Iterate<'a>,
    newton: Newton,
    schur: PartialSchur,
    measurer: Measurer,
    tau: f64,
}

impl<'a> State<'a> {
    fn new(form: &'a StandardForm, start: Start, parameters: Parameters, threads: Threads) -> Result<Self> {
        let mut newton = Newton::dense(form, threads)?;
        let iterate = Iterate::new(form, start, Symmetrization::Hkm.into(), threads);
        let schur = PartialSchur::new(form, newton.system().order(), threads)?;
        Ok(Self {
            parameters,
            tau: iterate.mu(),
            measurer: Measurer::new(form, threads),
            iterate,
            newton,
            schur,
        })
    }

    fn move_to(&mut self, start: Start, threads: Threads) {
        self.iterate = Iterate::new(self.iterate.form, start, Symmetrization::Hkm.into(), threads);
        self.tau = self.iterate.mu();
    }

    /// Sorts the blocks by ‖X ⊗ Z⁻¹‖, and empties the Schur matrix.
    fn begin(&mut self) {
        self.newton.rescale(&mut self.iterate);
        self.schur.begin(self.parameters.reduces.then(|| self.measurer.weights(&self.iterate)));
    }

    fn refine(&mut self, progress: &mut Progress<'_>) {
        self.newton.refine(&mut self.iterate, |defect, y| progress.is_negligible(defect, y));
    }

    fn outlook(&mut self) -> measures::Outlook {
        self.measurer.outlook(&self.iterate, &self.newton.direction, self.tau)
    }

    /// Returns the length taken, which only rounding can make shorter.
    fn advance(&mut self, length: f64) -> Option<f64> {
        Some(self.iterate.advance(&self.newton.direction, Steps::both(length))?.shorter())
    }
}
