//! Adding cuts to a centred set, with a start for the next centring.

use faer::Mat;
use sdp_linalg::dense::{divide_lower, eigenpairs, product, solve_lower_transposed};
use sdp_linalg::simd::axpy;

use super::{Centering, Cut, Localization, Member, longest_step, unpack};
use crate::papers::accpm::updating;

impl<T: Send + Sync> Localization<T> {
    /// Moves along the sum of the cuts' updating directions and the Newton direction, as far as is safe.
    pub fn add(&mut self, cuts: impl IntoIterator<Item = (Cut, T)>) -> Option<()> {
        let (mut step, mut added) = (vec![0.0; self.point.len()], Vec::new());
        for (cut, origin) in cuts {
            let (reduced, curvature) = self.reduce(&cut);
            let root = updating::of_shallow_cut(&curvature, &unpack(cut.order, &cut.slack(&self.point)))?;
            let member = Member::new(cut, origin, 1.0, root);
            subtract_image(&reduced, &member, &mut step);
            added.push(member);
        }
        solve_lower_transposed(self.gram.as_ref(), &mut step);
        self.move_point(&step, self.measure())?;
        let share = (0.7 * longest_step(&self.deviations(), self.centering.sign())).min(1.0);
        self.advance(share);
        added.iter_mut().for_each(|member| member.root *= share.powf(-0.5 * self.centering.sign()));
        self.members.append(&mut added);
        Some(())
    }

    /// Takes the share α of the thesis's direction (5.25), for the T of (5.26). Returns the Newton steps that T took.
    pub fn add_warm(&mut self, cut: Cut, origin: T, alpha: f64) -> Option<usize> {
        let ((reduced, curvature), p) = (self.reduce(&cut), cut.order as f64);
        let (root, steps) = updating::of_central_cut(&curvature, cut.order)?;
        let (mut new, mut step) = (Member::new(cut, origin, 1.0, root), vec![0.0; self.point.len()]);
        subtract_image(&reduced, &new, &mut step);
        solve_lower_transposed(self.gram.as_ref(), &mut step);

        let centering = self.centering;
        for member in &mut self.members {
            member.deviation = eigenpairs((-member.scaled(&member.cut.image(&step))).as_ref())?;
            member.root = member.root_scaled_by(|change| centering.rescaling(alpha, change));
        }
        for face in self.faces.iter_mut().flatten() {
            face.scaling *= centering.rescaling(alpha, -face.scaling * face.sign * step[face.index]);
        }
        // Its multiplier is αT. Placed at the centre, its slack is α (pT)⁻¹.
        new.root *= if centering == Centering::Primal { alpha } else { p / alpha }.sqrt();
        self.members.push(new);
        Some(steps)
    }

    /// Keeps the centre as the start: the cut gets almost no multiplier or, in the dual method, almost no slack.
    pub fn add_cold(&mut self, cut: Cut, origin: T) -> Option<()> {
        /// The new cut's multiplier or slack, as a share of what a step to the Dikin ellipsoid's boundary would give.
        const ALMOST_NONE: f64 = 1e-8;
        let reach = Some(self.reduce(&cut).0.norm_l2()).filter(|&reach| reach > 0.0)?;
        let size = (ALMOST_NONE.powf(self.centering.sign()) * reach).powf(-0.5);
        let root = Mat::<f64>::identity(cut.order, cut.order) * size;
        self.members.push(Member::new(cut, origin, 1.0, root));
        Some(())
    }

    /// L⁻¹B and V = BᵀG⁻¹B, for G = L Lᵀ.
    fn reduce(&self, cut: &Cut) -> (Mat<f64>, Mat<f64>) {
        let mut reduced = cut.columns.clone();
        divide_lower(self.gram.as_ref(), reduced.as_mut(), self.threads);
        let curvature = product(reduced.transpose(), reduced.as_ref(), self.threads);
        (reduced, curvature)
    }
}

/// `step −= L⁻¹B T`.
fn subtract_image<T>(reduced: &Mat<f64>, member: &Member<T>, step: &mut [f64]) {
    member
        .multiplier()
        .into_iter()
        .enumerate()
        .for_each(|(k, weight)| axpy(-weight, reduced.col_as_slice(k), step));
}
