//! The thesis's chapter 4: a point of a convex set that an oracle describes.

mod answer;
mod published;
#[cfg(test)]
mod tests;
mod tuned;

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

pub use answer::SemidefiniteCut;
use answer::least_slack;
use published::Published;
use sdp_linalg::memory::ensure_room;
use sdp_linalg::simd::dot;
use sdp_model::{Error, Result};
use tuned::Tuned;

use super::cut::Cut;
use super::localization::Localization;

/// A cut that was moved out to the centre comes with how far, packed. The proofs take it where the oracle put it.
type Set = Localization<Option<Vec<f64>>>;

/// Sees the set and the iterate after each solve of Newton's equations, and says whether to give up.
type Watch<'a> = dyn FnMut(&Set, &[f64]) -> bool + 'a;

trait Variant: Debug + Sync + RefUnwindSafe {
    /// The box alone.
    fn localization(&self, bounds: &[(f64, f64)]) -> Set;

    /// Moves the set's point to an approximate centre, if it can.
    fn centre(&self, set: &mut Set, watch: &mut Watch<'_>) -> bool;

    fn add(&self, set: &mut Set, cut: Cut) -> Option<()>;
}

/// How a [`PointSearch`] ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Located {
    /// The oracle accepted this point.
    Point(Vec<f64>),
    /// The cuts prove that the set has no point in the box.
    Empty,
    /// The cuts prove that, within the box, the set holds no ball of the given radius.
    Thin,
    /// The cuts ran out, or rounding prevented another centre.
    Undecided,
}

/// Finds a point of a convex set within a box, by asking an oracle at analytic centres.
#[derive(Clone, Debug)]
#[must_use = "nothing happens until `run`"]
pub struct PointSearch {
    bounds: Vec<(f64, f64)>,
    radius: Option<f64>,
    max_cuts: usize,
    variant: &'static dyn Variant,
}

impl PointSearch {
    /// A search within the lower and upper bound of each coordinate.
    pub fn new(bounds: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { bounds: bounds.into_iter().collect(), radius: None, max_cuts: 10_000, variant: &Tuned }
    }

    /// Gives up on a set that holds no ball of this radius. The default is 1e-7 of the box's shortest side.
    pub fn radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// Gives up after this many cuts. The default is 10,000.
    pub fn max_cuts(self, max_cuts: usize) -> Self {
        Self { max_cuts, ..self }
    }

    /// Runs Algorithm 3 of Oskoorouchi's thesis as it is printed: close centres, central cuts with their optimal updating
    /// direction, and no cut merged or dropped.
    pub fn published(self) -> Self {
        Self { variant: &Published { updates: true }, ..self }
    }

    /// The same without the updating direction, to show what that saves. Each centring starts at the last centre.
    pub fn published_without_updating(self) -> Self {
        Self { variant: &Published { updates: false }, ..self }
    }

    /// The `oracle` returns `None` for a point of the set, and for any other a cut that doesn't hold
    /// strictly there. An `Err` is for a faulty box or cut.
    pub fn run(&self, oracle: impl FnMut(&[f64]) -> Option<SemidefiniteCut>) -> Result<Located> {
        self.run_watched(oracle, |_| ())
    }

    /// The same, and `watch` sees each point at which Newton's equations are solved. The last before each question is the centre.
    pub fn run_watched(
        &self,
        mut oracle: impl FnMut(&[f64]) -> Option<SemidefiniteCut>,
        mut watch: impl FnMut(&[f64]),
    ) -> Result<Located> {
        let radius = self.validate()?;
        let mut set = self.variant.localization(&self.bounds);
        for count in 0.. {
            let mut room = f64::INFINITY;
            let is_centred = self.variant.centre(&mut set, &mut |set, point| {
                watch(point);
                room = largest_ball(set);
                room < radius
            });
            if !is_centred {
                return Ok(if room < 0.0 {
                    Located::Empty
                } else if room < radius {
                    Located::Thin
                } else {
                    Located::Undecided
                });
            }
            let Some(cut) = oracle(&set.point) else { return Ok(Located::Point(set.point)) };
            let cut = cut
                .checked(&set.point)
                .map_err(|fault| Error::setting(format!("the oracle's cut number {} {fault}", count + 1)))?;
            if cut.columns.norm_max() == 0.0 && least_slack(&cut, &set.point) < 0.0 {
                return Ok(Located::Empty);
            }
            let width = (set.width() + cut.constant.len()) as f64;
            ensure_room(4.0 * width * self.bounds.len() as f64, || format!("{} cuts", count + 1))?;
            if count == self.max_cuts || self.variant.add(&mut set, cut).is_none() {
                break;
            }
        }
        Ok(Located::Undecided)
    }

    /// Returns the radius.
    fn validate(&self) -> Result<f64> {
        let sides = self.bounds.iter().map(|(lower, upper)| upper - lower);
        if let Some(i) = sides.clone().position(|side| !(side > 0.0 && side.is_finite())) {
            return Err(Error::setting(format!(
                "the bounds {:?} of coordinate {i} must be finite and ascend",
                self.bounds[i]
            )));
        }
        let radius = self.radius.unwrap_or(1e-7 * sides.fold(f64::MAX, f64::min));
        if radius.is_nan() || radius <= 0.0 {
            return Err(Error::setting(format!("the radius must be positive, but is {radius}")));
        }
        ensure_room(50.0 * (self.bounds.len() as f64).powi(2), || {
            format!("a search in {} coordinates", self.bounds.len())
        })?;
        Ok(radius)
    }
}

/// A bound on the radius of a ball within the cuts and the box. It is negative if they leave nothing.
///
/// At such a ball's centre, each cut's ⟨S, X⟩ is at least the radius times ‖B X‖, for any X ⪰ 0.
fn largest_ball(set: &Set) -> f64 {
    let (mut total, mut lengths) = (Cut::zero(set.point.len()), 0.0);
    for member in &set.members {
        let mut own = Cut::zero(set.point.len());
        let multiplier = member.multiplier();
        member.cut.add_weighted(&multiplier, &mut own);
        own.constant[0] -= member.origin.as_ref().map_or(0.0, |depth| dot(depth, &multiplier));
        own.add_weighted(&[1.0], &mut total);
        lengths += own.columns.norm_l2();
    }
    let normal = total.columns.col_as_slice(0);
    let corner: Vec<f64> =
        normal.iter().zip(&set.faces).map(|(entry, faces)| faces[usize::from(*entry < 0.0)].bound).collect();
    let rounding = 1e-13 * (total.constant[0].abs() + lengths * sdp_linalg::vector::norm(&corner));
    let room = (total.slack(&corner)[0] + rounding) / lengths;
    if room.is_nan() { f64::INFINITY } else { room }
}
