//! Newton's equations:
//!
//! ```text
//! A(ΔX) = b − A(X)      AᵀΔy + ΔZ = C − Aᵀy − Z      ΔX = base − H(ΔZ)
//! ```
//!
//! Eliminating ΔZ and ΔX leaves the Schur system for Δy. The last two equations then hold by
//! construction, and refinement makes up for what rounding does to the first.

use sdp_model::{Result, StandardForm};

use super::cones::{Slack, Target};
use super::iterate::Iterate;
use super::system::System;
use crate::linalg::Threads;
use crate::linalg::simd::{axpy, dot};

/// A direction. The cones hold the whole of ΔX, and `dx` is its samples.
pub(super) struct Direction {
    pub dx: Vec<f64>,
    pub dy: Vec<f64>,
    pub dz: Vec<f64>,
}

impl Direction {
    pub fn zero(form: &StandardForm) -> Self {
        Self {
            dx: vec![0.0; form.cost().len()],
            dy: vec![0.0; form.rows()],
            dz: vec![0.0; form.cost().len()],
        }
    }
}

pub(super) struct Newton {
    system: System,
    pub direction: Direction,
    correction: Direction,
    /// What the direction leaves unmet: of the rows, and then of the free unknowns' dual equations.
    defect: Vec<f64>,
    /// The system's solution for the defect, and later the correction's effect on it.
    work: Vec<f64>,
}

impl Newton {
    pub fn new(iterate: &Iterate<'_>, threads: Threads) -> Result<Self> {
        let (form, size) = (iterate.form, iterate.form.rows() + iterate.free.len());
        Ok(Self {
            system: System::new(form, &iterate.free, threads)?,
            direction: Direction::zero(form),
            correction: Direction::zero(form),
            defect: vec![0.0; size],
            work: vec![0.0; size],
        })
    }

    /// Sets up the equations at a new point. False if they can't be factored.
    pub fn linearize(&mut self, iterate: &mut Iterate<'_>) -> bool {
        iterate.cones.for_each(&mut self.correction.dx, |cone, range, _, threads| {
            cone.rescale(&iterate.z[range], threads)
        });
        self.system.factor(&iterate.cones)
    }

    /// Finds the direction to `target`. False if it is not finite.
    pub fn solve(&mut self, iterate: &mut Iterate<'_>, target: Target) -> bool {
        let Direction { dx, dz, .. } = &mut self.direction;
        iterate.cones.for_each(dx, |cone, range, samples, threads| {
            let slack = Slack { z: &iterate.z[range.clone()], dz: &dz[range.clone()] };
            cone.aim(target, slack, &iterate.dual_residual[range], samples, threads);
        });
        iterate.free.iter().for_each(|&index| dx[index] = 0.0);
        dz.copy_from_slice(&iterate.dual_residual);

        self.measure_defect(iterate);
        self.solve_for_defect(iterate);
        let (direction, correction) = (&mut self.direction, &self.correction);
        iterate.cones.for_each(&mut direction.dx, |cone, range, samples, threads| {
            cone.complete(&correction.dz[range], samples, threads)
        });
        iterate.free.iter().for_each(|&index| direction.dx[index] = correction.dx[index]);
        direction.dy.copy_from_slice(&correction.dy);
        axpy(1.0, &correction.dz, &mut direction.dz);
        direction.dx.iter().chain(&direction.dz).all(|value| value.is_finite())
    }

    /// Improves the direction until `is_small` accepts the rows' defect, given y, or it stops shrinking.
    pub fn refine(&mut self, iterate: &mut Iterate<'_>, mut is_small: impl FnMut(&[f64], &[f64]) -> bool) {
        let m = iterate.form.rows();
        self.measure_defect(iterate);
        for round in 0..crate::ipm::tune("REF", 4.0) as usize {
            if is_small(&self.defect[..m], &iterate.y) && (round > 0 || iterate.free.is_empty()) {
                break;
            }
            self.solve_for_defect(iterate);
            let Self { direction, correction, defect, work, .. } = self;
            iterate.cones.for_each(&mut correction.dx, |cone, range, samples, threads| {
                cone.propose(&correction.dz[range], samples, threads)
            });
            effect(iterate, correction, work);
            let (before, weight) = (dot(defect, defect), dot(defect, work) / dot(work, work));
            if !weight.is_finite() {
                break;
            }
            iterate.cones.for_each(&mut correction.dx, |cone, _, _, threads| cone.accept(weight, threads));
            axpy(weight, &correction.dx, &mut direction.dx);
            axpy(weight, &correction.dy, &mut direction.dy);
            axpy(weight, &correction.dz, &mut direction.dz);
            axpy(-weight, work, defect);
            if crate::ipm::tune("DBG", 0.0) > 0.0 {
                eprintln!(
                    "   refine {:.1e} -> {:.1e} w {weight:.2}",
                    before.sqrt(),
                    dot(defect, defect).sqrt()
                );
            }
            if dot(defect, defect) > crate::ipm::tune("RSTOP", 0.5) * before {
                break;
            }
        }
    }

    fn measure_defect(&mut self, iterate: &Iterate<'_>) {
        effect(iterate, &self.direction, &mut self.defect);
        let wanted = iterate.primal_residual.iter().chain(std::iter::repeat(&0.0));
        self.defect.iter_mut().zip(wanted).for_each(|(defect, wanted)| *defect = wanted - *defect);
    }

    /// Fills the correction's Δy, its ΔZ, and the free part of its ΔX.
    fn solve_for_defect(&mut self, iterate: &Iterate<'_>) {
        self.work.copy_from_slice(&self.defect);
        let (dy, free_dx) = self.work.split_at_mut(iterate.form.rows());
        self.system.solve(dy, free_dx);
        let correction = &mut self.correction;
        correction.dy.copy_from_slice(dy);
        correction.dz.fill(0.0);
        iterate.form.matrix().add_transposed(-1.0, dy, &mut correction.dz);
        iterate.free.iter().zip(free_dx).for_each(|(&index, dx)| correction.dx[index] = *dx);
    }
}

/// A(ΔX), and then −ΔZ at the free unknowns, where it has to vanish.
fn effect(iterate: &Iterate<'_>, direction: &Direction, out: &mut [f64]) {
    let rows = iterate.form.matrix().iter().map(|row| row.dot(&direction.dx));
    let free = iterate.free.iter().map(|&index| -direction.dz[index]);
    out.iter_mut().zip(rows.chain(free)).for_each(|(out, value)| *out = value);
}
