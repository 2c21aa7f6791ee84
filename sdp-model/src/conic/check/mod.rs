//! The check of every answer. It alone decides the status: a backend's word is never taken.
//!
//! It is given the problem in balanced units. There it wants each constraint met relative to its own terms, and the
//! objective known relative to its own size, with all that the residuals and negative eigenvalues could do to it.

mod dimacs;
mod equations;
mod facts;
mod goal;
mod growth;
mod measures;
mod membership;
mod rays;
mod wide;

use std::fmt;

pub use dimacs::Errors;
pub(crate) use dimacs::Scales;
pub use equations::Sampled;
pub(crate) use facts::{Cancellation, Facts};
pub(crate) use goal::Goal;
pub(crate) use growth::Growth;
use measures::Measures;
pub(crate) use membership::{outside_cone, outside_dual_cone};
pub use rays::RAY_TOLERANCE;
pub(crate) use rays::{dual_ray, primal_ray};
use sdp_linalg::Threads;
use sdp_linalg::vector::largest;
pub(crate) use wide::WidePoint;

use crate::conic::form::{Axes, Block, Point, StandardForm};

/// The worst error of a point that is still called nearly optimal.
const NEARLY_OPTIMAL: f64 = 1e-4;

/// How much closer to zero an objective must be to count as nearly zero, since none of its digits is known.
const NEARLY_ZERO: f64 = 1e-2;

/// Rounding this large in the equations keeps others from repeating the check. It counts as an error of ten times as much.
const BLURRED: f64 = 1e-6;

/// What the check made of a solver's answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Status {
    /// The objective and each constraint are right to the tolerance, relative to their own size.
    Optimal,
    /// The method can't go on, and they are right to 1e-4.
    NearlyOptimal,
    /// A checked certificate shows that no point is feasible.
    Infeasible,
    /// There is a feasible point, and a checked ray improves the objective without end.
    Unbounded,
    /// A limit, an interrupt or a stall came first.
    Stopped,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::NearlyOptimal => "nearly-optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Stopped => "stopped",
        })
    }
}

/// Which side of a standard form is the user's problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reading {
    /// The user's unknowns are entries of X, and each scalar constraint is a row.
    Primal,
    /// The user's unknowns are y, one row each, and the constraints are blocks of Z.
    Dual,
}

impl Reading {
    pub(crate) fn other(self) -> Self {
        if self == Self::Primal { Self::Dual } else { Self::Primal }
    }
}

/// A point or a certificate, with what it proves.
#[derive(Clone, Debug)]
pub(crate) struct Verdict {
    pub status: Status,
    pub point: Point,
    /// `None` for a certificate.
    pub errors: Option<Errors>,
    /// The relative error that decided the status. A certificate has none.
    pub error: f64,
    /// Whether that is the error of an objective that can't be told from zero.
    pub is_zero: bool,
    /// Whether the point is so huge, as the completion of a deep face can be, that its equations are lost in rounding.
    pub is_blurred: bool,
    /// ⟨C, X⟩ and bᵀy.
    pub objectives: (f64, f64),
    pub growth: Growth,
}

impl Verdict {
    pub fn is_better_than(&self, other: &Self) -> bool {
        let rank = |verdict: &Self| {
            let &Self { status, error, is_blurred, .. } = verdict;
            let error = if is_blurred { error.max(10.0 * BLURRED) } else { error };
            (status == Status::Stopped, status == Status::NearlyOptimal || is_blurred, error)
        };
        rank(self) < rank(other)
    }
}

pub(crate) struct Judge<'a> {
    pub form: &'a StandardForm,
    pub goal: Goal,
    pub facts: &'a Facts,
    pub threads: Threads,
}

