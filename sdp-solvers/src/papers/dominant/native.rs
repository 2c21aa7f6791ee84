//! A barrier method for the decrease program.
//!
//! Eliminating each block's off-diagonal entry turns the Newton matrix into BᵀB + DᵀKD, where B has a
//! row for each block and D is the rows' diagonals, so nearly all the work is one dense product.

use faer::{Accum, Mat};

use super::program::{Blocks, Flat, Link, Program};
use crate::papers::rescaling::{Dominance, Local, Rates};
use sdp_linalg::dense::{
    Cholesky, for_each_column, multiply, outer_square, solve_lower, solve_lower_transposed,
};
use sdp_linalg::simd::{axpy, dot, vectorized};
use sdp_linalg::{Threads, alarm};

/// The factor by which the weight of the objective grows at each centred point.
const GROWTH: f64 = 4.0;

/// How many blocks' rows of B are formed at once, so that B stays in cache.
const STRIP: usize = 1024;

const MOST_STEPS: usize = 400;

/// Minimises until the gap is at most `accuracy` times the decrease, and returns the interior point there.
pub(super) fn minimize(program: &Program, dominance: Dominance, accuracy: f64, threads: Threads) -> Flat {
    let mut solver = Barrier {
        program,
        dominance,
        blocks: program.identity(),
        shadow: vec![0.0; program.offs.ncols()],
        threads,
    };
    let (start, order) = (program.cost.diagonal.iter().sum::<f64>(), program.cost.diagonal.len() as f64);
    // At the identity, this weight asks for a step about as long as the cone allows.
    let mut weight =
        GROWTH / sdp_linalg::vector::largest(program.cost.diagonal.iter().chain(&program.cost.off).copied());
    for _ in 0..MOST_STEPS {
        let Some(decrement) = solver.newton_step(weight).filter(|_| !alarm::has_rung()) else { break };
        if decrement <= 1.0 {
            if order / weight <= accuracy * (start - program.cost.dot(&program.sum(&solver.blocks))) {
                break;
            }
            weight *= GROWTH;
        }
    }
    program.sum(&solver.blocks)
}

struct Barrier<'a> {
    program: &'a Program,
    dominance: Dominance,
    blocks: Blocks,
    /// The last multipliers, divided by the objective's weight. Each step solves only for their change, which keeps digits.
    shadow: Vec<f64>,
    threads: Threads,
}

