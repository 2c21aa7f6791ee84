//! The dual problem, written as a primal one: its X is Z and y, and it has a row for each entry of Z.
//!
//! Its optimal value is the negative of the source's. Where most yᵢ stand alone in an entry of Z, eliminating them leaves about as many
//! rows as Z has entries beyond the number of the source's rows.

use sdp_linalg::sparse::Users;

use super::{Applied, Kind, Step};
use crate::conic::form::{Block, Cone, Entry, Point, StandardForm, triangle};

#[derive(Debug)]
pub(crate) struct Transpose {
    /// The first row of each block.
    firsts: Vec<usize>,
}

impl Transpose {
    /// The order of Newton's equations after the eliminations. `None` unless all cones are their own duals, or free.
    pub fn rows_for(form: &StandardForm) -> Option<usize> {
        form.asymmetric_cone().is_none().then_some(())?;
        let (users, entries) =
            (Users::new(&form.rows), form.cones().iter().map(|cone| cone.packed_size()).sum::<usize>());
        let alone =
            form.rows.iter().filter(|row| row.iter().any(|(index, _)| users.count(index) == 1)).count();
        Some(entries + form.rows() - 2 * alone)
    }

    /// It is applied only if that leaves fewer rows.
    pub fn apply(form: &StandardForm) -> Applied<Self> {
        if Self::rows_for(form).is_none_or(|rows| rows >= form.rows() + form.free_indices().count()) {
            return Ok(None);
        }
        let (mut firsts, mut rows, mut entries) = (Vec::new(), 0, Vec::new());
        for (block, &cone) in form.cones().iter().enumerate() {
            firsts.push(rows);
            for row in 0..cone.order() {
                for col in if cone.is_matrix() { 0..=row } else { row..=row } {
                    let slack = Entry::new(block, row, col, if row == col { 1.0 } else { 0.5 });
                    entries.extend((!matches!(cone, Cone::Free(_))).then_some((Some(rows), slack)));
                    rows += 1;
                }
            }
        }
        let row_of = |Entry { block, row, col, .. }: Entry| {
            firsts[block] + if form.cones()[block].is_matrix() { triangle(row) + col } else { row }
        };
        let (mut rhs, last) = (vec![0.0; rows], form.cones().len());
        form.cost_entries().for_each(|entry| rhs[row_of(entry)] = entry.value);
        for (i, &gain) in form.rhs.iter().enumerate() {
            entries.push((None, Entry::new(last, i, i, -gain)));
            entries.extend(
                form.row_entries(i).map(|entry| (Some(row_of(entry)), Entry::new(last, i, i, entry.value))),
            );
        }
        let cones = [form.cones(), &[Cone::Free(form.rows())]].concat();
        Ok(Some((StandardForm::from_entries(&cones, rhs, entries)?, Self { firsts })))
    }
}

impl Step for Transpose {
    fn restore(&self, source: &StandardForm, Point { mut x, y, z, .. }: Point, _: Kind) -> Point {
        let own_y = x.pop().expect("the last block is y").vector().to_vec();
        let own_x = source.cones().iter().zip(z).zip(&self.firsts).map(|((&cone, z), &first)| match cone {
            Cone::Free(n) => {
                Block::Vector(y[first..first + n].iter().map(|multiplier| -multiplier).collect())
            }
            Cone::Psd(_) => Block::Matrix(z.into_matrix()),
            _ => z,
        });
        Point::new(own_x.collect(), own_y, source.pattern.compact_blocks(&source.pattern.entries(&x)))
    }

    fn forward(&self, source: &StandardForm, Point { x, y, z, .. }: Point) -> Point {
        let rows = source.cones().iter().map(|cone| cone.packed_size()).sum();
        let slack =
            |(block, &cone): (Block, &Cone)| if let Cone::Free(_) = cone { Block::zero(cone) } else { block };
        let own_z =
            x.into_iter().zip(source.cones()).map(slack).chain([Block::zero(Cone::Free(y.len()))]).collect();
        Point::new(z.into_iter().chain([Block::Vector(y)]).collect(), vec![0.0; rows], own_z)
    }
}