impl Judge<'_> {
    /// `could_go_on` says that a limit, and not the method, ended the run.
    pub fn verdict(&self, mut point: Point, could_go_on: bool) -> Verdict {
        let Self { form, goal, facts, threads } = *self;
        point.x.iter_mut().chain(&mut point.z).for_each(symmetrize);
        let measures = Measures::of(form, &point, goal, threads);
        let (errors, objectives, (misses, doubt)) =
            (Errors::of(form, &measures), measures.objectives, measures.misses(goal, facts));
        let [own, other] = [goal.reading, goal.reading.other()].map(|side| misses[side as usize]);

        let has_objective = form.objective_on(goal.reading).iter().any(|&value| value != 0.0);
        let [relative, zero] =
            if has_objective { goal.errors(objectives.0, objectives.1, doubt) } else { [doubt; 2] };
        let zero = if zero <= goal.tolerance { zero } else { zero / NEARLY_ZERO };
        let error = if errors.worst().is_finite() && !(own + other + doubt).is_nan() {
            largest([own, other, relative.min(zero)])
        } else {
            f64::INFINITY
        };
        let is_blurred = measures.rounding().max(errors.to_array()[2] / 10.0) > BLURRED.max(error);

        // With no objective, zero is an exact proof that a feasible point is optimal. It replaces a poor one.
        let is_feasible = own <= goal.tolerance.max(NEARLY_OPTIMAL);
        if !has_objective && is_feasible && (is_blurred || error > own.max(goal.tolerance)) {
            let plain = self.without_multipliers(point.clone());
            if plain != point {
                let verdict = self.verdict(plain, could_go_on);
                let is_open = verdict.status != Status::Optimal;
                return is_open.then(|| self.certificate(&point)).flatten().unwrap_or(verdict);
            }
        }

        let growth = Growth::of(form, &point, errors, goal.reading, threads);
        let status = if error <= goal.tolerance && !growth.is_spurious() {
            Status::Optimal
        } else if let Some(verdict) = self.certificate(&point) {
            return verdict;
        } else if error <= NEARLY_OPTIMAL && !growth.is_spurious() && !could_go_on {
            Status::NearlyOptimal
        } else {
            Status::Stopped
        };
        let (is_zero, is_blurred) =
            (relative > goal.tolerance.max(zero), is_blurred && status != Status::Stopped);
        Verdict { status, point, errors: Some(errors), error, is_zero, is_blurred, objectives, growth }
    }

    fn without_multipliers(&self, point: Point) -> Point {
        point.map_parts(|Point { x, y, z, .. }| match (self.goal.reading, self.form.zero_point()) {
            (Reading::Primal, zero) => Point { x, ..zero },
            (Reading::Dual, zero) => Point { y, z, ..zero },
        })
    }

    /// The DIMACS errors alone.
    pub fn errors(&self, point: &Point) -> Errors {
        Errors::of(self.form, &Measures::of(self.form, point, self.goal, self.threads))
    }

    /// Tries both halves of `point` as rays. A problem can have both, and is then infeasible.
    pub fn certificate(&self, point: &Point) -> Option<Verdict> {
        (point.y.iter().any(|&y| y != 0.0) || point.x.iter().any(|x| x.numbers().norm_max() != 0.0))
            .then_some(())?;
        let [infeasibility, unboundedness] = match self.goal.reading {
            Reading::Primal => [dual_ray, primal_ray],
            Reading::Dual => [primal_ray, dual_ray],
        };
        let proved = |status: Status| {
            move |point: Point| Verdict {
                status,
                point,
                errors: None,
                error: 0.0,
                is_zero: false,
                is_blurred: false,
                objectives: (f64::NAN, f64::NAN),
                growth: Growth::default(),
            }
        };
        let axes = Axes::of(self.form);
        infeasibility(&axes, point, &self.facts.cancellation, self.threads)
            .map(proved(Status::Infeasible))
            .or_else(|| {
                unboundedness(&axes, point, &Cancellation::default(), self.threads)
                    .map(proved(Status::Unbounded))
            })
    }
}

/// Each row's value over that row's norm. Empty rows are left out.
fn per_unit_row(values: &[f64], norms: &[f64]) -> Vec<f64> {
    values.iter().zip(norms).filter(|(_, norm)| **norm > 0.0).map(|(value, norm)| value / norm).collect()
}

/// The check reads lower triangles, so the upper ones must not say anything else.
fn symmetrize(block: &mut Block) {
    if let Block::Matrix(matrix) = block {
        for col in 0..matrix.ncols() {
            for row in col + 1..matrix.nrows() {
                matrix[(col, row)] = matrix[(row, col)];
            }
        }
    }
}
