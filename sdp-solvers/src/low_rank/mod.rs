//! Burer and Monteiro's X = R Rᵀ, after Kočvara, *Algorithms for linear SDP*.
//!
//! Rows that fix a diagonal or a trace keep R on spheres, and the others enter an augmented Lagrangian.
//! Each iteration minimises it, and updates the multipliers y. At a minimum Z R = 0 for the slack Z = C − Aᵀy,
//! so R is optimal once it is feasible and Z ⪰ 0. While Z has negative eigenvectors, they become new columns.

mod descent;
mod escape;
mod lagrangian;
mod layout;
mod rows;
mod spheres;
mod sweeps;

use std::convert::Infallible;
use std::ops::ControlFlow;

use descent::Descent;
use escape::{Spectrum, principal_axes};
use lagrangian::Lagrangian;
use layout::Layout;
use rows::{Rows, Symmetric};
use sdp_model::internal::{ensure_room, largest, norm, scattered};
use sdp_model::{Canonical, Halt, Iteration, Monitor, Outcome, Point, Result};
use spheres::Spheres;
use sweeps::Sweeps;

use crate::headway::Headway;
use crate::linalg::Threads;
use crate::linalg::simd::{LANES, dot};
use crate::plain::{Plain, worst_error};

#[derive(Clone, Copy, Default)]
pub(crate) struct LowRank {
    /// The rank to start from.
    pub rank: Option<usize>,
    pub seed: usize,
}

impl LowRank {
    pub fn solve(self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        let plain = Plain::new(problem)?;
        Threads::scope(monitor.threads(), |threads| {
            let mut method = Method::new(&plain, self, monitor.tolerance(), threads)?;
            let ControlFlow::Break(halt) = method.run(monitor);
            monitor.note(format!("R has {} columns", method.rank));
            Ok(Outcome::new(method.into_point(), halt))
        })
    }
}

struct Method<'a> {
    plain: &'a Plain<'a>,
    layout: Layout,
    lagrangian: Lagrangian<'a>,
    /// If the rows only fix the diagonal.
    sweeps: Option<Sweeps>,
    /// R, of which `rank` columns are in use.
    factor: Rows,
    rank: usize,
    /// An optimal X needs no more, by Pataki's bound.
    most_rank: usize,
    /// The next of the scattered numbers to use.
    draws: usize,
    tolerance: f64,
    /// How small ‖Z R‖ / ‖R‖ is to get in the next minimisation, and how small it got in the last.
    target: f64,
    reached: f64,
    /// The multipliers to hand back, and a ray if there is one.
    y: Vec<f64>,
    ray: Option<Point>,
}

impl<'a> Method<'a> {
    fn new(plain: &'a Plain<'a>, options: LowRank, tolerance: f64, threads: Threads) -> Result<Self> {
        let (form, mut layout) = (plain.form(), Layout::new(plain.form()));
        let (order, mut ends) = (layout.order(), layout.ends(form));
        let mut spheres = Spheres::find(form, &ends, order);
        let mut sweeps = None;
        if spheres.rows.len() == form.rows() && form.rows() == order {
            let classes;
            (layout.places, classes) = sweeps::colour(order, &ends);
            ends = layout.ends(form);
            spheres = Spheres::find(form, &ends, order);
            spheres.members.sort_unstable_by_key(|member| member.0);
            let radii = spheres.members.iter().map(|&(_, sphere, weight)| (spheres.rows[sphere as usize].2 / weight).sqrt()).collect();
            let mut couplings = Symmetric::new(order, &ends, |index| ends[index][0] != ends[index][1]);
            couplings.load(form.cost());
            sweeps = Some(Sweeps { couplings, classes, radii });
        }
        let largest_block = form.cones().iter().filter(|cone| cone.is_matrix()).map(|cone| cone.order()).max().unwrap_or(1);
        let most_rank = largest_block.min((2 * form.rows()).isqrt() + 2);
        let guess = ((crate::knob("R0", 1.0) * (form.rows() as f64).powf(0.3)) as usize + 1).next_multiple_of(LANES);
        let mut method = Self {
            plain,
            layout,
            lagrangian: Lagrangian::new(form, &ends, order, spheres, threads),
            sweeps,
            factor: Rows::zeros(order, LANES),
            rank: 0,
            most_rank,
            draws: options.seed.wrapping_mul(1 << 40),
            tolerance,
            target: 0.0,
            reached: f64::INFINITY,
            y: vec![0.0; form.rows()],
            ray: None,
        };
        let x_size = norm(form.rhs()).max(1e-6);
        let rank = options.rank.unwrap_or(guess).min(most_rank);
        method.add_columns(rank, &[], (x_size / rank as f64).sqrt())?;
        let typical_cost = form.pattern().norm(form.cost().iter().copied().enumerate()).max(1e-6) / (order.max(1) as f64).sqrt();
        method.lagrangian.penalty = crate::knob("SIG", 10.0) * typical_cost * order as f64 / method.factor.dot(&method.factor).max(1e-100);
        method.target = crate::knob("T0", 0.01) * typical_cost;
        Ok(method)
    }

