//! Burer and Monteiro's X = R Rᵀ, after Kočvara, *Algorithms for linear SDP*.
//!
//! Rows that fix a diagonal or a trace keep R on spheres, and the others enter an augmented Lagrangian.
//! Each iteration minimises it, and updates the multipliers y. At a minimum Z R = 0 for the slack Z = C − Aᵀy,
//! so R is optimal once it is feasible and Z ⪰ 0. While Z has negative eigenvectors, they become new columns.

mod assessment;
mod descent;
mod escape;
mod lagrangian;
mod layout;
pub(crate) mod published;
mod resume;
mod rows;
mod spectrum;
mod spheres;
mod sweeps;
#[cfg(test)]
mod tests;
mod tuned;

use lagrangian::Lagrangian;
use layout::Layout;
use rows::Rows;
use sdp_linalg::vector::norm;
use sdp_model::internal::methods::*;
use sdp_model::{Point, Result, StandardForm};
use spectrum::Shifted;
use spheres::Spheres;
pub(crate) use spheres::Structure;
use sweeps::Sweeps;
pub(crate) use tuned::LowRank;

use sdp_linalg::Threads;
use sdp_linalg::simd::LANES;
use sdp_model::internal::Plain;

/// Above this size of R, it keeps to sweeps even when they are slow, since Newton-CG holds six more copies of R.
const NEWTON_ENTRIES: usize = 2_000_000;

/// Whether the rows fix the diagonal of X, or traces that cover all its indices.
pub(crate) fn structure(form: &StandardForm) -> Option<Structure> {
    let layout = Layout::new(form);
    Spheres::find(form, &layout.ends(form), layout.order()).structure
}

/// Roughly how many sweeps reach 1e-7. A change spreads through the pattern as by diffusion, so a grid takes far more than a random graph.
pub(crate) fn sweeps_needed(form: &StandardForm) -> f64 {
    let layout = Layout::new(form);
    let diameter = sdp_linalg::sparse::diameter(layout.order(), &layout.ends(form)) as f64;
    (3000.0 + 16.0 * diameter * diameter).min(300_000.0)
}

struct Method<'a> {
    plain: &'a Plain<'a>,
    layout: Layout,
    lagrangian: Lagrangian<'a>,
    /// Present if the rows fix the diagonal and nothing else.
    sweeps: Option<Sweeps>,
    shifted: Option<Shifted>,
    /// R, of which `rank` columns are in use.
    factor: Rows,
    rank: usize,
    /// An optimal X needs no more, by Pataki's bound.
    most_rank: usize,
    /// The state of the pseudo-random sequence.
    draws: u64,
    tolerance: f64,
    /// How small ‖Z R‖ / ‖R‖ is to get in the next minimisation, and how small it got in the last.
    target: f64,
    reached: f64,
    /// The norm of the rows' residual at the last update of y.
    last_miss: f64,
    /// The target below which sweeps are too inexact, or have proved too slow.
    sweep_floor: f64,
    /// The multipliers to hand back, and a ray if there is one.
    y: Vec<f64>,
    ray: Option<Point>,
}

impl<'a> Method<'a> {
    /// `find_spheres` picks the rows that R satisfies at all times. Without a `rank`, it guesses a small one.
    fn new(
        plain: &'a Plain<'a>,
        find_spheres: fn(&StandardForm, &[[u32; 2]], usize) -> Spheres,
        (rank, seed): (Option<usize>, u64),
        tolerance: f64,
        threads: Threads,
    ) -> Result<Self> {
        let (form, mut layout) = (plain.form(), Layout::new(plain.form()));
        let (order, mut ends) = (layout.order(), layout.ends(form));
        let mut spheres = find_spheres(form, &ends, order);
        let mut sweeps = None;
        if spheres.structure == Some(Structure::Diagonal) {
            let classes;
            (layout.places, classes) = sweeps::colour(order, &ends);
            ends = layout.ends(form);
            spheres.renumber(&layout.places);
            let radii = spheres
                .members
                .iter()
                .map(|&(_, sphere, weight)| (spheres.rows[sphere as usize].2 / weight).sqrt())
                .collect();
            sweeps = Some(Sweeps::new(&ends, form.cost(), classes, radii));
        }
        let largest_block =
            form.cones().iter().filter(|cone| cone.is_matrix()).map(|cone| cone.order()).max().unwrap_or(1);
        let most_rank = largest_block.min((2 * form.rows()).isqrt() + 2);
        let guess = ((form.rows() as f64).powf(0.3) as usize + 1).next_multiple_of(if sweeps.is_some() {
            2 * LANES
        } else {
            LANES
        });
        let mut method = Self {
            plain,
            shifted: Shifted::new(form, &layout),
            layout,
            lagrangian: Lagrangian::new(form, &ends, order, spheres, threads),
            sweeps,
            factor: Rows::zeros(order, LANES),
            rank: 0,
            most_rank,
            draws: seed.wrapping_mul(1 << 40),
            tolerance,
            target: 0.0,
            reached: f64::INFINITY,
            last_miss: f64::INFINITY,
            sweep_floor: 0.0,
            y: vec![0.0; form.rows()],
            ray: None,
        };
        let x_size = norm(form.rhs()).max(1e-6);
        let rank = rank.unwrap_or(guess).min(most_rank);
        method.add_columns(rank, &[], (x_size / rank as f64).sqrt())?;
        let typical_cost = form.pattern().norm(form.cost().iter().copied().enumerate()).max(1e-6)
            / (order.max(1) as f64).sqrt();
        method.lagrangian.penalty =
            10.0 * typical_cost * order as f64 / method.factor.dot(&method.factor).max(1e-100);
        method.target = 0.01 * typical_cost;
        method.sweep_floor = 2e-6 * typical_cost;
        Ok(method)
    }

    fn point(&self) -> Point {
        let form = self.plain.form();
        Point::new(self.layout.blocks(form, &self.factor, self.rank), self.y.clone(), form.slack(&self.y))
    }

    fn into_point(mut self) -> Point {
        self.ray.take().unwrap_or_else(|| self.plain.restore(self.point()))
    }
}
