//! Putting a block together from its parts, each with the indices that it stands on.

use std::borrow::Cow;

use crate::conic::form::{Block, Cone, Factor, Position, Sparse};

type Parts<'a> = [(&'a [usize], Block)];

/// A factor of X, if one of its parts is a factor and no entry that stands alone is negative.
///
/// The parts share the factor's columns. That makes entries between them non-zero, but no row or cost uses those.
pub(super) fn factors(cone: Cone, parts: &Parts<'_>) -> Option<Block> {
    parts.iter().find(|part| matches!(part.1, Block::Factor(_)))?;
    let is_negative =
        |part: &Block| matches!(part, Block::Vector(vector) if vector.iter().any(|&value| value < 0.0));
    let factors: Vec<Cow<'_, Factor>> = parts
        .iter()
        .map(|part| part.1.to_factor().ok().filter(|_| !is_negative(&part.1)))
        .collect::<Option<_>>()?;
    let rank = factors.iter().map(|factor| factor.rank()).max()?;
    let mut whole = Factor::from_rows(cone.order(), vec![0.0; cone.order() * rank]);
    for ((indices, _), factor) in parts.iter().zip(&factors) {
        for (k, &i) in indices.iter().enumerate() {
            whole.row_mut(i)[..factor.rank()].copy_from_slice(factor.row(k));
        }
    }
    Some(Block::Factor(whole))
}

/// The block with zeros between its parts. It is sparse if it is large and they fill little of it.
pub(super) fn entries(cone: Cone, parts: &Parts<'_>) -> Block {
    let stored: usize = parts.iter().map(|(_, part)| part.numbers().nrows() * part.numbers().ncols()).sum();
    let order = cone.order();
    if cone.is_matrix() && order > Sparse::LEAST_ORDER && 10 * stored <= order * order {
        let at = |row: usize, col: usize| Position { row: row as u32, col: col as u32 };
        let mut entries: Vec<(Position, f64)> = (0..order).map(|i| (at(i, i), 0.0)).collect();
        list(
            parts,
            |row, col, value| {
                if row == col { entries[row].1 = value } else { entries.push((at(row, col), value)) }
            },
        );
        return Block::Sparse(Sparse::new(order, entries));
    }
    let mut whole = Block::zero(cone);
    list(parts, |row, col, value| whole.add(row, col, value));
    whole
}

/// Passes on the lower triangle of each part, in the block's indices.
fn list(parts: &Parts<'_>, mut emit: impl FnMut(usize, usize, f64)) {
    for (indices, part) in parts {
        part.for_each_lower(|row, col, value| emit(indices[row], indices[col], value));
    }
}
