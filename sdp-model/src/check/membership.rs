//! How far a block lies outside its cone.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::{MatRef, Par};

use crate::standard::{Block, Cone};
use crate::vector::{largest, norm};

/// The magnitude of the most negative eigenvalue of a block of X: zero inside the cone.
pub(super) fn outside_cone(block: &Block, cone: Cone, par: Par) -> f64 {
    if !block.view().is_all_finite() {
        return f64::INFINITY;
    }
    match (block, cone) {
        (Block::Matrix(matrix), _) => negative_part(matrix.as_ref(), par),
        (Block::Vector(_), Cone::Free(_)) => 0.0,
        (Block::Vector(vector), Cone::SecondOrder(_)) => (norm(&vector[1..]) - vector[0]).max(0.0),
        (Block::Vector(vector), _) => largest(vector.iter().map(|value| value.min(0.0))),
    }
}

/// The same for a block of Z, in the dual cone.
pub(super) fn outside_dual_cone(block: &Block, cone: Cone, par: Par) -> f64 {
    match (block, cone) {
        (Block::Vector(vector), Cone::Free(_)) => largest(vector.iter().copied()),
        _ => outside_cone(block, cone, par),
    }
}

fn negative_part(matrix: MatRef<'_, f64>, par: Par) -> f64 {
    let n = matrix.nrows();
    let par = if n < 300 { Par::Seq } else { par };
    let mut memory = MemBuffer::new(llt::cholesky_in_place_scratch::<f64>(n, par, Default::default()));
    let stack = MemStack::new(&mut memory);
    // A Cholesky factor settles the usual case for a small part of the eigenvalues' cost.
    if llt::cholesky_in_place(matrix.to_owned().as_mut(), Default::default(), par, stack, Default::default())
        .is_ok()
    {
        return 0.0;
    }
    crate::dense::eigenvalues(matrix, par).map_or(f64::INFINITY, |values| (-values[0]).max(0.0))
}
