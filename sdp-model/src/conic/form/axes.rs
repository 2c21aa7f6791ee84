//! Coordinates in which a change of units multiplies every entry by a factor of its own.
//!
//! A second-order block has one unit for all its entries. Where the data use it as ‖w‖² ≤ p q with p = x₀ + x₁ and
//! q = x₀ − x₁, it is *turned* to those coordinates, which makes it a [`Rotated`] cone with two units.

use sdp_linalg::rounding::without_noise;
use sdp_linalg::sparse::SparseRows;

use super::{Block, Cone, Point, StandardForm};
use crate::conic::cones::{Geometry, Rotated};

#[derive(Clone, Debug)]
pub(crate) struct Axes {
    /// The data, by p and q in the turned blocks.
    pub form: StandardForm,
    pub is_turned: Vec<bool>,
    /// The number of each block's first unit, and last their count.
    starts: Vec<usize>,
}

impl Axes {
    pub fn of(form: &StandardForm) -> Self {
        Self::unturned(form).turned_where_used()
    }

    /// With no block turned, so that no entry is rounded.
    pub fn unturned(form: &StandardForm) -> Self {
        Self::given(form.clone(), vec![false; form.cones().len()])
    }

    /// Also turns each other block that the data use as a rotated cone.
    pub fn turned_where_used(&self) -> Self {
        let further = turned_blocks(&self.form, &self.is_turned);
        let is_turned =
            further.iter().zip(&self.is_turned).map(|(further, already)| further | already).collect();
        Self::given(mixed(&self.form, &further, 0.5), is_turned)
    }

    /// For data whose turned blocks are already in the coordinates p and q.
    pub fn given(form: StandardForm, is_turned: Vec<bool>) -> Self {
        let mut axes = Self { form, is_turned, starts: Vec::new() };
        let units = |(block, cone): (usize, &Cone)| axes.geometry(block).units(cone.order());
        axes.starts = axes.form.cones().iter().enumerate().map(units).chain([0]).collect();
        sdp_linalg::sparse::counts_to_starts(&mut axes.starts);
        axes
    }

    pub fn geometry(&self, block: usize) -> &dyn Geometry {
        if self.is_turned[block] { &Rotated } else { self.form.cones()[block].oracles() }
    }

    /// Whether the block's cone has an identity, with a one at this entry.
    pub fn identity_at(&self, block: usize, row: usize, col: usize) -> bool {
        self.form.cones()[block].identity_at(row, col) || (self.is_turned[block] && row == 1)
    }