    fn run(&mut self, monitor: &mut Monitor<'_>) -> ControlFlow<Halt, Infallible> {
        let (mut headway, mut last_miss) = (Headway::new(30), f64::INFINITY);
        loop {
            self.minimize(monitor);
            let (measures, least) = self.assess();
            let verdict = monitor.report(measures);
            if worst_error(&measures) <= 0.9 * self.tolerance || self.find_ray(&measures) {
                return ControlFlow::Break(Halt::Finished);
            }
            verdict?;
            headway.note(&[worst_error(&measures), measures.primal_error.max(0.1 * self.tolerance), 1.0 / self.rank as f64])?;

            let is_saddle = least.is_some_and(|least| -least > crate::knob("SAD", 5.0) * self.reached && self.plain.measure(0.0, 0.0, &[], -least).dual_error > 0.2 * self.tolerance);
            if crate::knob("DBG", 0.0) > 0.0 { eprintln!("rank {} target {:.1e} reached {:.1e} least {:.1e} sigma {:.1e} saddle {is_saddle}", self.rank, self.target, self.reached, least.unwrap_or(0.0), self.lagrangian.penalty); }
            let has_grown = is_saddle && self.escape(least.unwrap_or(0.0));
            self.update_multipliers(&mut last_miss, has_grown);
        }
    }

    /// Works towards the target: by sweeps where they apply, else by L-BFGS, and by Newton-CG once those are slow.
    fn minimize(&mut self, monitor: &Monitor<'_>) {
        let (size, threads) = (self.factor.dot(&self.factor).sqrt().max(1e-100), self.lagrangian.threads);
        let goal = self.target * size;
        if let Some(sweeps) = &self.sweeps {
            let momentum = 1.0 - crate::knob("MOM", 1.0) * (self.layout.order() as f64).powf(-0.25).clamp(0.08, 0.5);
            let mut gradient = f64::INFINITY;
            for _ in 0..crate::knob("SWEEPS", 300.0) as usize {
                gradient = sweeps.sweep(&mut self.factor, momentum, threads).sqrt();
                if gradient <= goal || monitor.is_overdue() {
                    break;
                }
            }
            self.reached = gradient / size;
            if gradient <= 3.0 * goal || self.factor.values.len() > NEWTON_ENTRIES || monitor.is_overdue() {
                self.lagrangian.evaluate_multipliers(&self.factor);
                return;
            }
        }
        let mut descent = Descent::new(&mut self.lagrangian, &mut self.factor);
        let (quasi_newton_work, most_work) = (if self.sweeps.is_some() { 0 } else { crate::knob("QN", 60.0) as usize }, crate::knob("WORK", 600.0) as usize);
        while descent.gradient_norm() > goal && descent.work < most_work && !monitor.is_overdue() {
            let gains = if descent.work < quasi_newton_work { descent.quasi_newton() } else { descent.newton(0.5 * goal, crate::knob("CG", 200.0) as usize) };
            if !gains {
                break;
            }
        }
        if crate::knob("DBG", 0.0) > 0.0 { eprint!("work {} ", descent.work); }
        self.reached = descent.gradient_norm() / size;
    }

    /// The errors of R and its multipliers. The slack's least eigenvalue is sought only when it may matter.
    fn assess(&mut self) -> (Iteration, Option<f64>) {
        let Lagrangian { form, spheres, others, misses, multipliers, slack, threads, .. } = &mut self.lagrangian;
        self.y.clone_from(multipliers);
        let mut residual = vec![0.0; form.rows()];
        others.iter().zip(&*misses).for_each(|(&i, miss)| residual[i] = -miss);
        let values = form.slack_on_pattern(&self.y);
        slack.load(&values);
        let complementarity = slack.inner_square(&self.factor, *threads);
        let dual = dot(form.rhs(), &self.y);
        let primal = dual + complementarity - dot(&self.y, &residual);

        let allowed = self.tolerance / self.plain.measure(0.0, 0.0, &[], 1.0).dual_error;
        let least = Spectrum { form, layout: &self.layout, values: &values, matrix: slack, threads: *threads }.least(0.25 * allowed).min(0.0);
        // Where the spheres cover X, lowering their multipliers lifts every eigenvalue, at the cost of a gap.
        let mut lifts = vec![0.0_f64; spheres.rows.len()];
        spheres.members.iter().for_each(|&(_, sphere, weight)| lifts[sphere as usize] = lifts[sphere as usize].max(1.0 / weight));
        let cost: f64 = lifts.iter().zip(&spheres.rows).map(|(lift, row)| lift * row.2).sum();
        let after = |lift: f64| {
            let mut measures = self.plain.measure(primal, dual - lift * cost, &residual, -least - lift);
            measures.gap = measures.gap.max((complementarity + lift * cost).abs() / (1.0 + measures.primal.abs() + measures.dual.abs()));
            measures
        };
        let lift = match () {
            () if spheres.members.len() < self.layout.order() => 0.0,
            () if worst_error(&after(-least)) <= 0.9 * self.tolerance => -least,
            () => crate::linalg::step::last_where(-least, |lift| after(lift).gap <= after(lift).dual_error),
        };
        spheres.rows.iter().zip(lifts).for_each(|(&(i, sign, _), share)| self.y[i] -= sign * lift * share);
        (after(lift), Some(least))
    }

