//! Burer and Monteiro's X = R Rᵀ, after Kočvara, *Algorithms for linear SDP*.
//!
//! Rows that fix a diagonal, diagonal blocks or a trace keep R on a manifold, and the others enter an augmented Lagrangian.
//! Each iteration minimises it, and updates the multipliers y. At a minimum Z R = 0 for the slack Z = C − Aᵀy,
//! so R is optimal once it is feasible and Z ⪰ 0. While Z has negative eigenvectors, they become new columns.

mod assessment;
mod chordal;
mod descent;
mod escape;
mod frames;
mod lagrangian;
mod layout;
mod manifold;
pub(crate) mod published;
mod resume;
mod rows;
mod shifted;
mod spectrum;
mod spheres;
mod sweeps;
#[cfg(test)]
mod tests;
mod trust_region;
mod tuned;

use lagrangian::Lagrangian;
use layout::Layout;
use manifold::Manifold;
pub(crate) use manifold::Structure;
use rows::Rows;
use sdp_linalg::vector::norm;
use sdp_model::internal::methods::*;
use sdp_model::{Point, Result, StandardForm};
use shifted::Shifted;
use sweeps::Sweeps;
pub(crate) use tuned::LowRank;

use sdp_linalg::Threads;
use sdp_linalg::simd::LANES;
use sdp_model::internal::Plain;

/// Above this size of R, it keeps to sweeps even when they are slow, since the trust region holds six more copies of R.
const NEWTON_ENTRIES: usize = 2_000_000;

/// Up to this order, the search for a sparse factor of the slack costs little. Above it, that waits until conjugate gradients are slow.
const QUICKLY_ORDERED: usize = 10_000;

/// On a pattern of this diameter they will be, and small separators are likely.
const WIDE: usize = 60;

/// What the rows fix of X, if that suits the method.
pub(crate) fn structure(form: &StandardForm) -> Option<Structure> {
    let layout = Layout::new(form);
    Manifold::find(form, &layout.ends(form), layout.order()).structure
}

/// Roughly how many sweeps reach 1e-7. A change spreads through the pattern as by diffusion, so a grid takes far more than a random graph.
pub(crate) fn sweeps_needed(form: &StandardForm) -> f64 {
    let layout = Layout::new(form);
    let diameter = sdp_linalg::sparse::diameter(layout.order(), &layout.ends(form)) as f64;
    (3000.0 + 16.0 * diameter * diameter).min(300_000.0)
}

fn order(form: &StandardForm) -> f64 {
    form.cones().iter().map(|cone| cone.order() as f64).sum()
}

/// The work of a sweep, for each column of R.
pub(crate) fn work_of_a_sweep(form: &StandardForm) -> f64 {
    2.0 * form.cost().len() as f64 + 8.0 * order(form)
}

/// The same for a product with the Hessian.
pub(crate) fn work_of_a_product(form: &StandardForm) -> f64 {
    let with_slack = (16.0 * form.cost().len() as f64).min(2.0 * order(form).powi(2));
    2.0 * with_slack + 16.0 * form.nonzeros() as f64 + 60.0 * order(form)
}

struct Method<'a> {
    plain: &'a Plain<'a>,
    layout: Layout,
    lagrangian: Lagrangian<'a>,
    /// Present if the rows fix the diagonal and nothing else.
    sweeps: Option<Sweeps>,
    shifted: Option<Shifted>,
    /// Whether that has yet to be tried.
    may_order: bool,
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
    /// That of the trust region, once it has been used.
    radius: Option<f64>,
    /// The norm of the rows' residual at the last update of y.
    last_miss: f64,
    /// The target below which sweeps are too inexact, or have proved too slow.
    sweep_floor: f64,
    /// The operations so far.
    work: f64,
    /// The multipliers to hand back, and a ray if there is one.
    y: Vec<f64>,
    ray: Option<Point>,
}

impl<'a> Method<'a> {
    /// `find_manifold` picks the rows that R satisfies at all times. Without a `rank`, it guesses a small one.
    fn new(
        plain: &'a Plain<'a>,
        find_manifold: fn(&StandardForm, &[[u32; 2]], usize) -> Manifold,
        (rank, seed): (Option<usize>, u64),
        tolerance: f64,
        threads: Threads,
    ) -> Result<Self> {
        let (form, mut layout) = (plain.form(), Layout::new(plain.form()));
        let (order, mut ends) = (layout.order(), layout.ends(form));
        let mut manifold = find_manifold(form, &ends, order);
        let mut sweeps = None;
        if manifold.structure == Some(Structure::Diagonal) {
            let (classes, spheres);
            spheres = &mut manifold.spheres;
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
        let (least_rank, by_rows) = (manifold.least_rank(), (form.rows() as f64).powf(0.3) as usize + 1);
        let most_rank = most_rank.max(least_rank);
        let guess = match manifold.structure {
            Some(Structure::Diagonal) => by_rows.next_multiple_of(2 * LANES),
            // Such problems are mostly tight. Two further columns remove their spurious minima.
            Some(Structure::Blocks) => (least_rank + 2).next_multiple_of(LANES),
            Some(Structure::Trace) | None => by_rows.next_multiple_of(LANES),
        };
        let is_wide = || sdp_linalg::sparse::diameter(order, &ends) > WIDE;
        let orders_at_once =
            order <= QUICKLY_ORDERED || (manifold.structure == Some(Structure::Blocks) && is_wide());
        let mut method = Self {
            plain,
            shifted: orders_at_once.then(|| Shifted::new(form, &layout, threads)).flatten(),
            may_order: !orders_at_once,
            layout,
            lagrangian: Lagrangian::new(form, &ends, order, manifold, threads),
            sweeps,
            factor: Rows::zeros(order, LANES),
            rank: 0,
            most_rank,
            draws: seed.wrapping_mul(1 << 40),
            tolerance,
            target: 0.0,
            reached: f64::INFINITY,
            radius: None,
            last_miss: f64::INFINITY,
            sweep_floor: 0.0,
            work: 0.0,
            y: vec![0.0; form.rows()],
            ray: None,
        };
        let x_size = norm(form.rhs()).max(1e-6);
        let rank = rank.unwrap_or(guess).clamp(least_rank, most_rank);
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
