//! The residuals, eigenvalues and inner products of a point, computed once for the check.

use sdp_linalg::Threads;
use sdp_linalg::real::{Real, Wide};
use sdp_linalg::rounding::ROUNDING;
use sdp_linalg::vector::{dot, largest, magnitude};

use super::equations::counted_size;
use super::wide::WidePoint;
use super::{Facts, Goal, Reading, Sampled, Scales};
use crate::conic::cones::Family;
use crate::conic::form::{Axes, Block, Cone, Point, StandardForm};

/// With an entry this large, the residuals are computed in double-double precision.
const HUGE: f64 = 1e6;

/// A point's values on the pattern, with its residuals.
struct Samples {
    x: Vec<f64>,
    z: Vec<f64>,
    primal_residual: Vec<f64>,
    dual_residual: Vec<f64>,
}

impl Samples {
    /// With `clips`, the linear blocks are first projected onto their cones.
    fn of(form: &StandardForm, point: &Point, clips: bool) -> Self {
        let (mut x, mut z) = (form.pattern.sample(&point.x), form.pattern.entries(&point.z));
        for (block, cone) in form.cones().iter().enumerate().filter(|_| clips) {
            let range = form.pattern.range(block);
            match cone.family() {
                Family::Free => z[range].fill(0.0),
                Family::Nonneg => {
                    x[range.clone()].iter_mut().chain(&mut z[range]).for_each(|v| *v = v.max(0.0))
                }
                Family::SecondOrder | Family::Psd | Family::Asymmetric(_) => {}
            }
        }
        let is_huge = || largest(x.iter().chain(&point.y).copied()) > HUGE;
        let wide =
            WidePoint::of(form, point).or_else(|| is_huge().then(|| WidePoint::exactly(&x, &point.y, &z)));
        if let Some(mut wide) = wide {
            let pairs = wide.x.iter_mut().zip(&x).chain(wide.z.iter_mut().zip(&z));
            pairs.filter(|pair| *pair.1 == 0.0).for_each(|(clipped, _)| *clipped = Wide::ZERO);
            let [primal_residual, dual_residual] = wide.residuals(form);
            return Self { x, z, primal_residual, dual_residual };
        }
        let primal_residual = form.rows.iter().zip(&form.rhs).map(|(row, rhs)| rhs - row.dot(&x)).collect();
        let mut dual_residual = form.slack_on_pattern(&point.y);
        dual_residual.iter_mut().zip(&z).for_each(|(slack, z)| *slack -= z);
        Self { x, z, primal_residual, dual_residual }
    }

    fn with<'a>(&'a self, y: &'a [f64]) -> Sampled<'a> {
        let Self { x, z, primal_residual, dual_residual } = self;
        Sampled { x, y, z, primal_residual, dual_residual }
    }
}

impl Axes {
    /// How far a turned `value` of a block of X, or of Z on the dual `side`, may be outside its cone.
    ///
    /// Rounding in a huge block can hide a negative eigenvalue, so its diagonal is first shrunk by that rounding.
    pub(super) fn outside(
        &self,
        side: Reading,
        block: usize,
        value: &Block,
        allowed: f64,
        threads: Threads,
    ) -> f64 {
        let size = largest((0..value.order()).map(|i| value.get(i, i)));
        let is_coarse = self.is_turned[block] || ROUNDING * size > 0.01 * allowed;
        let shrunk = is_coarse.then(|| self.shrunk(block, value, 0.5 * ROUNDING)).flatten();
        self.geometry(block).outside(
            shrunk.as_ref().unwrap_or(value),
            side == Reading::Dual,
            allowed,
            threads,
        )
    }

    /// The value with its diagonal shrunk by this `share`, or in a vector the entries that play that part. `None` for a factor.
    pub(super) fn shrunk(&self, block: usize, value: &Block, share: f64) -> Option<Block> {
        let entry = |i: usize, j: usize| {
            value.get(i, j) * if i == j && self.identity_at(block, i, j) { 1.0 - share } else { 1.0 }
        };
        (!matches!(value, Block::Factor(_))).then(|| value.mapped(entry))
    }

    /// The trace, or for a vector its inner product with the centre of the other side's cone. A linear block counts as zero.
    fn trace(&self, block: usize, value: &Block, is_dual: bool) -> f64 {
        let (cone, order) =
            (self.geometry(block), if self.form.cones()[block].is_linear() { 0 } else { value.order() });
        (0..order).map(|i| cone.centre(i, !is_dual) * value.get(i, i)).sum::<f64>().abs()
    }
}

