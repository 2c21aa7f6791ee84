//! A *corner* is an entry that its cone keeps from being negative. Where one is zero, the cone forbids some others.

use super::Reading;
use crate::conic::form::{Axes, Cone};

/// The cones of one side.
pub(super) struct Cones<'a> {
    pub axes: &'a Axes,
    pub side: Reading,
    /// The pattern's indices, in order, that they don't bind.
    pub exempt: &'a [usize],
}

impl Cones<'_> {
    fn binds(&self, index: usize) -> bool {
        self.exempt.binary_search(&index).is_err()
    }

    /// Their indices on the pattern.
    pub fn corners(&self) -> impl Iterator<Item = usize> {
        let Axes { form, is_turned, .. } = self.axes;
        form.cones().iter().enumerate().flat_map(move |(block, &cone)| {
            let is_corner = move |(row, col): (usize, usize)| match cone {
                Cone::Psd(_) | Cone::Nonneg(_) => row == col,
                Cone::SecondOrder(_) => row == 0 || (row == 1 && is_turned[block]),
                Cone::Power(_) => row < 2,
                // Nothing leans on its second entry, which may be negative in the dual cone.
                Cone::Exponential => row == 0,
                Cone::Free(_) => false,
            };
            let indices = form.pattern.range(block);
            indices.filter(move |&index| is_corner(form.pattern.positions()[index].at()) && self.binds(index))
        })
    }

    /// Whether an entry above `small` would be forbidden if the corners below it were zero.
    pub fn lean_on_small_corners(&self, entries: &[f64], small: f64) -> bool {
        let mut trial = entries.to_vec();
        self.corners().filter(|&index| entries[index] <= small).for_each(|index| trial[index] = 0.0);
        self.clear_forbidden(&mut trial) > small
    }

    /// Sets to zero the entries that must vanish with a corner that has, and returns the largest of them.
    pub fn clear_forbidden(&self, entries: &mut [f64]) -> f64 {
        let (Axes { form, is_turned, .. }, mut most) = (self.axes, 0.0_f64);
        let mut clear = |entry: &mut f64| most = most.max(std::mem::take(entry).abs());
        for (block, &cone) in form.cones().iter().enumerate() {
            let range = form.pattern.range(block);
            let (positions, own) = (&form.pattern.positions()[range.clone()], &mut entries[range.clone()]);
            match cone {
                Cone::Psd(_) => {
                    let diagonal = positions.iter().zip(&*own).filter(|(at, _)| at.row == at.col);
                    let is_zero: Vec<bool> = diagonal.map(|(_, &entry)| entry == 0.0).collect();
                    for ((at, entry), index) in positions.iter().zip(own).zip(range) {
                        if (is_zero[at.at().0] || is_zero[at.at().1]) && self.binds(index) {
                            clear(entry);
                        }
                    }
                }
                Cone::SecondOrder(_) | Cone::Power(_) => {
                    let corners = if is_turned[block] || cone.asymmetric().is_some() { 2 } else { 1 };
                    if own[..corners].contains(&0.0) {
                        own[corners..].iter_mut().for_each(&mut clear);
                    }
                }
                Cone::Exponential if own[0] == 0.0 => {
                    clear(&mut own[if self.side == Reading::Primal { 1 } else { 2 }])
                }
                Cone::Exponential | Cone::Nonneg(_) | Cone::Free(_) => {}
            }
        }
        most
    }
}
