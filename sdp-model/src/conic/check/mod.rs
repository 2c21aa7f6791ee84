//! The check of every answer. It alone decides the status: a backend's word is never taken.
//!
//! It gets the equilibrated problem, and applies the rules of `docs/guarantees.md`. `measures` has the residuals and their first-order
//! effect on the objective, `growth` and `drift` the tests for ill-posed problems, and `rays` the certificates.

mod dimacs;
mod drift;
mod equations;
mod facts;
mod goal;
mod growth;
mod measures;
mod rays;
mod repair;
mod signs;
mod wide;

use std::fmt;

pub use dimacs::Errors;
pub(crate) use dimacs::Scales;
pub use equations::Sampled;
pub(crate) use facts::{Cancellation, Facts, Meant};
pub(crate) use goal::Goal;
pub(crate) use growth::Growth;
use measures::Measures;
pub use rays::RAY_TOLERANCE;
pub(crate) use rays::{dual_ray, primal_ray};
use sdp_linalg::Threads;
use sdp_linalg::vector::largest;
pub(crate) use wide::WidePoint;

use crate::conic::form::{Axes, Block, Point, StandardForm};

/// The worst error of a point that is still called nearly optimal.
const NEARLY_OPTIMAL: f64 = 1e-4;

/// An objective that can't be told from zero is nearly optimal only within this share of `NEARLY_OPTIMAL`.
const NEARLY_ZERO: f64 = 1e-2;

/// A point is *blurred* if rounding alone can put this much error into its equations. It then ranks as an error ten times larger.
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
    /// Whether the point is so large that rounding it to doubles violates its equations by more than its error, so that a user could not
    /// repeat the check. The dual solution that is extended from a deep face is often so.
    pub is_blurred: bool,
    /// The error that rounding alone can put into its equations.
    pub blur: f64,
    /// ⟨C, X⟩ and bᵀy.
    pub objectives: (f64, f64),
    pub growth: Growth,
}

impl Verdict {
    pub fn without_measures(status: Status, point: Point, error: f64) -> Self {
        let (objectives, growth) = ((f64::NAN, f64::NAN), Growth::default());
        Self {
            status,
            point,
            errors: None,
            error,
            is_zero: false,
            is_blurred: false,
            blur: 0.0,
            objectives,
            growth,
        }
    }

    pub fn grade(&self) -> Grade {
        Grade { status: self.status, error: self.error, is_blurred: self.is_blurred, blur: self.blur }
    }
}

/// The part of a verdict by which it is compared with another.
#[derive(Clone, Copy)]
pub(crate) struct Grade {
    pub status: Status,
    pub error: f64,
    pub is_blurred: bool,
    blur: f64,
}

impl Grade {
    pub fn is_better_than(self, other: Self) -> bool {
        let rank = |Self { status, error, is_blurred, blur }: Self, rival: Self| {
            // Where the solution itself is huge, every point is as blurred as its rival.
            let is_blurred = is_blurred && blur > 4.0 * rival.blur;
            let error = if is_blurred { error.max(10.0 * BLURRED) } else { error };
            (status == Status::Stopped, status == Status::NearlyOptimal || is_blurred, error)
        };
        rank(self, other) < rank(other, self)
    }
}

impl StandardForm {
    /// The DIMACS errors of a point.
    pub(crate) fn errors(&self, point: &Point, goal: Goal, threads: Threads) -> Errors {
        Errors::of(self, &Measures::of(&Axes::unturned(self), point, goal, threads))
    }
}

/// Gives verdicts on one problem. Its points have their rotated cones in the coordinates of `axes`.
pub(crate) struct Judge<'a> {
    pub axes: &'a Axes,
    pub goal: Goal,
    pub facts: &'a Facts,
    pub threads: Threads,
}

