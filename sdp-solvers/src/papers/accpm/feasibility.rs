//! Algorithm 3: a point of a convex set that an oracle describes.

use faer::{Mat, MatRef};
use sdp_linalg::dense::eigenvalues;
use sdp_linalg::memory::ensure_room;
use sdp_model::{Error, Result};

use super::cut::{Cut, pack, unpack};
use super::localization::{Centering, Localization};
use sdp_linalg::Threads;

/// An inequality Σ yᵢBᵢ ⪯ D that the whole of a convex set satisfies.
#[derive(Clone, Debug)]
pub struct SemidefiniteCut {
    matrices: Vec<Mat<f64>>,
    bound: Mat<f64>,
}

impl SemidefiniteCut {
    /// One symmetric Bᵢ for each coordinate, and D, all of one order.
    pub fn new(matrices: Vec<Mat<f64>>, bound: Mat<f64>) -> Self {
        Self { matrices, bound }
    }

    /// The half-space `normal`ᵀy ≤ `bound`.
    pub fn linear(normal: &[f64], bound: f64) -> Self {
        Self::new(normal.iter().map(|&entry| Mat::full(1, 1, entry)).collect(), Mat::full(1, 1, bound))
    }

    /// The cut with unit norm, or what is wrong with it as an answer to `point`.
    fn checked(&self, point: &[f64]) -> Result<Cut, String> {
        let order = self.bound.nrows();
        if self.matrices.len() != point.len() {
            return Err(format!("has {} matrices for {} coordinates", self.matrices.len(), point.len()));
        }
        let named = self.matrices.iter().enumerate().map(|(i, matrix)| (Some(i), matrix));
        for (index, matrix) in named.chain([(None, &self.bound)]) {
            if let Some(fault) = fault_of(matrix.as_ref(), order) {
                return Err(format!(
                    "has a {} that {fault}",
                    index.map_or("bound".into(), |i| format!("matrix {i}"))
                ));
            }
        }
        let rows: Vec<Vec<f64>> = self.matrices.iter().map(|matrix| pack(matrix.as_ref())).collect();
        let columns = Mat::from_fn(rows.len(), order * (order + 1) / 2, |i, k| rows[i][k]);
        let scale = Some(columns.norm_l2()).filter(|&norm| norm > 0.0).unwrap_or(1.0);
        let cut = Cut { order, columns: columns / scale, constant: pack((&self.bound / scale).as_ref()) };
        let rounding = 1e-9 * sdp_linalg::vector::largest(point.iter().chain(&cut.constant).copied());
        if least_slack(&cut, point) > rounding {
            return Err("holds strictly at the point that it should cut off".into());
        }
        Ok(cut)
    }
}

fn fault_of(matrix: MatRef<'_, f64>, order: usize) -> Option<String> {
    if order == 0 || matrix.shape() != (order, order) {
        Some(format!("is {}×{} in a cut of order {}", matrix.nrows(), matrix.ncols(), order.max(1)))
    } else if !matrix.is_all_finite() {
        Some("holds NaN or infinity".into())
    } else {
        ((matrix - matrix.transpose()).norm_max() > 1e-9 * (1e-6 + matrix.norm_max()))
            .then(|| "is not symmetric".into())
    }
}

fn least_slack(cut: &Cut, point: &[f64]) -> f64 {
    eigenvalues(unpack(cut.order, &cut.slack(point)).as_ref(), Threads::ONE)
        .map_or(f64::NAN, |values| values[0])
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
}

impl PointSearch {
    /// A search within the lower and upper bound of each coordinate.
    pub fn new(bounds: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { bounds: bounds.into_iter().collect(), radius: None, max_cuts: 10_000 }
    }

    /// Gives up on a set that holds no ball of this radius. The default is 1e-7 of the box's shortest side.
    pub fn radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// Gives up after this many cuts. The default is 10,000.
    pub fn max_cuts(self, max_cuts: usize) -> Self {
        Self { max_cuts, ..self }
    }

    /// The `oracle` returns `None` for a point of the set, and for any other a cut that doesn't hold
    /// strictly there. An `Err` is for a faulty box or cut.
    pub fn run(&self, mut oracle: impl FnMut(&[f64]) -> Option<SemidefiniteCut>) -> Result<Located> {
        let radius = self.validate()?;
        let mut set = Localization::new(self.bounds.iter().copied(), Centering::Primal, Threads::ONE);
        for count in 0.. {
            let mut room = f64::INFINITY;
            let is_centred = set.centre(|set| {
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
            set.aggregate(20 * (self.bounds.len() + cut.constant.len()) + 200, |_| ());
            if count == self.max_cuts || set.add([(cut, ())]).is_none() {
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
fn largest_ball(set: &Localization<()>) -> f64 {
    let (mut total, mut lengths) = (Cut::zero(set.point.len()), 0.0);
    for member in &set.members {
        let mut own = Cut::zero(set.point.len());
        member.cut.add_weighted(&member.multiplier(), &mut own);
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
