//! Giving sets their places among the blocks of a standard form.

use crate::model::Set;
use crate::standard::{Block, Cone, Entry};

/// The blocks so far. All free entries share one, and so do all non-negative ones.
#[derive(Default)]
pub(super) struct Layout {
    pub cones: Vec<Cone>,
    free: Option<usize>,
    nonneg: Option<usize>,
}

/// Where one set lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    set: Set,
    block: usize,
    offset: usize,
}

impl Layout {
    pub fn place(&mut self, set: Set) -> Slot {
        let (cone, next) = (set.cone(), self.cones.len());
        if cone.order() == 0 {
            return Slot { set, block: usize::MAX, offset: 0 };
        }
        let block = match cone {
            Cone::Free(_) => *self.free.get_or_insert(next),
            Cone::Nonneg(_) => *self.nonneg.get_or_insert(next),
            _ => next,
        };
        if block == next {
            self.cones.push(cone.with_order(0));
        }
        let offset = self.cones[block].order();
        self.cones[block] = cone.with_order(offset + cone.order());
        Slot { set, block, offset }
    }
}

/// An element may stand in several entries of its block. In X it is their mean, in Z each of them is
/// the element, and a multiplier is the sum over them.
impl Slot {
    #[inline]
    fn copies(self, element: usize) -> (impl Iterator<Item = Entry>, f64) {
        let (copies, Self { block, offset, .. }) = (self.set.copies(element), self);
        let count = copies.len() * if copies[0].0 == copies[0].1 { 1 } else { 2 };
        (
            copies.into_iter().map(move |(row, col, value)| Entry {
                block,
                row: offset + row,
                col: offset + col,
                value,
            }),
            count as f64,
        )
    }

    /// Lists a matrix whose inner product with X is `value` times the element.
    #[inline]
    pub fn weigh(self, element: usize, value: f64, mut emit: impl FnMut(Entry)) {
        let (copies, count) = self.copies(element);
        copies.for_each(|entry| emit(Entry { value: entry.value * value / count, ..entry }));
    }

    /// Lists a matrix in which the element is `value`.
    #[inline]
    pub fn fill(self, element: usize, value: f64, mut emit: impl FnMut(Entry)) {
        self.copies(element).0.for_each(|entry| emit(Entry { value: entry.value * value, ..entry }));
    }

    /// The element's value in these blocks.
    pub fn mean(self, element: usize, blocks: &[Block]) -> f64 {
        let (copies, _) = self.copies(element);
        let (total, count) = copies.fold((0.0, 0.0), |(total, count), e| {
            (total + e.value * blocks[e.block].get(e.row, e.col), count + 1.0)
        });
        total / count
    }

    /// The multiplier that these blocks put on the element.
    pub fn total(self, element: usize, blocks: &[Block]) -> f64 {
        self.mean(element, blocks) * self.copies(element).1
    }
}
