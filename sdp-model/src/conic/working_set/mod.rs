//! Constraint generation, for very many linear inequalities of which few are active.
//!
//! Each round solves the problem with only a working set of them, in whichever reading has fewer rows, and only as accurately as the
//! others are met. The next round starts near its solution. The last point is one of the whole problem, and is checked as such.

mod selection;

use std::sync::Arc;

use selection::Selection;

use crate::Result;
use crate::conic::canonical::{Aim, Canonical};
use crate::conic::check::Goal;
use crate::conic::form::{Block, Cone, Point, StandardForm};
use crate::conic::presolve::{Chain, Inequality, Kind, Restrict, Transpose};
use crate::conic::solver::{Brief, Halt, Method, Monitor, Outcome};

/// No run that is going anywhere takes this many.
const MOST_ROUNDS: usize = 60;

const FIRST_TOLERANCE: f64 = 1e-2;

/// The inequalities of a problem that has far more of them than can be active.
pub struct WorkingSet {
    inequalities: Vec<Inequality>,
    /// The dimension of the side that they constrain. At a nondegenerate solution, no more of them are active.
    dimension: usize,
    /// Whether each one in the set is a row of Newton's equations, and not just a term of them.
    are_rows: bool,
}

impl WorkingSet {
    /// `None` unless the problem is of that kind.
    pub fn of(problem: &Canonical) -> Option<Self> {
        const SURPLUS: usize = 8;
        const LEAST: usize = 2000;
        /// The factor of so few rows costs next to nothing.
        const FEW_ROWS: usize = 300;
        let form = problem.sparse();
        let sizes = |linear: bool| {
            form.cones()
                .iter()
                .filter(move |cone| linear == matches!(cone, Cone::Nonneg(_)))
                .map(|cone| cone.packed_size())
        };
        let (count, others): (usize, usize) = (sizes(true).sum(), sizes(false).sum());
        let freedom_of_x = (count + others).saturating_sub(form.rows());
        let is_plain =
            problem.has_objective() && !problem.wants_all_digits() && problem.overlaps().is_empty();
        (is_plain && count >= LEAST && count >= SURPLUS * form.rows().min(freedom_of_x)).then_some(())?;
        let (rows, columns): (Vec<_>, Vec<_>) =
            Inequality::all(form).into_iter().partition(Inequality::is_a_row);
        let (inequalities, dimension) = match rows.len() > columns.len() {
            true => (rows, freedom_of_x),
            false => (columns, form.rows()),
        };
        (inequalities.len() >= LEAST.max(SURPLUS * dimension)).then_some(())?;
        let (base, _) = Restrict::apply(form, inequalities.clone()).ok()?;
        let are_rows = inequalities[0].is_a_row()
            || Transpose::rows_for(&base).is_some_and(|rows| 2 * rows.max(FEW_ROWS) < dimension);
        Some(Self { inequalities, dimension, are_rows })
    }

    /// How many may enter in a round, at least. Mere terms are so cheap that a round may cost as much as pricing the others.
    fn quota(&self) -> usize {
        const LEAST: usize = 200;
        LEAST.max(if self.are_rows {
            self.dimension / 6
        } else {
            (3 * self.dimension).min(self.inequalities.len() / 30).max(self.inequalities.len() / 200)
        })
    }

    /// What a late round is likely to solve, for an estimate of the work.
    pub fn typical_round(&self, problem: &Canonical) -> Result<Canonical> {
        let selection = Selection::new(
            self.inequalities.clone(),
            if self.are_rows { self.dimension / 2 } else { 4 * self.quota() },
            false,
        );
        Ok(Round::new(problem, &selection)?.problem)
    }