    pub fn count(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The units of a block.
    pub fn range(&self, block: usize) -> std::ops::Range<usize> {
        self.starts[block]..self.starts[block + 1]
    }

    /// The two units of an entry.
    pub fn ends_at(&self, block: usize, row: usize, col: usize) -> [usize; 2] {
        self.geometry(block).units_at(row, col).map(|k| self.starts[block] + k)
    }

    /// For each position of the pattern, its two units, and whether it is on the diagonal of a symmetric cone.
    pub fn places(&self) -> Vec<Place> {
        let mut places = Vec::with_capacity(self.form.cost.len());
        for block in 0..self.is_turned.len() {
            let share = self.geometry(block).weight() as f32;
            places.extend(self.form.pattern.positions[self.form.pattern.range(block)].iter().map(
                |position| {
                    let (row, col) = position.at();
                    Place {
                        ends: self.ends_at(block, row, col).map(|k| k as u32),
                        share,
                        is_signed: self.identity_at(block, row, col),
                    }
                },
            ));
        }
        places
    }

    /// The same blocks and coordinates, with other data.
    pub fn holding(&self, form: StandardForm) -> Self {
        Self { form, is_turned: self.is_turned.clone(), starts: self.starts.clone() }
    }

    /// The data in the cones' own coordinates again.
    pub fn straightened(&self) -> StandardForm {
        mixed(&self.form, &self.is_turned, 1.0)
    }

    /// For each turned block of a turned point, the sum and the difference of its first two entries in X, and in Z.
    pub fn pairs(&self, point: &Point) -> Vec<(usize, [[f64; 2]; 2])> {
        let pair = |value: &Block, factor: f64| [0, 1].map(|k| factor * value.get(k, k));
        let blocks = (0..self.is_turned.len()).filter(|&block| self.is_turned[block]);
        blocks.map(|block| (block, [pair(&point.x[block], 1.0), pair(&point.z[block], 2.0)])).collect()
    }

    pub fn turn(&self, point: &mut Point) {
        self.mix(&mut point.x, 1.0);
        self.mix(&mut point.z, 0.5);
    }

    pub fn straighten(&self, point: &mut Point) {
        self.mix(&mut point.x, 0.5);
        self.mix(&mut point.z, 1.0);
    }

    fn mix(&self, blocks: &mut [Block], factor: f64) {
        for (block, _) in blocks.iter_mut().zip(&self.is_turned).filter(|pair| *pair.1) {
            if let Block::Vector(v) = block {
                (v[0], v[1]) = (factor * (v[0] + v[1]), factor * (v[0] - v[1]));
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub ends: [u32; 2],
    pub share: f32,
    pub is_signed: bool,
}

/// For the first two positions of each `chosen` block, the block's number.
fn pair_owners(form: &StandardForm, chosen: impl Fn(usize) -> bool) -> Vec<Option<u32>> {
    let mut owners = Vec::new();
    for block in (0..form.cones().len()).filter(|&block| chosen(block)) {
        owners.resize(form.cost.len(), None);
        owners[form.pattern.range(block)][..2].fill(Some(block as u32));
    }
    owners
}

/// Visits a row's entries. The first two of an owned block come together, as given and as their sum and difference.
fn for_each_mixed(
    form: &StandardForm,
    owners: &[Option<u32>],
    entries: impl Iterator<Item = (usize, f64)>,
    mut visit: impl FnMut(Option<usize>, usize, [f64; 2], [f64; 2]),
) {
    let mut entries = entries.peekable();
    while let Some((index, value)) = entries.next() {
        let Some(block) = owners[index].map(|block| block as usize) else {
            visit(None, index, [value, 0.0], [value, 0.0]);
            continue;
        };
        let first = form.pattern.starts[block];
        let mut second = || entries.next_if(|entry| entry.0 == first + 1).map_or(0.0, |entry| entry.1);
        let [a, b] = if index == first { [value, second()] } else { [0.0, value] };
        visit(
            Some(block),
            first,
            [a, b],
            [a + b, a - b].map(|total| without_noise(total, a.abs() + b.abs())),
        );
    }
}

/// The second-order blocks, other than those turned `already`, whose data are sparser in p and q, or fix one of them.
fn turned_blocks(form: &StandardForm, already: &[bool]) -> Vec<bool> {
    let owners =
        pair_owners(form, |block| !already[block] && matches!(form.cones()[block], Cone::SecondOrder(2..)));
    let mut savings = vec![0; form.cones().len()];
    let mut count = |block: Option<usize>, _, before: [f64; 2], after: [f64; 2]| {
        let nonzeros = |pair: [f64; 2]| pair.iter().filter(|&&value| value != 0.0).count() as isize;
        block.inspect(|&block| savings[block] += nonzeros(before) - nonzeros(after));
    };
    if !owners.is_empty() {
        form.rows.iter().for_each(|row| for_each_mixed(form, &owners, row.iter(), &mut count));
        for_each_mixed(form, &owners, form.cost.iter().copied().enumerate(), &mut count);
    }
    let mut is_turned: Vec<bool> = savings.into_iter().map(|saving| saving > 0).collect();
    for row in form.rows.iter().filter(|_| !owners.is_empty()) {
        if let (&[first, second], &[a, b]) = (row.indices, row.values)
            && let Some(block) =
                owners[first as usize].filter(|&block| owners[second as usize] == Some(block))
        {
            is_turned[block as usize] |= a.abs() == b.abs();
        }
    }
    is_turned
}

/// The form with `factor` times the sum and the difference in place of each turned pair.
fn mixed(form: &StandardForm, is_turned: &[bool], factor: f64) -> StandardForm {
    let owners = pair_owners(form, |block| is_turned[block]);
    if owners.is_empty() {
        return form.clone();
    }
    let image = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
        let mut image = Vec::new();
        for_each_mixed(form, &owners, entries, |block, index, _, [a, b]| match block {
            Some(_) => image.extend([(index, factor * a), (index + 1, factor * b)]),
            None => image.push((index, a)),
        });
        image.into_iter()
    };
    let mut rows = SparseRows::new(form.cost.len());
    form.rows.iter().for_each(|row| rows.push(image(&mut row.iter()).filter(|entry| entry.1 != 0.0)));
    let cost = image(&mut form.cost.iter().copied().enumerate()).map(|entry| entry.1).collect();
    StandardForm { cost, ..form.with_rows(rows, form.rhs.clone()) }
}
