//! Roig-Solvas and Sznaier, *A globally convergent LP and SOCP-based algorithm for semidefinite
//! programming*, Algorithm 3.1.
//!
//! The cheap cone is that of the diagonally dominant matrices, or of the scaled ones: sums of 2×2
//! blocks. A decrease step minimises the objective over it, which is an LP or an SOCP (2.6). Alone,
//! such steps stall near the boundary, so centring steps on the cone's barrier (3.1) lead back to the central path.

mod conic;
mod native;
mod program;
mod published;
#[cfg(test)]
mod tests;
mod tuned;

use std::ops::ControlFlow;

use program::Program;
pub(crate) use published::Published;
use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Result};
pub(crate) use tuned::Tuned;

use crate::papers::rescaling::{self, Dominance, Flow, Method, Path, Scaled, View, or_stall};

/// The names under which the answer counts the two kinds of step.
const COUNTS: [&str; 2] = ["decrease_steps", "centering_steps"];

/// Without centring, a step that gains less than this share of the objective is a stall.
const STALLED: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inner {
    Native,
    Clarabel,
}

/// The options of both variants.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dominant {
    pub dominance: Dominance,
    /// s_d, the decrease steps between two centring phases.
    pub decrease_steps: usize,
    /// If not, this is the plain iterative basis update.
    pub centres: bool,
    pub inner: Inner,
}

/// The optimum of (2.6) may be singular, and then has no basis. So a step falls short of it.
#[derive(Clone, Copy)]
struct Shortfall {
    /// The native solver stops once its gap is this share of its decrease.
    gap: f64,
    /// The step stops this share short of Clarabel's optimum.
    margin: f64,
}

impl Dominant {
    /// The Y of problem (2.6), for this projected and rescaled cost.
    fn decrease(
        &self,
        path: &Path<'_, '_>,
        cost: &Scaled,
        Shortfall { gap, margin }: Shortfall,
    ) -> Flow<Scaled> {
        let program = Program::new(path.form, &path.basis, cost);
        let y = match self.inner {
            Inner::Native => {
                Program::unflatten(&native::minimize(&program, self.dominance, gap, path.threads), cost)
            }
            Inner::Clarabel => match conic::minimize(&program, self.dominance) {
                Ok(optimum) => Program::unflatten(&or_stall(optimum)?, cost).shifted(margin, 1.0 - margin),
                Err(error) => return ControlFlow::Break(Err(error)),
            },
        };
        let gain = cost.dot(&y.clone().shifted(1.0, -1.0));
        or_stall((self.centres || gain > STALLED * path.objective().abs()).then_some(y))
    }
}

/// Runs a variant on the view that meets Assumption 4.1.
pub(crate) fn solve(problem: &Canonical, method: &dyn Method, monitor: &mut Monitor<'_>) -> Result<Outcome> {
    Program::ensure_room(problem.sparse())?;
    let orthonormal = problem.orthonormal()?;
    let (form, scale) = (orthonormal.form(), orthonormal.scale());
    let constant = (scale == 0.0).then(|| vec![0.0; form.rows()]);
    let view = View { form, scale, offset: orthonormal.offset(), constant };
    let (point, halt) = rescaling::solve(problem, view, method, monitor)?;
    let point =
        if halt == Halt::NoInterior { orthonormal.restore_ray(point) } else { orthonormal.restore(point) };
    Ok(Outcome::new(point, halt))
}