impl Barrier<'_> {
    /// One step on `weight` · objective + barrier. Returns the Newton decrement before it.
    fn newton_step(&mut self, weight: f64) -> Option<f64> {
        let program = self.program;
        let locals: Vec<Local> = self.blocks.pairs.iter().map(|&pair| self.dominance.local(pair)).collect();
        let mut matrix = self.newton_matrix(&locals);
        (0..matrix.nrows()).for_each(|i| matrix[(i, i)] *= 1.0 + 1e-14);
        Cholesky::new(matrix.nrows()).factor(matrix.as_mut(), self.threads).then_some(())?;

        // The multipliers that make the step keep the rows, and undo what earlier steps have drifted.
        let mut reached = program.sum(&self.blocks);
        let trial = program.sum(&self.step(&locals, &self.slack(weight)));
        reached.diagonal.iter_mut().zip(&trial.diagonal).for_each(|(y, step)| *y += step - 1.0);
        axpy(1.0, &trial.off, &mut reached.off);
        let mut change: Vec<f64> = vectorized(
            #[inline(always)]
            || {
                (0..matrix.nrows())
                    .map(|i| {
                        dot(program.diagonals.col_as_slice(i), &reached.diagonal)
                            + 2.0 * dot(program.offs.col_as_slice(i), &reached.off)
                    })
                    .collect()
            },
        );
        solve_lower(matrix.as_ref(), &mut change);
        solve_lower_transposed(matrix.as_ref(), &mut change);
        axpy(-1.0 / weight, &change, &mut self.shadow);

        let slack = self.slack(weight);
        let step = self.step(&locals, &slack);
        let mut rates = Rates::default();
        for ((link, &pair), &change) in program.links.iter().zip(&self.blocks.pairs).zip(&step.pairs) {
            let terms = self.dominance.terms();
            for &rate in &self.dominance.rates(pair, change)[..terms] {
                rates.push(rate, 2.0 * link.weight / terms as f64);
            }
        }
        self.blocks
            .singles
            .iter()
            .zip(&step.singles)
            .for_each(|(value, change)| rates.push(change / value, 1.0));
        let length = rates.minimizer(slack.dot(&program.sum(&step)));
        axpy(length, step.pairs.as_flattened(), self.blocks.pairs.as_flattened_mut());
        axpy(length, &step.singles, &mut self.blocks.singles);
        Some(rates.norm()).filter(|_| length > 0.0)
    }

    /// `weight` · (C − Σ shadowᵢ Aᵢ), rescaled.
    fn slack(&self, weight: f64) -> Flat {
        let mut slack = self.program.cost.clone();
        vectorized(
            #[inline(always)]
            || {
                for (i, &y) in self.shadow.iter().enumerate() {
                    axpy(-y, self.program.diagonals.col_as_slice(i), &mut slack.diagonal);
                    axpy(-y, self.program.offs.col_as_slice(i), &mut slack.off);
                }
            },
        );
        slack.diagonal.iter_mut().chain(&mut slack.off).for_each(|value| *value *= weight);
        slack
    }

    /// The Newton step of ⟨slack, Y⟩ + barrier, with no constraints.
    fn step(&self, locals: &[Local], slack: &Flat) -> Blocks {
        let pair = |((link, local), off): ((&Link, &Local), &f64)| {
            let own = [slack.diagonal[link.ends[0]], slack.diagonal[link.ends[1]], 2.0 * off];
            local.apply(std::array::from_fn(|k| -own[k] - local.gradient[k]))
        };
        Blocks {
            pairs: self.program.links.iter().zip(locals).zip(&slack.off).map(pair).collect(),
            singles: self
                .program
                .singles
                .iter()
                .zip(&self.blocks.singles)
                .map(|(&index, x)| x - x * x * slack.diagonal[index])
                .collect(),
        }
    }

    fn newton_matrix(&self, locals: &[Local]) -> Mat<f64> {
        let Program { links, singles, diagonals, offs, .. } = self.program;
        let (order, m) = diagonals.shape();
        let mut coupled = Mat::zeros(order, m);
        for_each_column(&mut coupled, self.threads, |i, out| {
            let own = diagonals.col_as_slice(i);
            for (&Link { ends: [p, q], weight }, Local { rest, .. }) in links.iter().zip(locals) {
                out[p] += weight * (rest[0] * own[p] + rest[2] * own[q]);
                out[q] += weight * (rest[2] * own[p] + rest[1] * own[q]);
            }
            singles.iter().zip(&self.blocks.singles).for_each(|(&index, x)| out[index] = x * x * own[index]);
        });
        let mut matrix = Mat::zeros(m, m);
        multiply(matrix.as_mut(), Accum::Replace, diagonals.transpose(), coupled.as_ref(), self.threads);

        let mut strip = Mat::zeros(STRIP.min(links.len()), m);
        for (first, (links, locals)) in
            (0..).step_by(STRIP).zip(links.chunks(STRIP).zip(locals.chunks(STRIP)))
        {
            let roots: Vec<f64> =
                links.iter().zip(locals).map(|(link, local)| (link.weight * local.pivot).sqrt()).collect();
            for_each_column(&mut strip, self.threads, |i, out| {
                let (own, off) = (diagonals.col_as_slice(i), &offs.col_as_slice(i)[first..]);
                for ((((out, link), local), root), off) in
                    out.iter_mut().zip(links).zip(locals).zip(&roots).zip(off)
                {
                    *out = root
                        * (2.0 * off + local.lean[0] * own[link.ends[0]] + local.lean[1] * own[link.ends[1]]);
                }
            });
            outer_square(
                matrix.as_mut(),
                Accum::Add,
                strip.subrows(0, links.len()).transpose(),
                self.threads,
            );
        }
        matrix
    }
}
