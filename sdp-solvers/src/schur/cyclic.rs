//! The block-cyclic distribution of one axis of a matrix, as in ScaLAPACK.

/// The indices that one process gets. It stores them consecutively.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cyclic {
    /// The block size: a multiple of eight, the columns of a batch.
    pub block: usize,
    /// The number of processes along this axis.
    pub parts: usize,
    /// This process's place among them.
    pub own: usize,
}

impl Cyclic {
    pub(crate) const ALL: Self = Self { block: 256, parts: 1, own: 0 };

    /// How many of its indices lie below this one.
    pub fn below(self, index: usize) -> usize {
        let round = self.block * self.parts;
        index / round * self.block + (index % round).saturating_sub(self.own * self.block).min(self.block)
    }

    /// Where it stores an index, if that is its own.
    pub fn place(self, index: usize) -> Option<usize> {
        (index / self.block % self.parts == self.own).then(|| self.below(index))
    }

    /// The global index of a local place.
    pub fn index(self, place: usize) -> usize {
        (place / self.block * self.parts + self.own) * self.block + place % self.block
    }
}
