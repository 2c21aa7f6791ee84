//! Writing problems in the sparse SDPA format, and solutions in CSDP's.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, BufWriter, Write};

use sdp_linalg::real::Wide;

use crate::conic::files::text::Exact;
use crate::conic::form::{Block, Entry, Factor, Point, StandardForm};

/// A number, with its low part if it is in double-double precision.
struct Full(f64, Option<f64>);

impl fmt::Display for Full {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.1 {
            Some(tail) => Wide::sum_of(self.0, tail).fmt(f),
            None => Exact(self.0).fmt(f),
        }
    }
}

pub(crate) fn write_list(
    out: &mut impl Write,
    items: impl Iterator<Item = impl fmt::Display>,
) -> io::Result<()> {
    for (k, item) in items.enumerate() {
        write!(out, "{}{item}", if k == 0 { "" } else { " " })?;
    }
    writeln!(out)
}

fn write_entry(
    out: &mut impl Write,
    [matrix, block, row, col]: [usize; 4],
    value: impl fmt::Display,
) -> io::Result<()> {
    writeln!(out, "{matrix} {} {} {} {value}", block + 1, col + 1, row + 1)
}

/// Writes a `form` that has only semidefinite and non-negative blocks.
pub fn problem(form: &StandardForm, comments: &[String], out: impl Write) -> io::Result<()> {
    let out = &mut BufWriter::new(out);
    for line in comments.iter().flat_map(|comment| comment.split(['\n', '\r'])) {
        writeln!(out, "\"{line}")?;
    }
    writeln!(out, "{}\n{}", form.rows(), form.cones().len())?;
    write_list(
        out,
        form.cones().iter().map(|cone| cone.order() as i64 * if cone.is_matrix() { 1 } else { -1 }),
    )?;
    write_list(out, form.rhs().iter().map(|&value| Exact(value)))?;
    form.cost_entries().try_for_each(|Entry { block, row, col, value }| {
        write_entry(out, [0, block, row, col], Exact(-value))
    })?;
    for i in 0..form.rows() {
        form.row_entries(i).try_for_each(|Entry { block, row, col, value }| {
            write_entry(out, [i + 1, block, row, col], Exact(value))
        })?;
    }
    out.flush()
}

pub(super) fn solution(point: &Point, out: impl Write) -> io::Result<()> {
    let (out, tail) = (&mut BufWriter::new(out), point.tail.as_deref());
    write_list(out, point.y.iter().enumerate().map(|(i, &y)| Full(-y, tail.map(|tail| -tail.y[i]))))?;
    for (matrix, side) in [(1, Point::z as fn(&Point) -> &[Block]), (2, Point::x)] {
        for (block, values) in side(point).iter().enumerate() {
            let mut result = Ok(());
            values.for_each_lower(|row, col, value| {
                if value != 0.0 && result.is_ok() {
                    let value = Full(value, tail.map(|tail| side(tail)[block].get(row, col)));
                    result = write_entry(out, [matrix, block, row, col], value);
                }
            });
            result?;
        }
    }
    out.flush()
}

/// y on the first line, and then the rows of each block's factor in turn.
pub(super) fn factors(y: &[f64], factors: &[Cow<'_, Factor>], out: impl Write) -> io::Result<()> {
    let out = &mut BufWriter::new(out);
    write_list(out, y.iter().map(|&y| Exact(-y)))?;
    let rank = factors.iter().map(|factor| factor.rank()).max().unwrap_or(0);
    for factor in factors {
        for i in 0..factor.order() {
            write_list(
                out,
                factor.row(i).iter().copied().chain(std::iter::repeat(0.0)).take(rank).map(Exact),
            )?;
        }
    }
    out.flush()
}
