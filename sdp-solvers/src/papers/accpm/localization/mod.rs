//! The set of localization, a box with semidefinite cuts, and Newton's method for its weighted centre.
//!
//! At the centre, each cut's multiplier X and slack S have X S = weight · I, and the multipliers
//! cancel: Σ B X = 0. Each cut keeps a scaling W = R Rᵀ, which is X / weight in the primal method and
//! S⁻¹ in the dual one. Both methods then solve the same equations, for the point u whose
//! deviations E = Rᵀ S(u) R − I balance. The primal one moves X along −R E Rᵀ, and the dual one S along R⁻ᵀ E R⁻¹.
//! Once ‖E‖ < 1, u is inside the set and weight · R (I − E) Rᵀ are multipliers that cancel.
//!
//! In the dual method a deep cut enters moved to the centre. Each damped step brings it the same share
//! of the way back, which follows the path of centres.

mod adding;
mod centring;
mod merging;

use faer::{Accum, Mat};

use sdp_linalg::alarm;
use sdp_linalg::dense::eigenpairs;

use super::cut::{Cut, congruence, pack, packed_entries, unpack};

use sdp_linalg::Threads;
use sdp_linalg::dense::{
    Cholesky, column, multiply, outer_square, scaled_columns, small_product, solve_lower,
    solve_lower_transposed, thin_qr,
};
use sdp_linalg::simd::{axpy, dot, vectorized};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Centering {
    Dual,
    Primal,
}

impl Centering {
    /// The sign with which a deviation moves this method's unknown.
    fn sign(self) -> f64 {
        if self == Self::Dual { 1.0 } else { -1.0 }
    }

    /// The factor on W after `step` along a deviation.
    fn rescaling(self, step: f64, deviation: f64) -> f64 {
        if self == Self::Dual { 1.0 / (1.0 + step * deviation) } else { 1.0 - step * deviation }
    }
}

/// One side of the box: `sign · u[index] ≤ sign · bound`.
#[derive(Clone, Copy)]
pub(super) struct Face {
    index: usize,
    sign: f64,
    pub bound: f64,
    weight: f64,
    scaling: f64,
}

impl Face {
    pub fn slack(&self, point: &[f64]) -> f64 {
        self.sign * (self.bound - point[self.index])
    }

    fn deviation(&self, point: &[f64]) -> f64 {
        self.scaling * self.slack(point) - 1.0
    }
}

/// A cut in the set, with the data from which the caller rebuilds X.
pub(super) struct Member<T> {
    pub cut: Cut,
    pub origin: T,
    weight: f64,
    /// R.
    root: Mat<f64>,
    /// The eigenvalues and eigenvectors of E.
    deviation: (Vec<f64>, Mat<f64>),
}

impl<T> Member<T> {
    fn new(cut: Cut, origin: T, weight: f64, root: Mat<f64>) -> Self {
        let deviation = (vec![0.0; cut.order], Mat::identity(cut.order, cut.order));
        Self { cut, origin, weight, root, deviation }
    }

    /// Rᵀ M R, for a packed M.
    fn scaled(&self, packed: &[f64]) -> Mat<f64> {
        sdp_linalg::dense::congruence(&unpack(self.cut.order, packed), &self.root)
    }

    /// E at `point`.
    fn deviation_at(&self, point: &[f64]) -> Mat<f64> {
        let mut scaled = self.scaled(&self.cut.slack(point));
        (0..self.cut.order).for_each(|i| scaled[(i, i)] -= 1.0);
        scaled
    }

    fn root_scaled_by(&self, factor: impl Fn(f64) -> f64) -> Mat<f64> {
        let (values, vectors) = &self.deviation;
        small_product(
            self.root.as_ref(),
            scaled_columns(values, vectors, |value| factor(value).sqrt()).as_ref(),
        )
    }

    /// A root of the multiplier. Away from the centre, what would be negative is left out.
    pub fn multiplier_root(&self) -> Mat<f64> {
        self.root_scaled_by(|deviation| self.weight * (1.0 - deviation).max(0.0))
    }

    /// The multiplier, packed.
    pub fn multiplier(&self) -> Vec<f64> {
        let root = self.multiplier_root();
        pack(small_product(root.as_ref(), root.transpose()).as_ref())
    }
}

