//! The sparsity of the Schur matrix. Two rows meet in it if they touch the same block. Each entry of a linear block counts as a block.

use sdp_linalg::sparse::{Ordering, Position, SparseRows};
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use super::plan::parts_by_block;

pub(crate) struct Coupling {
    /// The rows that touch each block that is not entrywise, and then each entry of the others.
    groups: SparseRows,
}

impl Coupling {
    /// `None` if so many rows meet that a dense matrix is better.
    pub fn if_sparse(form: &StandardForm) -> Option<Self> {
        const LEAST_ROWS: usize = 300;
        let m = Some(form.rows()).filter(|&m| m >= LEAST_ROWS)?;
        let is_sparse = |entries: f64| 4.0 * entries < (m as f64).powi(2);
        let (mut groups, mut entries) = (SparseRows::new(m), Vec::new());
        for (block, parts) in parts_by_block(form, 0..m).iter().enumerate() {
            if form.cones()[block].is_linear() {
                entries.extend(form.pattern().range(block));
            } else {
                is_sparse(triangle(parts.len())).then_some(())?;
                groups.push(parts.iter().map(|part| (part.0, 1.0)));
            }
        }
        if !entries.is_empty() {
            let columns = form.matrix().transposed();
            entries.into_iter().for_each(|index| groups.push(columns.row(index).iter()));
        }
        Some(Self { groups }).filter(|own| own.pairs() < 1e9 && is_sparse(own.most_entries()))
    }

    /// How often two rows meet, which is the work of assembly.
    pub fn pairs(&self) -> f64 {
        self.groups.iter().map(|rows| triangle(rows.indices.len())).sum()
    }

    /// A bound on the entries of the lower triangle. A row that is in many groups meets the same others again and again.
    fn most_entries(&self) -> f64 {
        let mut reach = vec![0; self.groups.width()];
        for rows in self.groups.iter() {
            rows.indices.iter().for_each(|&row| reach[row as usize] += rows.indices.len());
        }
        reach.iter().map(|&others| 0.5 * (others.min(reach.len()) + 1) as f64).sum()
    }

    /// The work of assembling and factoring the matrix in that order, in operations of a dense matrix product.
    pub fn work(&self, ordering: &Ordering) -> f64 {
        300.0 * self.pairs() + 100.0 * ordering.entries + 1.5 * ordering.operations
    }

    /// The same if it is held dense.
    pub fn dense_work(rows: usize) -> f64 {
        (rows as f64).powi(3) / 3.0 + 150.0 * (rows as f64).powi(2)
    }

    /// The order of elimination, unless it takes more than `most_operations`.
    pub fn ordering(&self, most_operations: f64) -> Option<Ordering> {
        sdp_linalg::memory::has_room(3.0 * self.most_entries()).then_some(())?;
        Ordering::within(self.groups.width(), &self.positions(&mut |_, _| {}), most_operations)
    }

    /// The positions of the lower triangle, column by column, with the whole diagonal. For each column of each group's own lower
    /// triangle, `place` is called with the group and the indices of that column's entries among those positions.
    pub(super) fn positions(
        &self,
        place: &mut dyn FnMut(usize, &mut dyn Iterator<Item = u32>),
    ) -> Vec<Position> {
        let (memberships, m) = (self.groups.transposed(), self.groups.width());
        let (mut positions, mut column) = (Vec::new(), Vec::<u32>::new());
        let (mut done, mut seen_in, mut slots) =
            (vec![0; self.groups.height()], vec![u32::MAX; m], vec![0; m]);
        for (col, groups) in (0_u32..).zip(memberships.iter()) {
            let rest = |group: usize| &self.groups.row(group).indices[done[group]..];
            let rows = groups.iter().flat_map(|(group, _)| rest(group)).copied();
            column.clear();
            column.extend(
                [col]
                    .into_iter()
                    .chain(rows)
                    .filter(|&row| std::mem::replace(&mut seen_in[row as usize], col) != col),
            );
            column.sort();
            for &row in &column {
                slots[row as usize] = positions.len() as u32;
                positions.push(Position { row, col });
            }
            groups
                .iter()
                .for_each(|(group, _)| place(group, &mut rest(group).iter().map(|&row| slots[row as usize])));
            groups.iter().for_each(|(group, _)| done[group] += 1);
        }
        positions
    }

    /// Where each group's lower triangle starts, when they stand one after the other.
    pub(super) fn starts(&self) -> Vec<usize> {
        let mut starts: Vec<usize> =
            self.groups.iter().map(|rows| triangle(rows.indices.len()) as usize).chain([0]).collect();
        sdp_linalg::sparse::counts_to_starts(&mut starts);
        starts
    }
}

fn triangle(count: usize) -> f64 {
    0.5 * count as f64 * (count + 1) as f64
}
