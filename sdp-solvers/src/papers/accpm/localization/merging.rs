//! Bounding the work of a Newton step, by merging the cuts that matter least.

use faer::Mat;
use sdp_linalg::dense::{product, solve_lower_transposed};
use sdp_linalg::sort;
use sdp_linalg::vector::scattered;

use super::{Cut, Localization, Member};

impl<T: Send + Sync> Localization<T> {
    /// Replaces the cuts of least leverage by one linear cut, their sum by the multipliers, until
    /// the rest are no wider than `width`. `merge` gets those cuts, and gives the new one's origin.
    pub fn aggregate(&mut self, width: usize, merge: impl FnOnce(&[Member<T>]) -> T) {
        let mut excess = self.width().saturating_sub(width);
        if excess == 0 {
            return;
        }
        let mut ranked: Vec<(usize, f64)> = self.leverages().into_iter().enumerate().collect();
        sort::by(&mut ranked, |a, b| a.1.total_cmp(&b.1));
        let mut leaves: Vec<bool> = self.members.iter().map(|member| member.weight > 1.0).collect();
        for (k, _) in ranked {
            if excess > 0 {
                leaves[k] = true;
                excess = excess.saturating_sub(self.members[k].cut.constant.len());
            }
        }
        let mut leaves = leaves.into_iter();
        let merged: Vec<Member<T>> = self.members.extract_if(.., |_| leaves.next() == Some(true)).collect();
        let mut sum = Cut::zero(self.point.len());
        merged.iter().for_each(|member| member.cut.add_weighted(&member.multiplier(), &mut sum));
        // Its multiplier is 1, so with its slack as its weight the centre would not move.
        let weight = sum.slack(&self.point)[0].clamp(1.5, 30.0);
        let member = Member::new(sum, merge(&merged), weight, Mat::full(1, 1, weight.powf(-0.5)));
        self.members.insert(0, member);
    }

    /// How much each cut holds the centre in place: the mean of bᵀG⁻¹b over its scaled columns, estimated by probes.
    fn leverages(&self) -> Vec<f64> {
        const PROBES: usize = 16;
        let size = self.point.len();
        let mut probes =
            Mat::from_fn(size, PROBES, |i, k| scattered(((self.newton_steps + k) * size + i) as u64));
        (0..PROBES).for_each(|k| solve_lower_transposed(self.gram.as_ref(), probes.col_as_slice_mut(k)));
        let images = product(probes.transpose(), self.scaled.subcols(0, self.width()), self.threads);
        let mut end = 0;
        let of_member = |member: &Member<T>| {
            let width = member.cut.constant.len();
            end += width;
            images.subcols(end - width, width).squared_norm_l2() / width as f64
        };
        self.members.iter().map(of_member).collect()
    }
}
