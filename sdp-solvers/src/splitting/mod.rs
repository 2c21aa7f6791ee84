//! Douglas and Rachford's splitting, which is the alternating-direction method of Wen, Goldfarb and Yin.
//!
//! One vector v holds both sides: X = Π(v) is its projection onto the cones, and Z = σ (X − v) lies in their duals.
//! A step projects 2X − v − C / σ onto the rows, and moves v by that point's difference g from X. The part of g in
//! the rows' span is the primal residual, and σ times the rest is the dual one. Anderson's method accelerates the steps.
//! Where they slow down near a solution, semismooth [`newton`] steps move the same v.

mod anderson;
mod cones;
mod history;
mod jacobian;
mod momentum;
mod newton;
mod penalty;
mod phases;
mod rays;
mod review;
mod space;

use std::ops::ControlFlow;
use std::time::Instant;

use anderson::Anderson;
use cones::Cones;
use history::History;
use momentum::Momentum;
use penalty::Penalty;
use phases::Phases;
use sdp_linalg::memory::reserve;
use sdp_linalg::simd::axpy;
use sdp_linalg::sparse::Users;
use sdp_linalg::vector::{fast_dot, norm};
use sdp_linalg::{Threads, alarm};
use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Point, Result, StandardForm};
use space::Space;

use crate::finish::Finish;
use crate::or_stall;

/// How often the run goes on from a point that the check rejects. Its last digits can take very long.
const MOST_REJECTIONS: usize = 4;

/// The steps in one reported iteration.
const ROUND: usize = 10;

/// The error that a projection onto a matrix cone may have, as a share of ‖g‖. A smaller one takes more sweeps, and no fewer steps.
const INEXACTNESS: f64 = 0.05;

/// The numbers that it holds, besides the factor of the rows.
pub(crate) fn memory(form: &StandardForm) -> f64 {
    (15.0 + anderson::MEMORY as f64) * Space::length(form)
        + 8.0 * form.dense_size()
        + 3.0 * form.nonzeros() as f64
}

/// The work of one step, as that of a dense matrix product. Passes over memory weigh as much as the eigenvalues.
pub(crate) fn work_of_a_step(form: &StandardForm) -> f64 {
    let orders = form.matrix_orders();
    let users = Users::new(form.matrix());
    let pairs: f64 = (0..form.cost().len()).map(|column| (users.count(column) as f64).powi(2)).sum();
    let rows = 25.0 * pairs.min((form.rows() as f64).powi(2)) + 100.0 * form.nonzeros() as f64;
    let roots = 1e4 * form.cones().iter().filter(|cone| cone.asymmetric().is_some()).count() as f64;
    rows + roots + 500.0 * form.cost().len() as f64 + orders.map(|n| clique_work(n, 0.0)).sum::<f64>()
}

/// The share of one matrix block in that.
pub(crate) fn clique_work(order: f64, rows: f64) -> f64 {
    2e4 + 6.0 * order.powi(3) + 1000.0 * order * order + 500.0 * rows
}

/// With a `budget` of work, it gives up once its rate shows that it would need more.
pub(crate) fn solve(problem: &Canonical, monitor: &mut Monitor<'_>, budget: Option<f64>) -> Result<Outcome> {
    let (form, threads) = (problem.sparse(), Threads::new(monitor.threads()));
    let vectors = reserve(memory(form), || format!("`splitting` on this problem ({form})"))?;
    let space = Space::new(form, threads)?;
    drop(vectors);
    let mut method = Splitting::new(problem, space, monitor.start(problem), monitor.tolerance(), threads);
    let (goal, step) = (crate::MARGIN * monitor.tolerance(), work_of_a_step(form));
    let mut history = History::new(goal, budget.map(|work| work / step));
    let mut phases = Phases::new(form.has_matrices() && form.asymmetric_cone().is_none());
    let of_vectors = step - form.matrix_orders().map(|n| clique_work(n, 0.0)).sum::<f64>();
    let halt = threads.repeat(|| {
        if method.steps == 0 {
            or_stall(alarm::may_begin(method.cones.work(), threads).then_some(()))?;
            or_stall(method.evaluate())?;
        }
        let errors = method.review(&mut history, monitor)?;
        or_stall((!history.is_over_budget()).then_some(()))?;
        if let Some(newton) = phases.choose(&mut method, &mut history, errors[0].max(errors[1])) {
            let has_moved = newton.step(&mut method, errors);
            monitor.count("newton_steps", 1);
            history.steps += newton.take_work(of_vectors) / step;
            return or_stall(has_moved);
        }
        or_stall(history.is_hopeful().then_some(()))?;
        history.steps += ROUND as f64;
        method.adapt_penalty();
        for _ in 0..ROUND {
            let started = Instant::now();
            method.advance();
            or_stall(method.evaluate())?;
            if !alarm::has_time_for(started.elapsed()) {
                break;
            }
        }
        ControlFlow::Continue(())
    });
    if halt != Halt::Finished {
        phases.end(&mut method);
    }
    Ok(method.finish.outcome.take().unwrap_or_else(|| Outcome::new(method.point(), halt)))
}

