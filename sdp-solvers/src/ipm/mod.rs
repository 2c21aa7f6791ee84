//! Infeasible primal-dual path following, after Kočvara, *Algorithms for linear SDP*.
//!
//! The central path is A(X) = b, Aᵀy + Z = C, X Z = μ I. Each iteration linearises it once, in one of
//! four symmetrisations. A step rule then picks a target μ, solves for a direction, and says how far to go.

mod centrality;
pub(crate) mod cones;
pub(crate) mod direction;
pub(crate) mod host;
pub(crate) mod iterate;
mod iterative;
pub(crate) mod matrix;
pub(crate) mod newton;
pub(crate) mod progress;
mod rules;
mod sparse_system;
pub(crate) mod start;
pub(crate) mod system;
#[cfg(test)]
pub(crate) mod tests;
mod whitening;

use std::ops::ControlFlow;

pub(crate) use cones::Symmetrization;
use cones::{Algebra, Precision, Steps};
use host::{Host, Snapshot};
use iterate::Iterate;
use newton::{Chosen, Equations, Newton};
use progress::Progress;
pub(crate) use rules::{Following, StepRule};
use rules::{Stepper, predict_and_correct};
use sdp_linalg::memory::{ensure_room, reserve};
use sdp_linalg::real::Wide;
use sdp_model::internal::Brief;
use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Result, StandardForm};
use start::Start;
use system::System;

use crate::or_stall;
use crate::schur::Coupling;
use sdp_linalg::{Threads, alarm};

/// The doubles that a run holds besides its Schur matrix: matrices for each block, and vectors on the pattern.
pub(crate) fn memory_of_blocks(form: &StandardForm) -> f64 {
    11.0 * form.dense_size() + 12.0 * form.cost().len() as f64
}

#[derive(Clone, Copy)]
pub(crate) struct Ipm {
    pub symmetrization: Symmetrization,
    pub rule: StepRule,
    /// Double-double precision has only the HKM direction and Mehrotra's rule.
    pub is_double_double: bool,
    /// Whether conjugate gradients stand in for a dense Schur factor while they are cheaper.
    pub iterates: bool,
}

impl Ipm {
    pub const DEFAULT: Self = Self {
        symmetrization: Symmetrization::Hkm,
        rule: StepRule::Mehrotra,
        is_double_double: false,
        iterates: false,
    };

    /// Whether its Schur matrix is symmetric and of doubles, so that it may be sparse or held by a cluster.
    pub fn has_a_choice_of_system(self) -> bool {
        self.symmetrization.is_kronecker() && !self.is_double_double
    }

    /// The default, with conjugate gradients if the factor would cost many of their products.
    pub fn quickest(form: &StandardForm) -> Self {
        Self {
            iterates: iterative::products_for_a_factor(form) >= iterative::WORTH_ITERATING,
            ..Self::DEFAULT
        }
    }

    /// A `host` holds the Schur matrix elsewhere.
    pub fn solve(
        self,
        host: Option<&dyn Host>,
        problem: &Canonical,
        brief: &Brief<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Outcome> {
        let (form, threads) = (problem.sparse(), Threads::new(monitor.threads()));
        let _turn = host.map(|host| host.reserve());
        if !has_time_for_a_step(form, host.is_none(), threads)? {
            return Ok(Outcome::new(form.zero_point(), Halt::Stalled));
        }
        let mut progress =
            Progress::new(problem, monitor.tolerance(), self.rule.pace(start::degree(form))).under(brief);
        let (start, mut run) = (
            Start::new(problem, brief.start),
            Run { problem, host, progress: &mut progress, monitor, threads },
        );
        let halt = match brief.resume {
            Some((point, _)) => run.in_double_double(Start::of_point(point, form).recentred(&start, form))?,
            None if self.is_double_double => run.in_double_double(start)?,
            None => run.in_double(self, start)?,
        };
        Ok(progress.into_outcome(halt))
    }
}

struct Run<'a, 'p, 'm> {
    problem: &'a Canonical,
    host: Option<&'a dyn Host>,
    progress: &'a mut Progress<'p>,
    monitor: &'a mut Monitor<'m>,
    threads: Threads,
}