pub(super) struct Localization<T> {
    centering: Centering,
    /// The lower and upper face of each coordinate.
    pub faces: Vec<[Face; 2]>,
    pub members: Vec<Member<T>>,
    /// u.
    pub point: Vec<f64>,
    /// The cuts' columns, scaled by their R and the root of their weight.
    scaled: Mat<f64>,
    /// The Cholesky factor of the Gram matrix.
    gram: Mat<f64>,
    cholesky: Cholesky,
    threads: Threads,
    pub newton_steps: usize,
}

impl<T: Send + Sync> Localization<T> {
    pub fn new(bounds: impl Iterator<Item = (f64, f64)>, centering: Centering, threads: Threads) -> Self {
        let faces_of = |(index, (lower, upper)): (usize, (f64, f64))| {
            [(-1.0, lower), (1.0, upper)].map(|(sign, bound)| Face {
                index,
                sign,
                bound,
                weight: 1.0,
                scaling: 2.0 / (upper - lower),
            })
        };
        let faces: Vec<[Face; 2]> = bounds.enumerate().map(faces_of).collect();
        let size = faces.len();
        Self {
            centering,
            point: faces.iter().map(|[lower, upper]| lower.bound.midpoint(upper.bound)).collect(),
            faces,
            members: Vec::new(),
            scaled: Mat::zeros(size, 0),
            gram: Mat::zeros(size, size),
            cholesky: Cholesky::new(size),
            threads: threads.when(size >= 60),
            newton_steps: 0,
        }
    }

    /// Counts the lower face of a coordinate `weight` times.
    pub fn weigh_lower_face(&mut self, index: usize, weight: f64) {
        let face = &mut self.faces[index][0];
        if self.centering == Centering::Primal {
            face.scaling *= face.weight / weight;
        }
        face.weight = weight;
    }

    /// Changes the last coordinate to z + `weights`ᵀy, where y are the others. Its faces must then be set anew.
    pub fn shear(&mut self, weights: &[f64]) {
        let m = weights.len();
        self.point[m] += dot(weights, &self.point[..m]);
        for Member { cut, .. } in &mut self.members {
            for k in 0..cut.constant.len() {
                let (of_y, of_z) = cut.columns.col_as_slice_mut(k).split_at_mut(m);
                axpy(-of_z[0], weights, of_y);
            }
        }
    }

    /// Moves the faces of a coordinate to `bounds`, which lie on either side of the point.
    pub fn enclose(&mut self, index: usize, bounds: (f64, f64)) {
        for (face, bound) in self.faces[index].iter_mut().zip([bounds.0, bounds.1]) {
            face.bound = bound;
            face.scaling = 1.0 / face.slack(&self.point);
        }
    }

    /// The dual method's iterate, at which the cuts have the slacks that their scalings stand for. Its Newton step leads to u.
    pub fn iterate(&self) -> Vec<f64> {
        self.faces.iter().map(|[lower, _]| lower.bound + 1.0 / lower.scaling).collect()
    }

    /// The packed entries of all the cuts. A Newton step's cost is in proportion.
    pub fn width(&self) -> usize {
        self.members.iter().map(|member| member.cut.constant.len()).sum()
    }

    /// The sum of their orders.
    pub fn dimension(&self) -> usize {
        self.members.iter().map(|member| member.cut.order).sum()
    }

    /// Moves u to where the deviations balance, which gives the Newton direction. Returns its decrement.
    fn newton(&mut self) -> Option<f64> {
        (!alarm::has_rung()).then_some(())?;
        self.newton_steps += 1;
        if !self.factor_gram() {
            self.balance()?;
        }
        self.balance()
    }

    /// Solves Newton's equations with the last factor. A second call removes what rounding left of the first.
    fn balance(&mut self) -> Option<f64> {
        let mut step = vec![0.0; self.point.len()];
        let before = self.measure();
        let targets = self.members.iter().zip(&before).flat_map(|(member, deviation)| {
            packed_entries(member.cut.order).map(move |(i, j, factor)| {
                member.weight.sqrt() * factor * (deviation[(i, j)] - f64::from(i == j))
            })
        });
        for (k, target) in targets.enumerate() {
            vectorized(
                #[inline(always)]
                || axpy(target, column(self.scaled.as_ref(), k), &mut step),
            );
        }
        for face in self.faces.iter().flatten() {
            step[face.index] += face.sign * face.weight * face.scaling * (face.deviation(&self.point) - 1.0);
        }
        solve_lower(self.gram.as_ref(), &mut step);
        solve_lower_transposed(self.gram.as_ref(), &mut step);
        self.move_point(&step, before)?;
        Some(self.deviations().iter().map(|(weight, value)| weight * value * value).sum::<f64>().sqrt())
    }

