//! The tuned variant. Blocks enter in batches, and the predictor leaves out less than the paper allows.

use sdp_model::StandardForm;

use super::{Parameters, State, Variant};
use crate::ipm::cones::Target;
use crate::ipm::newton::Shares;
use crate::ipm::progress::Progress;
use crate::ipm::start::Start;

#[derive(Default)]
pub(crate) struct Tuned {
    /// How many blocks the predictor and the corrector try first.
    counts: [usize; 2],
}

impl Variant for Tuned {
    fn begin(&mut self, form: &StandardForm) -> (f64, f64) {
        self.counts = [usize::MAX; 2];
        Start::sizes_of_data(form)
    }

    fn pace(&self, degree: f64) -> usize {
        4 + degree.sqrt() as usize / 4
    }

    fn predict(&mut self, state: &mut State<'_>, progress: &mut Progress<'_>) -> Option<f64> {
        let Parameters { beta, q, .. } = state.parameters;
        // Condition 2.1 alone lets ΔXε, which grows with the number of blocks, use up the whole step. So δε ≤ 1 too.
        let mut allowed = state.tau;
        state.begin();
        let outlook = loop {
            let perturbation = self.find_direction(state, Target::Predictor, allowed)?;
            state.refine(progress);
            let outlook = state.outlook();
            if perturbation <= q * outlook.dx_norm() {
                break outlook;
            }
            allowed = 0.5 * perturbation.min(q * outlook.dx_norm());
        };
        let theta = state.advance(outlook.longest_step(beta))?;
        state.tau *= 1.0 - theta;
        Some(theta)
    }

    fn correct(&mut self, state: &mut State<'_>, progress: &mut Progress<'_>) -> Option<()> {
        state.begin();
        self.find_direction(
            state,
            Target::Centre { mu: state.tau },
            state.tau * state.parameters.corrector_allowance(),
        )?;
        state.refine(progress);
        state.advance(1.0).map(drop)
    }
}

impl Tuned {
    /// Adds blocks until the Schur matrix has full rank and ‖Z^½ ΔXε Z^½‖ is at most `allowed`. Returns that norm.
    ///
    /// One trial shows what each block would add to ΔXε, and so how many the next trial, or the next step, needs.
    fn find_direction(&mut self, state: &mut State<'_>, target: Target, allowed: f64) -> Option<f64> {
        let State { parameters, iterate, newton, schur, measurer, .. } = state;
        let is_predictor = matches!(target, Target::Predictor);
        let count = &mut self.counts[usize::from(!is_predictor)];
        newton.aim(iterate, target, if is_predictor { Shares::ALL } else { Shares::NONE });
        let perturbation = loop {
            schur.grow_to(*count, iterate, newton.system())?;
            let shift = newton.solve_system(iterate);
            if !parameters.reduces {
                break 0.0;
            }
            let squares = measurer.perturbations(iterate, shift);
            let perturbation = schur.left_out(squares).sqrt();
            // Too few blocks give a wild Δy, which overstates what the others would add. So the count moves gradually.
            let needed = schur.enough_for(squares, (0.7 * allowed).powi(2));
            *count = needed.clamp(3 * schur.active / 4, 2 * schur.active + 1);
            if perturbation <= allowed {
                break perturbation;
            }
        };
        newton.complete(iterate, schur.inactive())?;
        Some(perturbation)
    }
}