    /// Runs the `method` on each round.
    pub fn solve(
        &self,
        method: &dyn Method,
        problem: &Canonical,
        monitor: &mut Monitor<'_>,
    ) -> Result<Outcome> {
        let (form, least) = (problem.sparse(), 0.3 * monitor.tolerance());
        let mut selection = Selection::new(self.inequalities.clone(), self.quota(), self.are_rows);
        let (mut tolerance, mut warm, mut rounds) = (least.max(FIRST_TOLERANCE), None, 0);
        loop {
            rounds += 1;
            monitor.recount("working_set", selection.len());
            let was_warm = warm.is_some();
            let (Outcome { point, halt, .. }, is_a_ray) =
                Round::new(problem, &selection)?.solve(method, tolerance, warm, monitor)?;
            let prices = selection.prices(form, &point);
            monitor.log(format_args!(
                "round {rounds}: {} inequalities, and the others are violated by {:.1e}",
                selection.len(),
                prices.violation
            ));
            let is_last = prices.violation <= 1e-2 * least
                && tolerance <= least
                && (halt == Halt::Finished || !was_warm);
            if is_last || halt.is_limit() || (is_a_ray && problem.holds_ray(&point)) {
                return Ok(Outcome::new(point, halt));
            } else if rounds == MOST_ROUNDS || !prices.violation.is_finite() {
                return Ok(Outcome::new(point, Halt::Stalled));
            }
            selection.update(&prices);
            // The start must be far enough inside the cones to make up for the inequalities that have entered or left.
            let share = (0.15 * prices.violation).max(10.0 * tolerance).max(1e-4);
            warm = (halt == Halt::Finished && !is_a_ray && share < 0.3).then(|| inside(form, point, share));
            tolerance = (1e-2 * prices.violation).min(tolerance).max(least);
        }
    }
}

/// The problem on a working set.
struct Round {
    /// From the whole problem to this one before its presolve.
    chain: Chain,
    is_transposed: bool,
    problem: Canonical,
}

impl Round {
    fn new(whole: &Canonical, selection: &Selection) -> Result<Self> {
        let (form, step) = Restrict::apply(whole.sparse(), selection.left_out())?;
        let chain = Chain::new(whole.sparse()).with(form, Arc::new(step)).then(Transpose::apply)?;
        let is_transposed = chain.form().cones().len() > whole.sparse().cones().len();
        let goal = Goal { offset: whole.aim.goal.offset + whole.chain.offset(), ..whole.aim.goal };
        let goal = if is_transposed {
            Goal { reading: goal.reading.other(), offset: -goal.offset, ..goal }
        } else {
            goal
        };
        let mut aim = Aim::new(chain.form(), goal.reading, goal.tolerance, goal.offset);
        aim.goal = goal;
        Ok(Self {
            problem: Canonical::for_a_solve(chain.form(), aim, whole.threads())?,
            chain,
            is_transposed,
        })
    }

    /// Takes and gives points of the whole problem. The inequalities that were left out may be violated. Also says if the point is a ray.
    fn solve(
        &self,
        method: &dyn Method,
        tolerance: f64,
        warm: Option<Point>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(Outcome, bool)> {
        /// So far along a ray, the data no longer matter.
        const FAR: f64 = 1e12;
        let Self { chain, problem, .. } = self;
        let (point, halt, is_a_ray) =
            if let Some(Point { mut x, mut y, mut z, .. }) = problem.chain.evident_rays() {
                x.iter_mut().chain(&mut z).for_each(|block| block.scale(FAR));
                y.iter_mut().for_each(|y| *y *= FAR);
                (Point::new(x, y, z), Halt::Stalled, true)
            } else if problem.sparse().cones().is_empty() {
                (problem.chain.restore(problem.sparse().zero_point(), Kind::Point), Halt::Stalled, false)
            } else {
                let warm = warm.and_then(|point| problem.forward(chain.forward(point)));
                let brief = Brief { warm: warm.as_ref(), ..Brief::default() };
                let run = |monitor: &mut Monitor<'_>| method.run(problem, &brief, monitor);
                let Outcome { point, halt, .. } =
                    monitor.on_a_subproblem(problem, self.is_transposed, tolerance, run)?;
                let is_a_ray = problem.holds_ray(&point);
                (problem.chain.restore(point, Kind::Point), halt, is_a_ray)
            };
        Ok((Outcome::new(chain.restore(point, Kind::Point), halt), is_a_ray))
    }
}

/// Moves X and Z into their cones, by this `share` of their mean sizes.
fn inside(form: &StandardForm, mut point: Point, share: f64) -> Point {
    for (block, &cone) in
        [&mut point.x, &mut point.z].into_iter().flat_map(|side| side.iter_mut().zip(form.cones()))
    {
        if let (Cone::Nonneg(_), Block::Vector(values)) = (cone, &mut *block) {
            values.iter_mut().for_each(|value| *value = value.max(0.0));
        }
        let centre = |i: usize| cone.oracles().centre(i, false);
        let (trace, degree) =
            (0..cone.order()).filter(|&i| block.get(i, i) != 0.0).fold((0.0, 0.0), |(trace, degree), i| {
                (trace + centre(i) * block.get(i, i), degree + centre(i).powi(2))
            });
        let mean = if degree > 0.0 { trace / degree } else { 1.0 };
        (0..cone.order()).for_each(|i| block.add(i, i, share * mean * centre(i)));
    }
    point
}
