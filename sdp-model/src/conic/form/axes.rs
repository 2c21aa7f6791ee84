//! Coordinates in which a change of units multiplies every entry by a factor of its own.
//!
//! Each index of a semidefinite block has a unit, and an entry has the geometric mean of its two. A second-order
//! block has one unit, unless the data use it as ‖w‖² ≤ p q with p = x₀ + x₁ and q = x₀ − x₁. It is then *turned*
//! to those coordinates, and scales as the matrix [p, w; w, q] does. Its dual is ‖w‖² ≤ 4 p q.
//!
//! The first two entries of an exponential or a power cone have a unit each. The third has the second's, or their weighted mean.

use sdp_linalg::rounding::without_noise;
use sdp_linalg::sparse::SparseRows;

use super::{Block, Cone, Point, StandardForm};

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

    /// The cones' own coordinates, which round nothing.
    pub fn unturned(form: &StandardForm) -> Self {
        Self::given(form.clone(), vec![false; form.cones().len()])
    }

    /// The same, with each further block turned that the data use so.
    pub fn turned_where_used(&self) -> Self {
        let further = turned_blocks(&self.form, &self.is_turned);
        let is_turned =
            further.iter().zip(&self.is_turned).map(|(further, already)| further | already).collect();
        Self::given(mixed(&self.form, &further, 0.5), is_turned)
    }

    /// For data that are by p and q already, in these blocks.
    pub fn given(form: StandardForm, is_turned: Vec<bool>) -> Self {
        let count = |(cone, &is_turned): (&Cone, &bool)| match cone {
            Cone::SecondOrder(_) => 1 + usize::from(is_turned),
            Cone::Exponential | Cone::Power(_) => 2,
            _ => cone.order(),
        };
        let mut starts: Vec<usize> = form.cones().iter().zip(&is_turned).map(count).chain([0]).collect();
        sdp_linalg::sparse::counts_to_starts(&mut starts);
        Self { form, is_turned, starts }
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
        let own = match self.form.cones()[block] {
            Cone::SecondOrder(_) if !self.is_turned[block] => [0, 0],
            Cone::SecondOrder(_) if row > 1 => [0, 1],
            Cone::Exponential if row == 2 => [1, 1],
            Cone::Power(_) if row == 2 => [0, 1],
            _ => [row, col],
        };
        own.map(|k| self.starts[block] + k)
    }

    /// The weight of the first of two different units in their mean.
    pub fn share_at(&self, block: usize) -> f64 {
        if let Cone::Power(alpha) = self.form.cones()[block] { alpha.get() } else { 0.5 }
    }

    /// For each position of the pattern, its two units, and whether it is on the diagonal of a symmetric cone.
    pub fn places(&self) -> Vec<Place> {
        let mut places = Vec::with_capacity(self.form.cost.len());
        for (block, &cone) in self.form.cones().iter().enumerate() {
            places.extend(self.form.pattern.positions[self.form.pattern.range(block)].iter().map(
                |position| {
                    let (row, col) = position.at();
                    let is_signed = cone.identity_at(row, col) || (self.is_turned[block] && row == 1);
                    let ends = self.ends_at(block, row, col).map(|k| k as u32);
                    Place { ends, share: self.share_at(block) as f32, is_signed }
                },
            ));
        }
        places
    }

    /// Other data by p and q, over the same blocks.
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

/// For each position that starts a pair in one of the `chosen` blocks, or ends it, that block.
fn pair_owners(form: &StandardForm, chosen: impl Fn(usize) -> bool) -> Vec<Option<u32>> {
    let mut owners = Vec::new();
    for block in (0..form.cones().len()).filter(|&block| chosen(block)) {
        owners.resize(form.cost.len(), None);
        owners[form.pattern.range(block)][..2].fill(Some(block as u32));
    }
    owners
}

/// Passes on each entry with no owner, and the sum and the difference of each pair, after its block.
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

/// The second-order blocks, other than those turned `already`, whose data have fewer entries by p and q, or fix one of them.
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