    fn find_ray(&mut self, measures: &Iteration) -> bool {
        let form = self.plain.form();
        let [y_size, x_size] = [largest(self.y.iter().copied()), self.factor.dot(&self.factor)];
        let is_huge = y_size > 1e7 * largest(form.cost().iter().copied()) || x_size > 1e7 * largest(form.rhs().iter().copied());
        if is_huge && measures.gap > self.tolerance {
            self.ray = self.plain.as_ray(self.point());
        }
        self.ray.is_some()
    }

    /// Leaves a saddle along negative eigenvectors of the slack. False if R has idle columns that can do that.
    fn escape(&mut self, least: f64) -> bool {
        let Lagrangian { form, multipliers, slack, threads, .. } = &self.lagrangian;
        let Some((weights, _)) = principal_axes(&self.factor, self.rank, *threads) else { return false };
        let mean = weights.iter().sum::<f64>() / self.rank as f64;
        if self.rank == self.most_rank || weights[0] < crate::knob("IDLE", 1e-4) * mean {
            return false;
        }
        let count = ((crate::knob("GROW", 1.4) * self.rank as f64) as usize).next_multiple_of(LANES).max(self.rank + 1).min(self.most_rank) - self.rank;
        let values = form.slack_on_pattern(multipliers);
        let directions = Spectrum { form, layout: &self.layout, values: &values, matrix: slack, threads: *threads }.negative_directions(count, -0.5 * least);
        self.add_columns(count, &directions, crate::knob("NEW", 0.1) * mean.sqrt()).is_ok()
    }

    /// Appends `count` columns of this `length`: the `directions`, and then random ones.
    fn add_columns(&mut self, count: usize, directions: &[Vec<f64>], length: f64) -> Result<()> {
        let (order, rank) = (self.layout.order(), self.rank + count);
        let copies = if self.sweeps.is_some() && order * rank > NEWTON_ENTRIES { 2 } else { descent::COPIES };
        ensure_room((copies * order) as f64 * rank as f64, || format!("`low-rank` at rank {rank} and order {order}"))?;
        self.factor.widen(rank.next_multiple_of(LANES).max(LANES));
        let noise = (12.0 / order as f64).sqrt();
        for i in 0..order {
            for (k, entry) in self.factor.row_mut(i)[self.rank..rank].iter_mut().enumerate() {
                self.draws = self.draws.wrapping_add(1);
                *entry = length * directions.get(k).map_or(noise * scattered(self.draws), |direction| direction[i]);
            }
        }
        self.rank = rank;
        self.lagrangian.spheres.retract(&mut self.factor);
        Ok(())
    }

    /// Takes the new multipliers, raises σ if the rows lag, and sets the next target.
    fn update_multipliers(&mut self, last_miss: &mut f64, has_grown: bool) {
        let Lagrangian { others, y, multipliers, misses, penalty, .. } = &mut self.lagrangian;
        y.iter_mut().zip(&*others).for_each(|(y, &i)| *y = multipliers[i]);
        let miss = norm(misses);
        let is_met = self.reached <= 2.0 * self.target;
        if others.is_empty() {
            self.target = if has_grown { self.target } else { crate::knob("SHRINK", 0.2) * self.target.max(self.reached).min(self.reached) };
            return;
        }
        // The step in y moves the slack by about this much in each direction, so a finer minimum would be wasted.
        let moved = *penalty * miss / (self.layout.order() as f64).sqrt();
        if is_met && miss > crate::knob("LAG", 0.4) * *last_miss {
            *penalty *= crate::knob("UP", 2.0);
        } else if !is_met {
            *penalty *= crate::knob("DOWN", 0.7);
        }
        self.target = (crate::knob("KAPPA", 0.03) * moved).min(if is_met && !has_grown { 0.8 } else { 1.5 } * self.target);
        *last_miss = miss;
    }

    fn point(&self) -> Point {
        let form = self.plain.form();
        Point::new(self.layout.blocks(form, &self.factor, self.rank), self.y.clone(), form.slack(&self.y))
    }

    fn into_point(mut self) -> Point {
        self.ray.take().unwrap_or_else(|| self.plain.restore(self.point()))
    }
}

/// Above this size of R, sweeps finish the work themselves, since Newton-CG holds six more copies.
const NEWTON_ENTRIES: usize = 2_000_000;