struct Splitting<'a> {
    problem: &'a Canonical,
    space: Space<'a>,
    cones: Cones,
    anderson: Anderson,
    momentum: Momentum,
    penalty: Penalty,
    v: Vec<f64>,
    x: Vec<f64>,
    g: Vec<f64>,
    /// y / σ.
    multipliers: Vec<f64>,
    /// ‖g‖.
    residual: f64,
    /// Whether the penalty has changed since g was found.
    is_stale: bool,
    steps: usize,
    finish: Finish,
    threads: Threads,
}

impl<'a> Splitting<'a> {
    fn new(
        problem: &'a Canonical,
        space: Space<'a>,
        start: Option<Point>,
        tolerance: f64,
        threads: Threads,
    ) -> Self {
        let (mut x, mut z) = space.least_points();
        let mut penalty = Penalty::new(norm(&x), norm(&z));
        if let Some(start) = start {
            (x, z) = (space.packed(start.x()), space.packed(start.z()));
            penalty.resume(norm(&x), norm(&z));
        }
        let mut v = x.clone();
        axpy(-1.0 / penalty.sigma, &z, &mut v);
        Self {
            problem,
            cones: Cones::new(problem.sparse().cones(), threads),
            anderson: Anderson::new(v.len()),
            momentum: Momentum::default(),
            multipliers: vec![0.0; problem.sparse().rows()],
            space,
            penalty,
            v,
            x,
            g: z,
            residual: 0.0,
            is_stale: false,
            steps: 0,
            finish: Finish::new(tolerance, MOST_REJECTIONS),
            threads,
        }
    }

    /// Finds X and g for the current v, unless something has overflowed.
    fn evaluate(&mut self) -> Option<()> {
        let Self { space, cones, v, x, g, multipliers, .. } = self;
        cones.project(v, x, INEXACTNESS * self.residual)?;
        let weight = 1.0 / self.penalty.sigma;
        g.iter_mut()
            .zip(x.iter().zip(&*v).zip(&space.cost))
            .for_each(|(g, ((x, v), c))| *g = 2.0 * x - v - weight * c);
        space.onto_rows(g, multipliers);
        axpy(-1.0, x, g);
        self.residual = fast_dot(g, g).sqrt();
        self.residual.is_finite().then_some(())
    }

    fn advance(&mut self) {
        self.steps += 1;
        if !std::mem::take(&mut self.is_stale) {
            if Momentum::is_near(self.steps) {
                self.anderson.forget();
                axpy(anderson::RELAXATION, &self.g, &mut self.v);
            } else {
                self.anderson.step(&mut self.v, &self.g, self.steps, self.threads);
            }
        }
        if self.momentum.jump(&mut self.v, self.residual, self.steps) {
            self.anderson.forget();
        }
    }

    fn adapt_penalty(&mut self) {
        if let Some(factor) = self.penalty.update(self.steps) {
            self.rescale_slack(factor);
        }
    }

    /// After σ has changed by this `factor`, moves v so that X and Z stay.
    fn rescale_slack(&mut self, factor: f64) {
        self.v.iter_mut().zip(&self.x).for_each(|(v, x)| *v = x + (*v - x) / factor);
        self.anderson.forget();
        self.momentum.forget();
        self.cones.forget();
        self.is_stale = true;
    }

    fn slack(&self) -> Vec<f64> {
        self.x.iter().zip(&self.v).map(|(x, v)| self.penalty.sigma * (x - v)).collect()
    }

    /// X and Z, with the y that fits Z best.
    fn point(&self) -> Point {
        let z = self.slack();
        let mut rest = self.space.cost.clone();
        axpy(-1.0, &z, &mut rest);
        Point::new(self.space.blocks(&self.x), self.space.off_rows(&mut rest), self.space.blocks(&z))
    }
}
