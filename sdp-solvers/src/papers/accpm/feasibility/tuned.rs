//! The tuned variant: loose centres, cuts as deep as they come, and old cuts merged to bound the work.

use sdp_linalg::Threads;

use super::{Set, Variant, Watch};
use crate::papers::accpm::Centering;
use crate::papers::accpm::cut::Cut;

#[derive(Debug)]
pub(super) struct Tuned;

impl Variant for Tuned {
    fn localization(&self, bounds: &[(f64, f64)]) -> Set {
        Set::new(bounds.iter().copied(), Centering::Primal, Threads::ONE)
    }

    fn centre(&self, set: &mut Set, watch: &mut Watch<'_>) -> bool {
        set.centre_loosely(|set| watch(set, &set.point))
    }

    fn add(&self, set: &mut Set, cut: Cut) -> Option<()> {
        set.aggregate(20 * (set.point.len() + cut.constant.len()) + 200, |_| None);
        set.add([(cut, None)])
    }
}
