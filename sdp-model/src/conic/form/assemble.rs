//! Building a standard form from loose entries, in time linear in their number.

use super::{Cone, Entry, Pattern, Position, StandardForm};
use crate::Result;
use sdp_linalg::memory::ensure_room;
use sdp_linalg::rounding::without_noise;
use sdp_linalg::sparse::{SparseRows, counts_to_starts};

/// The matrix that an entry belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    Cost,
    Row(usize),
}

/// Entries that can be listed twice: once to size the storage, and once to fill it.
pub(crate) trait Entries {
    fn list(&self, sink: impl FnMut(Owner, Entry));
}

impl Entries for [(Owner, Entry)] {
    fn list(&self, mut sink: impl FnMut(Owner, Entry)) {
        self.iter().for_each(|&(owner, entry)| sink(owner, entry));
    }
}

/// Numbers the cells of all blocks, column by column.
struct Cells<'a> {
    cones: &'a [Cone],
    starts: Vec<u64>,
}

impl<'a> Cells<'a> {
    fn new(cones: &'a [Cone]) -> Self {
        let mut starts = vec![0];
        cones.iter().for_each(|cone| starts.push(starts[starts.len() - 1] + cone.dense_size()));
        Self { cones, starts }
    }

    fn count(&self) -> u64 {
        self.starts[self.cones.len()]
    }

    #[inline]
    fn number(&self, block: usize, row: usize, col: usize) -> u64 {
        let stride = if let Cone::Psd(n) = self.cones[block] { n as u64 } else { 0 };
        self.starts[block] + row.min(col) as u64 * stride + row.max(col) as u64
    }

    fn diagonal(&self) -> impl Iterator<Item = u64> {
        let blocks = self.cones.iter().enumerate();
        blocks.flat_map(move |(block, cone)| (0..cone.order()).map(move |i| self.number(block, i, i)))
    }

    fn pattern(&self, used: &[u64]) -> Pattern {
        let starts: Vec<usize> =
            self.starts.iter().map(|&start| used.partition_point(|&c| c < start)).collect();
        let mut positions = Vec::with_capacity(used.len());
        for (block, cone) in self.cones.iter().enumerate() {
            let n = cone.order() as u64;
            positions.extend(used[starts[block]..starts[block + 1]].iter().map(|cell| {
                let cell = cell - self.starts[block];
                let (row, col) = if cone.is_matrix() { (cell % n, cell / n) } else { (cell, cell) };
                Position { row: row as u32, col: col as u32 }
            }));
        }
        Pattern { cones: self.cones.to_vec(), starts, positions }
    }
}

/// The cells in use. A bitmap serves while it is small beside the entries; a sorted list otherwise.
enum Used {
    /// For each 64 cells, their bits and how many cells in use come before them.
    Bitmap(Vec<(u64, usize)>),
    List(Vec<u64>),
}

impl Used {
    fn new(cells: u64, expected_entries: usize) -> Self {
        if cells / 64 <= expected_entries as u64 {
            Self::Bitmap(vec![(0, 0); cells.div_ceil(64) as usize])
        } else {
            Self::List(Vec::with_capacity(expected_entries))
        }
    }

    #[inline(always)]
    fn insert(&mut self, cell: u64) {
        match self {
            Self::Bitmap(words) => words[(cell / 64) as usize].0 |= 1 << (cell % 64),
            Self::List(list) => list.push(cell),
        }
    }

    /// Ranks the cells, and returns them in order.
    fn seal(&mut self) -> Vec<u64> {
        match self {
            Self::Bitmap(words) => {
                let mut used =
                    Vec::with_capacity(words.iter().map(|word| word.0.count_ones() as usize).sum());
                for (first, (bits, before)) in (0..).step_by(64).zip(words) {
                    *before = used.len();
                    let mut rest = *bits;
                    while rest != 0 {
                        used.push(first + u64::from(rest.trailing_zeros()));
                        rest &= rest - 1;
                    }
                }
                used
            }
            Self::List(list) => {
                list.sort_unstable();
                list.dedup();
                list.clone()
            }
        }
    }

    #[inline(always)]
    fn rank(&self, cell: u64) -> usize {
        match self {
            Self::Bitmap(words) => {
                let (bits, before) = words[(cell / 64) as usize];
                before + (bits & ((1 << (cell % 64)) - 1)).count_ones() as usize
            }
            Self::List(list) => list.partition_point(|&used| used < cell),
        }
    }
}

impl StandardForm {
    /// Entries may come in any order and in either triangle, and repeats add up.
    /// `expected` is a rough count of them.
    pub(crate) fn assemble(
        cones: &[Cone],
        rhs: Vec<f64>,
        entries: &(impl Entries + ?Sized),
        expected: usize,
    ) -> Result<Self> {
        let order: usize = cones.iter().map(|cone| cone.order()).sum();
        ensure_room((10 * order + 5 * expected) as f64, || format!("a problem of order {order}"))?;
        let cells = Cells::new(cones);

        let mut used = Used::new(cells.count(), expected + order);
        let mut starts = vec![0; rhs.len() + 1];
        cells.diagonal().for_each(|cell| used.insert(cell));
        entries.list(
            #[inline(always)]
            |owner, entry| {
                if entry.value != 0.0 {
                    used.insert(cells.number(entry.block, entry.row, entry.col));
                    if let Owner::Row(row) = owner {
                        starts[row] += 1;
                    }
                }
            },
        );
        let pattern = cells.pattern(&used.seal());
        counts_to_starts(&mut starts);

        let (mut cost, mut cost_terms) =
            (vec![0.0; pattern.positions.len()], vec![0.0; pattern.positions.len()]);
        let (mut indices, mut values) = (vec![0; starts[rhs.len()]], vec![0.0; starts[rhs.len()]]);
        let mut next = starts.clone();
        entries.list(
            #[inline(always)]
            |owner, entry| {
                if entry.value != 0.0 {
                    let index = used.rank(cells.number(entry.block, entry.row, entry.col));
                    match owner {
                        Owner::Cost => {
                            cost[index] += entry.value;
                            cost_terms[index] += entry.value.abs();
                        }
                        Owner::Row(row) => {
                            (indices[next[row]], values[next[row]]) = (index as u32, entry.value);
                            next[row] += 1;
                        }
                    }
                }
            },
        );
        cost.iter_mut().zip(cost_terms).for_each(|(cost, terms)| *cost = without_noise(*cost, terms));
        let rows = SparseRows::from_unsorted(cost.len(), starts, indices, values);
        Ok(Self { pattern: pattern.into(), cost, rows: rows.into(), rhs })
    }
}