/// One block of X or Z.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The magnitude of its most negative eigenvalue.
    pub outside: f64,
    /// Its trace. Times the other side's `outside`, this bounds the effect on ⟨X, Z⟩.
    trace: f64,
}

pub(super) struct Measures<'a> {
    form: &'a StandardForm,
    point: &'a Point,
    samples: Samples,
    pub objectives: (f64, f64),
    /// ⟨C, X⟩ − bᵀy.
    pub gap: f64,
    pub complementarity: f64,
    pub blocks: Vec<[Extent; 2]>,
    /// The norm of each block's entries of Z that lie outside the pattern.
    pub strays: Vec<f64>,
    leverage_of_strays: f64,
}

impl<'a> Measures<'a> {
    pub fn of(axes: &'a Axes, point: &'a Point, goal: Goal, threads: Threads) -> Self {
        let form = &axes.form;
        let samples = Samples::of(form, point, false);
        let (sampled, scales) = (samples.with(&point.y), Scales::of(form));
        let (primal, dual) = sampled.objectives(form);
        let [x_traces, z_traces] = [(&point.x, false), (&point.z, true)].map(|(blocks, is_dual)| {
            blocks
                .iter()
                .enumerate()
                .map(|(block, value)| axes.trace(block, value, is_dual))
                .collect::<Vec<f64>>()
        });

        // An eigenvalue of a large block is found only as sharply as the verdict needs it.
        let spare = (goal.allowed(primal, dual) - sampled.leverage()).max(0.1 * goal.allowed(primal, dual));
        let allowed = |scale: f64, others: &[f64]| {
            0.99 * (goal.tolerance * scale).min(spare / others.iter().sum::<f64>().max(1.0))
        };
        let (x_allowed, z_allowed) = (allowed(scales.rhs, &z_traces), allowed(scales.cost, &x_traces));
        let extents = |(block, &cone): (usize, &Cone)| {
            let z_allowed = z_allowed
                .min(0.99 * goal.tolerance * (1.0 + counted_size(z_traces[block] / cone.order() as f64)));
            let in_full = |side: fn(&Point) -> &[Block]| {
                cone.oracles()
                    .distance_in_full([&side(point)[block], &side(point.tail.as_deref()?)[block]], threads)
            };
            [
                Extent {
                    outside: in_full(Point::x).unwrap_or_else(|| {
                        axes.outside(Reading::Primal, block, &point.x[block], x_allowed, threads)
                    }),
                    trace: x_traces[block],
                },
                Extent {
                    outside: in_full(Point::z).unwrap_or_else(|| {
                        axes.outside(Reading::Dual, block, &point.z[block], z_allowed, threads)
                    }),
                    trace: z_traces[block],
                },
            ]
        };
        let (mut strays, mut leverage_of_strays) = (vec![0.0; form.cones().len()], 0.0);
        for (block, x) in point.x.iter().enumerate() {
            let Some(Block::Matrix(rest)) = off_the_pattern(form, block, &point.z[block], sampled.z) else {
                continue;
            };
            strays[block] = rest.norm_l2();
            leverage_of_strays += match x {
                Block::Matrix(x) => {
                    (0..x.ncols()).map(|j| magnitude(x.col_as_slice(j), rest.col_as_slice(j))).sum()
                }
                _ => strays[block] * x_traces[block],
            };
        }
        let wide = WidePoint::of(form, point);
        let gap = wide
            .as_ref()
            .map(|wide| wide.objectives(form))
            .map_or(primal - dual, |[primal, dual]| (primal - dual).rounded());
        let complementarity = if strays.iter().all(|&norm| norm == 0.0) {
            wide.map_or_else(
                || dot(sampled.x, sampled.z),
                |wide| sdp_linalg::simd::dot(&wide.x, &wide.z).rounded(),
            )
        } else {
            point.x.iter().zip(&point.z).map(|(x, z)| x.dot(z)).sum()
        };
        let blocks = form.cones().iter().enumerate().map(extents).collect();
        Self {
            form,
            point,
            objectives: (primal, dual),
            gap,
            complementarity,
            blocks,
            strays,
            leverage_of_strays,
            samples,
        }
    }