impl Run<'_, '_, '_> {
    fn in_double(&mut self, Ipm { symmetrization, rule, iterates, .. }: Ipm, start: Start) -> Result<Halt> {
        let Self { problem, host, threads, .. } = *self;
        let blocks = reserve(memory_of_blocks(problem.sparse()) - problem.sparse().dense_size(), || {
            "the blocks of `ipm`".into()
        })?;
        let equations = Chosen::new(problem.sparse(), problem.overlaps(), symmetrization, host, threads)?;
        let equations = if iterates { equations.iterating(problem.sparse(), threads) } else { equations };
        let (start, taken) = match host.and_then(|host| host.resume(problem.sparse(), self.monitor)) {
            Some(Snapshot { point, taken: [primal, dual], best }) => {
                self.progress.recall(best);
                (point, Steps { primal, dual })
            }
            None => (start, Steps::both(0.0)),
        };
        let (algebra, mut stepper) =
            (Algebra { symmetrization, needs_factors: rule != StepRule::Mehrotra }, Stepper::new(rule));
        drop(blocks);
        let iterate = Iterate::new(problem.sparse(), start, algebra, threads);
        Ok(self.follow(iterate, taken, equations, |iterate, newton, progress, taken| {
            stepper.choose(iterate, newton, progress, taken)
        }))
    }

    fn in_double_double(&mut self, start: Start) -> Result<Halt> {
        let (form, threads) = (self.problem.sparse(), self.threads);
        ensure_room(2.0 * (memory_of_blocks(form) + (form.rows() as f64).powi(2)), || {
            format!("double-double precision on this problem ({form})")
        })?;
        let equations = System::<Wide>::new(form, &form.free_indices().collect::<Vec<_>>(), threads)?;
        Ok(self.follow(
            Iterate::new(form, start, Symmetrization::Hkm.into(), threads),
            Steps::both(0.0),
            equations,
            predict_and_correct,
        ))
    }

    fn follow<T: Precision, E: Equations<T>>(
        &mut self,
        mut iterate: Iterate<'_, T>,
        mut taken: Steps,
        equations: E,
        mut rule: impl FnMut(&mut Iterate<'_, T>, &mut Newton<T, E>, &mut Progress<'_>, Steps) -> Option<Steps>
        + Send,
    ) -> Halt {
        let Self { host, progress, monitor, threads, .. } = self;
        let mut newton = Newton::new(iterate.form, equations);
        let halt = threads.repeat(|| {
            let snapshot = || Snapshot {
                point: iterate.point(),
                taken: [taken.primal, taken.dual],
                best: progress.best(),
            };
            host.inspect(|host| host.keep(iterate.form, &snapshot, monitor));
            progress.review(&iterate, monitor)?;
            or_stall(newton.linearize(&mut iterate))?;
            let steps = or_stall(rule(&mut iterate, &mut newton, progress, taken))?;
            progress.effort += newton.effort();
            if newton.effort() < 1.0 {
                monitor.count("iterative_steps", 1);
            }
            taken = or_stall(iterate.advance(&newton.direction, steps))?;
            ControlFlow::Continue(())
        });
        if progress.is_worth_centring() {
            rules::centre(&mut iterate, &mut newton, progress, monitor);
        }
        halt
    }
}

/// Fails if the blocks of a primal-dual method don't fit. Unless it `is_local`, the host sees to the Schur matrix's time.
pub(crate) fn has_time_for_a_step(form: &StandardForm, is_local: bool, threads: Threads) -> Result<bool> {
    /// An iteration's work for each n³.
    const WORK_OF_A_CUBE: f64 = 30.0;
    ensure_room(memory_of_blocks(form), || format!("a primal-dual method on this problem ({form})"))?;
    let cubes: f64 = form.matrix_orders().map(|n| n.powi(3)).sum();
    let rows = if !is_local || Coupling::if_sparse(form).is_some() { 0.0 } else { form.rows() as f64 };
    Ok(alarm::may_begin(WORK_OF_A_CUBE * cubes + rows.powi(3) / 3.0, threads))
}
