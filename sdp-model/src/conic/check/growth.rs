//! What a point's size says of an ill-posed problem.
//!
//! In a semidefinite block, an entry of 1/ε lets a miss of ε move other entries by 1. So a huge point that is
//! nearly feasible may be far from every feasible point, or there may be none, however small its errors are.

use sdp_linalg::Threads;

use super::repair::feasible_neighbour;
use super::{Errors, Reading, Scales, Status, per_unit_row};
use crate::conic::form::{Axes, Block, Point, StandardForm};
use sdp_linalg::rounding::{ACCUMULATED, ROUNDING};
use sdp_linalg::vector::{largest, norm};

/// A point is refused if its size times its infeasibility, both relative to the data, reaches this.
const MOST_LEVERAGE: f64 = 1e-2;

/// A huge point must stay in its cone when its diagonal shrinks by this share. A smaller margin could be rounding.
const MARGIN: f64 = 16.0 * ROUNDING;

/// That margin absorbs a relative residual this many times smaller, unless the equations are worse conditioned than this.
const CONDITIONING: f64 = 1e4;

/// A point below this size is not tested.
const LARGE: f64 = 1e2;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Growth {
    /// The largest diagonal entry of the user's side and of the other, over the size of the data.
    own: f64,
    other: f64,
    /// The relative infeasibility of the user's side, if the point is large enough for that to matter.
    /// What rounding could hide counts too.
    miss: f64,
    /// How far the point is from meeting its constraints exactly, if that is [too far](super::drift).
    drift: Option<f64>,
}

impl Growth {
    pub fn of(
        axes: &Axes,
        point: &Point,
        errors: Errors,
        reading: Reading,
        could_pass: bool,
        threads: Threads,
    ) -> Self {
        let form = &axes.form;
        let (scales, norms, errors) = (Scales::of(form), form.row_norms(), errors.to_array());
        let [x_scale, z_scale] =
            [largest(per_unit_row(&form.rhs, &norms)), largest(form.cost.iter().copied())]
                .map(|size| if size > 0.0 { size + size.min(1.0) } else { 1.0 });
        let (of_x, of_z) = (curved_size(form, &point.x) / x_scale, curved_size(form, &point.z) / z_scale);
        let (own, other) = if reading == Reading::Primal { (of_x, of_z) } else { (of_z, of_x) };
        // Rounding in computed data can give an infeasible problem feasible points this large, but none with a wider margin.
        let margin = if own * ACCUMULATED > 1.0 { ACCUMULATED } else { MARGIN };
        let outside = |blocks: &[Block], scale: f64| {
            let allowed = 0.5 * MOST_LEVERAGE / own * scale;
            let of_block = |(block, value): (usize, &Block)| {
                axes.outside(
                    reading,
                    block,
                    axes.shrunk(block, value, margin).as_ref().unwrap_or(value),
                    allowed,
                    threads,
                )
            };
            // Beside a huge entry, a factorisation tells only on which side of `allowed` the least eigenvalue lies.
            let most = largest(blocks.iter().enumerate().map(of_block));
            (if most > allowed { most.max(2.02 * allowed) } else { most }) / scale
        };
        let scale = if reading == Reading::Primal { x_scale } else { z_scale };
        let mut miss = match reading {
            _ if own < LARGE => 0.0,
            Reading::Primal => {
                let (samples, rows) = (form.pattern.sample(&point.x), form.rows.iter().zip(&form.rhs));
                let misses = rows.map(|(row, rhs)| {
                    (rhs - row.dot(&samples)).abs() + f64::EPSILON * row.magnitude(&samples)
                });
                (norm(&per_unit_row(&misses.collect::<Vec<f64>>(), &norms)) + errors[1] * scales.rhs) / scale
            }
            // The user's point is y, which may be feasible although Z is not its slack.
            Reading::Dual => {
                let rounding = f64::EPSILON * largest(form.rows.transposed_magnitudes(&point.y));
                outside(&form.slack(&point.y), scale) + rounding / scale
            }
        };
        // A point well inside the cones has room to take up its residual, and is then feasible.
        if own * miss >= MOST_LEVERAGE && could_pass {
            let (blocks, residual) = feasible_neighbour(form, point, reading, MARGIN / CONDITIONING);
            miss = miss.min(outside(&blocks, scale) + residual / scale);
        }
        Self { own, other, miss, drift: None }
    }

    pub fn with_drift(self, drift: Option<f64>) -> Self {
        Self { drift, ..self }
    }

    pub fn is_spurious(self) -> bool {
        self.own * self.miss >= MOST_LEVERAGE || self.drift.is_some()
    }

    /// What to tell the user, if anything stands out.
    pub fn remark(self, status: Status, tolerance: f64) -> Option<String> {
        let (Self { own, other, miss, drift }, huge) = (self, (1e-2 / tolerance).clamp(1e3, 1e5));
        if let Some(drift) = drift {
            Some(format!(
                "to meet the constraints exactly, the point would have to move by {drift:.0e} of its size, as happens with weak infeasibility, a duality gap or nearly dependent constraints"
            ))
        } else if self.is_spurious() {
            Some(format!(
                "the point is {own:.0e} times as large as the data and still misses the constraints by {miss:.0e}, as happens with weak infeasibility or a duality gap"
            ))
        } else if own > huge {
            Some(format!(
                "the point is {own:.0e} times as large as the data, so the optimum may not be attained"
            ))
        } else {
            (other > huge && status != Status::Optimal).then(|| format!("the dual point is {other:.0e} times as large as the data, as happens where no point is strictly feasible"))
        }
    }
}

/// The largest diagonal entry in a cone that is not linear. A linear program has no duality gap, and attains its optimum.
fn curved_size(form: &StandardForm, blocks: &[Block]) -> f64 {
    let curved = blocks.iter().zip(form.cones()).filter(|(_, cone)| !cone.is_linear());
    largest(curved.flat_map(|(block, cone)| (0..cone.order()).map(|i| block.get(i, i))))
}