    /// Replaces the residuals of the rows and of the dual equation by those that the point had before it was rounded.
    pub fn before_rounding(mut self, residuals: [Vec<f64>; 2]) -> Self {
        [self.samples.primal_residual, self.samples.dual_residual] = residuals;
        self
    }

    /// Whether rounding the point to doubles could alone cause a residual of this size.
    pub fn is_too_large_for(&self, residual: f64) -> bool {
        let Sampled { x, y, z, .. } = self.sampled();
        self.point.tail.is_none()
            && 100.0 * ROUNDING * largest(x.iter().chain(y).chain(z).copied()) > residual
    }

    /// How far X, or Z on the dual `side`, is outside its cones.
    pub fn outside(&self, side: Reading) -> f64 {
        largest(self.blocks.iter().map(|extents| extents[side as usize].outside))
    }

    pub fn sampled(&self) -> Sampled<'_> {
        self.samples.with(&self.point.y)
    }

    /// The size of the DIMACS residuals that rounding the point alone can cause.
    pub fn rounding(&self) -> f64 {
        let (Self { form, point, samples, .. }, scales) = (self, Scales::of(self.form));
        let primal = largest(form.rows.iter().map(|row| row.magnitude(&samples.x))) / scales.rhs;
        precision(point) * primal.max(largest(form.rows.transposed_magnitudes(&point.y)) / scales.cost)
    }

    /// The largest relative miss of a constraint on X and of one on Z, and the most by which the objective may be off.
    pub fn misses(&self, goal: Goal, facts: &Facts) -> ([f64; 2], f64) {
        let Self { form, point, objectives: (primal, _), .. } = *self;
        let sticks_out =
            |(cone, [x, z]): (&Cone, &[Extent; 2])| cone.is_linear() && x.outside + z.outside > 0.0;
        let clipped =
            form.cones().iter().zip(&self.blocks).any(sticks_out).then(|| Samples::of(form, point, true));
        let sampled = clipped.as_ref().map_or(self.sampled(), |samples| samples.with(&point.y));

        let ([mut rows, mut entries], mut leverage) = (sampled.misses(form), sampled.leverage());
        let (mut of_cones, mut most_outside) = (0.0, 0.0);
        for ((cone, [x, z]), strays) in form.cones().iter().zip(&self.blocks).zip(&self.strays) {
            if !cone.is_linear() || !(x.outside + z.outside).is_finite() {
                let order = if cone.is_matrix() { cone.order() as f64 } else { 1.0 };
                rows = largest([rows, x.outside / (1.0 + counted_size(x.trace / order))]);
                entries = largest([entries, (z.outside + strays) / (1.0 + counted_size(z.trace / order))]);
                of_cones += x.outside * z.trace + z.outside * x.trace;
                most_outside = largest([most_outside, x.outside, z.outside]);
            }
        }
        // The traces count as at least 1, since a wrong point may be tiny where the true solution is not.
        leverage += largest([of_cones, most_outside]);

        let off_face =
            |side: usize, entries: &[f64]| largest(facts.forced_zeros[side].iter().map(|&k| entries[k]));
        let misses = [largest([rows, off_face(0, sampled.x)]), largest([entries, off_face(1, sampled.z)])];

        let objective = form.objective_on(goal.reading);
        let unknowns = if goal.reading == Reading::Primal { sampled.x } else { sampled.y };
        let terms = magnitude(objective, unknowns) + goal.offset.abs();
        leverage += self.leverage_of_strays;
        let moved = primal - dot(&form.cost, sampled.x);

        let doubt =
            largest([self.gap, self.complementarity, leverage + moved.abs(), precision(point) * terms]);
        (misses, doubt)
    }
}

fn precision(point: &Point) -> f64 {
    f64::EPSILON * if point.tail.is_some() { Wide::FINENESS } else { 1.0 }
}

/// The part of a block of Z that lies outside the pattern, if it can have one.
fn off_the_pattern(form: &StandardForm, block: usize, z: &Block, entries: &[f64]) -> Option<Block> {
    let (range, n) = (form.pattern.range(block), z.order());
    match z {
        Block::Vector(_) => None,
        Block::Sparse(z) if z.lies_on(&form.pattern.positions()[range.clone()]) => None,
        _ if 2 * range.len() == n * (n + 1) => None,
        z => {
            let mut rest = z.clone();
            form.pattern.add_to(block, -1.0, entries, &mut rest);
            Some(rest)
        }
    }
}