    /// Factors the Gram matrix, and says whether Cholesky's method would do. A set that is thin across the box needs reflections.
    fn factor_gram(&mut self) -> bool {
        /// A smaller pivot, for its diagonal entry, has too few digits left.
        const LEAST_PIVOT: f64 = 1e-13;
        let width = self.width();
        if self.scaled.ncols() < width {
            self.scaled = Mat::zeros(self.point.len(), 3 * width / 2);
        }
        let mut rest = Some(self.scaled.as_mut());
        let jobs = self.members.iter().filter_map(|member| {
            let (own, others) = rest.take()?.split_at_col_mut(member.cut.constant.len());
            rest = Some(others);
            Some((member, own))
        });
        self.threads.for_each(jobs, |(member, out)| {
            let congruence = congruence(&(&member.root * member.weight.powf(0.25)));
            multiply(out, Accum::Replace, member.cut.columns.as_ref(), congruence.as_ref(), Threads::ONE);
        });
        let (scaled, size) = (self.scaled.subcols(0, width), self.point.len());
        let of_faces: Vec<f64> = self
            .faces
            .iter()
            .map(|faces| faces.iter().map(|face| face.weight * face.scaling.powi(2)).sum())
            .collect();
        outer_square(self.gram.as_mut(), Accum::Replace, scaled, self.threads);
        (0..size).for_each(|i| self.gram[(i, i)] += of_faces[i]);
        let diagonal: Vec<f64> = (0..size).map(|i| self.gram[(i, i)]).collect();
        let is_accurate = self.cholesky.factor(self.gram.as_mut(), self.threads)
            && (0..size).all(|i| self.gram[(i, i)].powi(2) > LEAST_PIVOT * diagonal[i]);
        if !is_accurate {
            let columns = Mat::from_fn(width + size, size, |k, i| match k.checked_sub(width) {
                None => scaled[(i, k)],
                Some(face) => f64::from(face == i) * of_faces[i].sqrt(),
            });
            self.gram = thin_qr(columns, self.threads).1.transpose().to_owned();
        }
        is_accurate
    }

    /// Each cut's E at u.
    fn measure(&self) -> Vec<Mat<f64>> {
        self.members.iter().map(|member| member.deviation_at(&self.point)).collect()
    }

    /// Moves u, and updates the deviations from what they were `before`. Measured anew, they would carry the rounding of a small
    /// slack, and the multipliers would not cancel.
    fn move_point(&mut self, step: &[f64], before: Vec<Mat<f64>>) -> Option<()> {
        dot(step, step).is_finite().then_some(())?;
        axpy(1.0, step, &mut self.point);
        self.threads.for_each(self.members.iter_mut().zip(before), |(member, mut deviation)| {
            deviation -= member.scaled(&member.cut.image(step));
            if let Some(deviation) = eigenpairs(deviation.as_ref()) {
                member.deviation = deviation;
            }
        });
        Some(())
    }

    /// Every eigenvalue of every deviation, after its weight.
    fn deviations(&self) -> Vec<(f64, f64)> {
        let of_cuts = self
            .members
            .iter()
            .flat_map(|member| member.deviation.0.iter().map(|&value| (member.weight, value)));
        of_cuts
            .chain(self.faces.iter().flatten().map(|face| (face.weight, face.deviation(&self.point))))
            .collect()
    }

    fn advance(&mut self, step: f64) {
        let centering = self.centering;
        for member in &mut self.members {
            member.root = member.root_scaled_by(|deviation| centering.rescaling(step, deviation));
            member.deviation.0.fill(0.0);
        }
        for face in self.faces.iter_mut().flatten() {
            face.scaling *= centering.rescaling(step, face.deviation(&self.point));
        }
    }
}

fn longest_step(deviations: &[(f64, f64)], sign: f64) -> f64 {
    1.0 / deviations.iter().map(|(_, value)| -sign * value).fold(f64::MIN_POSITIVE, f64::max)
}