impl Judge<'_> {
    /// `could_go_on` says that the method has not ended the run. A point that is merely near the tolerance is then a stop, and is spared
    /// the dear tests that only a last point is worth.
    pub fn verdict(&self, mut point: Point, could_go_on: bool) -> Verdict {
        point.x.iter_mut().chain(&mut point.z).for_each(symmetrize);
        let (mut best, is_feasible) = self.assess(point, None, could_go_on);
        if best.status != Status::Optimal
            && !(could_go_on && self.goal.is_merely_near(best.error))
            && let Some(certificate) = self.certificate(&best.point)
        {
            return certificate;
        }
        // With no objective, the data give the multipliers no size, so none is small but zero. That is also an exact dual solution.
        if is_feasible && !self.axes.form.has_objective_on(self.goal.reading) {
            best = self.assess(self.only(self.goal.reading, best.point), None, could_go_on).0;
        }
        // With no constants, the same holds for the user's unknowns.
        let sides = [self.goal.reading, self.goal.reading.other()];
        if best.status == Status::Optimal
            && sides.map(|side| self.axes.form.has_objective_on(side)) == [true, false]
        {
            let at_zero = self.assess(self.only(sides[1], best.point.clone()), None, could_go_on).0;
            best = if at_zero.status == Status::Optimal { at_zero } else { best };
        }
        best
    }

    /// The verdict on a point as a solution, and whether the user's side of it is nearly feasible.
    /// `residuals` are given for a point that is the rounding of a more exact one.
    fn assess(&self, point: Point, residuals: Option<[Vec<f64>; 2]>, could_go_on: bool) -> (Verdict, bool) {
        let Self { axes: axes @ Axes { form, .. }, goal, facts, threads } = *self;
        let (mut measures, is_rounded) = (Measures::of(axes, &point, goal, threads), residuals.is_some());
        let (errors, objectives) = (Errors::of(form, &measures), measures.objectives);
        if let Some(residuals) = residuals {
            measures = measures.with_unrounded_residuals(residuals);
        }
        let (misses, doubt) = measures.misses(goal, facts);
        let [relative, zero] = if form.has_objective_on(goal.reading) {
            goal.errors(objectives.0, objectives.1, doubt)
        } else {
            [doubt; 2]
        };
        let zero = if zero <= goal.tolerance { zero } else { zero / NEARLY_ZERO };
        let (miss, near) = (largest(misses), goal.tolerance.max(NEARLY_OPTIMAL));
        let is_finite = errors.worst().is_finite() && !(miss + doubt).is_nan();
        let error = if is_finite { miss.max(relative.min(zero)) } else { f64::INFINITY };

        let is_spared = could_go_on && goal.is_merely_near(error);
        let may_be_rounded = !is_rounded
            && !is_spared
            && is_finite
            && miss > goal.tolerance
            && measures.rounding_explains(goal.tolerance);
        let neighbour =
            may_be_rounded.then(|| repair::unrounded(form, &point, measures.sampled(), goal.tolerance));
        let neighbour =
            neighbour.flatten().map(|(point, residuals)| self.assess(point, Some(residuals), could_go_on));

        let could_pass = error <= near && !is_spared;
        let mut growth = Growth::of(axes, &point, errors, goal.reading, could_pass, threads);
        if could_pass {
            growth = growth.with_drift(self.drift(&measures));
        }
        let status = match error {
            _ if growth.is_spurious() => Status::Stopped,
            _ if error <= goal.tolerance => Status::Optimal,
            _ if error <= NEARLY_OPTIMAL && !could_go_on => Status::NearlyOptimal,
            _ => Status::Stopped,
        };
        let is_zero = relative > goal.tolerance.max(zero);
        let blur = measures.rounding().max(errors.to_array()[2] / 10.0);
        let is_blurred = status != Status::Stopped && blur > BLURRED.max(error);
        let verdict = Verdict {
            status,
            point,
            errors: Some(errors),
            error,
            is_zero,
            is_blurred,
            blur,
            objectives,
            growth,
        };
        let is_feasible = misses[goal.reading as usize] <= near;
        neighbour
            .filter(|better| better.0.error < 0.5 * error || !is_feasible && better.1)
            .unwrap_or((verdict, is_feasible))
    }

    /// The drift of the user's side. With an objective, also that of the other side, on the face of the user's.
    fn drift(&self, measures: &Measures<'_>) -> Option<f64> {
        let (&Self { axes, goal, facts, .. }, point) = (self, measures.sampled());
        let of =
            |side: Reading, exempt: &[usize]| drift::drift(axes, point, side, measures.outside(side), exempt);
        of(goal.reading, &[]).or_else(|| {
            axes.form.has_objective_on(goal.reading).then_some(())?;
            of(goal.reading.other(), &facts.forced_zeros[goal.reading as usize])
        })
    }

    /// One `side` of the point, with zero on the other.
    fn only(&self, side: Reading, point: Point) -> Point {
        point.map_parts(|Point { x, y, z, .. }| match (side, self.axes.form.zero_point()) {
            (Reading::Primal, zero) => Point { x, ..zero },
            (Reading::Dual, zero) => Point { y, z, ..zero },
        })
    }

    /// Tries X and y as rays. If both are, the problem is infeasible.
    pub fn certificate(&self, point: &Point) -> Option<Verdict> {
        (point.y.iter().any(|&y| y != 0.0) || point.x.iter().any(|x| x.numbers().norm_max() != 0.0))
            .then_some(())?;
        let [infeasibility, unboundedness] = match self.goal.reading {
            Reading::Primal => [dual_ray, primal_ray],
            Reading::Dual => [primal_ray, dual_ray],
        };
        let proved = |status: Status| move |point: Point| Verdict::without_measures(status, point, 0.0);
        infeasibility(self.axes, point, &self.facts.cancellation, self.threads)
            .map(proved(Status::Infeasible))
            .or_else(|| {
                unboundedness(self.axes, point, &Cancellation::default(), self.threads)
                    .map(proved(Status::Unbounded))
            })
    }
}

/// Each row's value over that row's norm. Empty rows are left out.
fn per_unit_row(values: &[f64], norms: &[f64]) -> Vec<f64> {
    values.iter().zip(norms).filter(|(_, norm)| **norm > 0.0).map(|(value, norm)| value / norm).collect()
}

/// Copies the lower triangle, which the check reads, over the upper one, which the user may read.
fn symmetrize(block: &mut Block) {
    if let Block::Matrix(matrix) = block {
        for col in 0..matrix.ncols() {
            for row in col + 1..matrix.nrows() {
                matrix[(col, row)] = matrix[(row, col)];
            }
        }
    }
}
