//! Solves with one of faer's sparse Cholesky factors, with a right-hand side in each SIMD lane.

use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{SymbolicCholesky, SymbolicCholeskyRaw};

use crate::dense::column;
use crate::simd::{LANES, axpy};

type Lanes = [f64; LANES];

/// `sides ← (L Lᵀ)⁻¹ sides`.
#[inline(always)]
pub(super) fn substitute(symbolic: &SymbolicCholesky<usize>, factor: &[f64], sides: &mut [Lanes]) {
    match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(raw) => {
            let (starts, rows) = (raw.col_ptr(), raw.row_idx());
            let below = |j: usize| rows[starts[j] + 1..starts[j + 1]].iter().zip(&factor[starts[j] + 1..]);
            for j in 0..sides.len() {
                let solved = divided(sides[j], factor[starts[j]]);
                sides[j] = solved;
                for (&i, value) in below(j) {
                    axpy(-value, &solved, &mut sides[i]);
                }
            }
            for j in (0..sides.len()).rev() {
                let mut sum = sides[j];
                for (&i, value) in below(j) {
                    axpy(-value, &sides[i], &mut sum);
                }
                sides[j] = divided(sum, factor[starts[j]]);
            }
        }
        SymbolicCholeskyRaw::Supernodal(raw) => {
            let (factor, mut front) = (SupernodalLltRef::new(raw, factor), Vec::new());
            let count = raw.n_supernodes();
            for (s, is_forward) in (0..count).map(|s| (s, true)).chain((0..count).rev().map(|s| (s, false))) {
                let supernode = factor.supernode(s);
                let (panel, own) = (supernode.val(), supernode.start()..raw.supernode_end()[s]);
                front.clear();
                front.extend_from_slice(&sides[own.clone()]);
                front.extend(supernode.pattern().iter().map(|&i| sides[i]));
                if is_forward {
                    for j in 0..own.len() {
                        eliminate(&column(panel, j)[j..], &mut front[j..]);
                    }
                    supernode
                        .pattern()
                        .iter()
                        .zip(&front[own.len()..])
                        .for_each(|(&i, side)| sides[i] = *side);
                } else {
                    for j in (0..own.len()).rev() {
                        gather(&column(panel, j)[j..], &mut front[j..]);
                    }
                }
                sides[own.clone()].copy_from_slice(&front[..own.len()]);
            }
        }
    }
}

#[inline(always)]
fn divided(mut side: Lanes, pivot: f64) -> Lanes {
    let inverse = pivot.recip();
    side.iter_mut().for_each(|value| *value *= inverse);
    side
}

/// One step of forward substitution, by a `column` that starts at its pivot.
#[inline(always)]
fn eliminate(column: &[f64], sides: &mut [Lanes]) {
    let solved = divided(sides[0], column[0]);
    sides[0] = solved;
    for (value, side) in column[1..].iter().zip(&mut sides[1..]) {
        // `black_box` makes the compiler vectorise within a row, and not across rows.
        axpy(-value, &solved, std::hint::black_box(side));
    }
}

/// One step of back substitution. Two sums alternate, to hide the latency of addition.
#[inline(always)]
fn gather(column: &[f64], sides: &mut [Lanes]) {
    let (mut sum, mut other) = (sides[0], [0.0; LANES]);
    for (value, side) in column[1..].iter().zip(&sides[1..]) {
        axpy(-value, std::hint::black_box(side), &mut sum);
        std::mem::swap(&mut sum, &mut other);
    }
    axpy(1.0, &other, &mut sum);
    sides[0] = divided(sum, column[0]);
}
