//! Leaves out some of the linear inequalities. On the way back, each of those gets its slack, which may be negative.

use sdp_linalg::sparse::Users;
use sdp_linalg::vector::spread;

use super::{Kind, Step};
use crate::Result;
use crate::conic::form::{Block, Cone, Entry, Point, StandardForm};

/// Each non-negative entry of X stands for one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inequality {
    /// The entry's block, and its index in the pattern.
    block: usize,
    index: usize,
    /// The row whose slack it is, and its coefficient there. Without one, it is the multiplier of an inequality on y.
    row: Option<(usize, f64)>,
    /// The norm of the inequality's coefficients.
    norm: f64,
}

impl Inequality {
    pub fn all(form: &StandardForm) -> Vec<Self> {
        let (users, mut squares, norms) =
            (Users::new(&form.rows), vec![0.0; form.cost.len()], form.row_norms());
        let mut last = squares.clone();
        for (index, value) in form.rows.iter().flat_map(|row| row.iter()) {
            (squares[index], last[index]) = (squares[index] + value * value, value);
        }
        let (mut has_a_slack, mut all) = (vec![false; form.rows()], Vec::new());
        for block in (0..form.cones().len()).filter(|&block| matches!(form.cones()[block], Cone::Nonneg(_))) {
            all.extend(form.pattern.range(block).map(|index| {
                let row = users.only(index).filter(|&row| {
                    form.cost[index] == 0.0 && !std::mem::replace(&mut has_a_slack[row], true)
                });
                let norm = row.map_or(squares[index].sqrt(), |row| norms[row] / last[index].abs());
                Self { block, index, row: row.map(|row| (row, last[index])), norm }
            }));
        }
        all
    }

    pub fn is_a_row(&self) -> bool {
        self.row.is_some()
    }

    /// Its slack and its multiplier at a point, for coefficients of unit norm.
    pub fn at(&self, form: &StandardForm, Point { x, z, .. }: &Point) -> [f64; 2] {
        let [x, z] = [x, z]
            .map(|blocks| blocks[self.block].vector()[self.index - form.pattern.range(self.block).start]);
        let [slack, multiplier] = if self.is_a_row() { [x, z] } else { [z, x] };
        [slack / self.norm, multiplier * self.norm]
    }
}

#[derive(Debug)]
pub(crate) struct Restrict {
    left_out: Vec<Inequality>,
    rows: Vec<usize>,
    /// The entries that stay of each non-negative block.
    entries: Vec<Option<Vec<usize>>>,
}

impl Restrict {
    pub fn apply(form: &StandardForm, left_out: Vec<Inequality>) -> Result<(StandardForm, Self)> {
        let (mut places, mut has_left) = (vec![Some(0); form.cost.len()], vec![false; form.rows()]);
        for Inequality { index, row, .. } in &left_out {
            places[*index] = None;
            row.iter().for_each(|&(row, _)| has_left[row] = true);
        }
        let (mut cones, mut kept) = (form.cones().to_vec(), vec![None; form.cones().len()]);
        for (block, cone) in cones.iter_mut().enumerate().filter(|(_, cone)| matches!(cone, Cone::Nonneg(_)))
        {
            let places = &mut places[form.pattern.range(block)];
            let own: Vec<usize> = (0..places.len()).filter(|&i| places[i].is_some()).collect();
            own.iter().enumerate().for_each(|(place, &i)| places[i] = Some(place));
            (*cone, kept[block]) = (Cone::Nonneg(own.len()), Some(own));
        }
        let moved = |entry: Entry| match kept[entry.block] {
            Some(_) => places[form.pattern.range(entry.block).start + entry.row].map(|place| Entry {
                row: place,
                col: place,
                ..entry
            }),
            None => Some(entry),
        };
        let rows: Vec<usize> = (0..form.rows()).filter(|&row| !has_left[row]).collect();
        let mut entries: Vec<_> = form.cost_entries().filter_map(moved).map(|entry| (None, entry)).collect();
        for (new, &row) in rows.iter().enumerate() {
            entries.extend(form.row_entries(row).filter_map(moved).map(|entry| (Some(new), entry)));
        }
        let rhs = rows.iter().map(|&row| form.rhs[row]).collect();
        Ok((StandardForm::from_entries(&cones, rhs, entries)?, Self { left_out, rows, entries: kept }))
    }
}

impl Step for Restrict {
    fn restore(&self, source: &StandardForm, Point { mut x, mut y, mut z, .. }: Point, kind: Kind) -> Point {
        spread(&mut y, &self.rows, source.rows());
        for (block, kept) in self.entries.iter().enumerate() {
            for side in [&mut x[block], &mut z[block]] {
                if let (Some(kept), Block::Vector(values)) = (kept, side) {
                    spread(values, kept, source.cones()[block].order());
                }
            }
        }
        let (samples, slack) = (source.pattern.sample(&x), kind.slack(source, &y));
        for &Inequality { block, index, row, .. } in &self.left_out {
            let i = index - source.pattern.range(block).start;
            match row {
                Some((row, value)) => x[block].add(
                    i,
                    i,
                    (kind.data_share() * source.rhs[row] - source.rows.row(row).dot(&samples)) / value,
                ),
                None => z[block].add(i, i, slack[index]),
            }
        }
        Point::new(x, y, z)
    }

    fn forward(&self, _: &StandardForm, Point { x, y, z, .. }: Point) -> Point {
        let part = |(block, kept): (Block, &Option<Vec<usize>>)| match kept {
            Some(kept) => block.part(kept, Cone::Nonneg(kept.len())),
            None => block,
        };
        let [x, z] = [x, z].map(|blocks| blocks.into_iter().zip(&self.entries).map(part).collect());
        Point::new(x, self.rows.iter().map(|&row| y[row]).collect(), z)
    }
}
