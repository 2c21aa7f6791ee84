//! The simple ideals of the algebra, after Murota, Kanno, Kojima and Kojima, *A numerical algorithm for block-diagonal decomposition
//! of matrix ∗-algebras*.
//!
//! The eigenspaces of a generic element are the ranges of the primitive idempotents. One vector of such a range, and a second generic
//! element, generate a subspace on which one ideal acts faithfully. The first element is taken block-diagonal by *fibres*, the classes
//! of the diagonal. So each basis vector lies in one fibre, and sparse data stay sparse.

use std::collections::BTreeMap;

use faer::Mat;
use sdp_linalg::dense::eigenpairs;
use sdp_linalg::simd::axpy;
use sdp_linalg::vector::{dot, norm};
use sdp_linalg::{alarm, sort};

use super::cells::Cells;
use super::partition::Partition;

/// Eigenvalues closer than this are one. The generic element's entries are about 1.
const SAME_EIGENVALUE: f64 = 1e-10;

/// What is left of an image below this length is rounding.
const VANISHED: f64 = 1e-7;

/// An orthogonal basis within one block, on which an ideal acts.
pub(super) struct Ideal {
    pub block: usize,
    /// Each vector by its non-zero entries. Its length makes the compression of the algebra to all ideals an isometry.
    pub basis: Vec<Vec<(usize, f64)>>,
}

/// The part of a fibre that lies in one block.
struct Fibre {
    class: usize,
    indices: Vec<usize>,
    values: Vec<f64>,
    vectors: Mat<f64>,
    /// The idempotent of each eigenvector.
    idempotents: Vec<usize>,
}

pub(super) fn find(cells: &Cells, algebra: &mut Partition) -> Option<Vec<Ideal>> {
    let [first, second] = [(); 2].map(|()| algebra.generic());
    let mut blocks: Vec<Vec<Fibre>> =
        (0..cells.cones.len()).map(|block| fibres(cells, algebra, block, &first)).collect::<Option<_>>()?;
    let ranks = number_idempotents(&mut blocks);
    let (mut is_done, mut ideals) = (vec![false; ranks.len()], Vec::new());
    for (block, fibres) in blocks.iter().enumerate().filter(|(_, fibres)| !fibres.is_empty()) {
        let element = cells.matrix(block, &second);
        for (f, k) in (0..fibres.len()).flat_map(|f| (0..fibres[f].indices.len()).map(move |k| (f, k))) {
            let root = fibres[f].idempotents[k];
            if is_done[root] {
                continue;
            }
            (!alarm::has_rung()).then_some(())?;
            let basis = generated(fibres, &element, f, k);
            basis.iter().for_each(|vector| is_done[vector.idempotent] = true);
            let copies = ranks[root] as f64 / basis.iter().filter(|it| it.idempotent == root).count() as f64;
            let scaled = |Vector { fibre, entries, .. }: &Vector| {
                let entries = entries.iter().map(|entry| copies.powf(0.25) * entry);
                fibres[*fibre].indices.iter().copied().zip(entries).collect()
            };
            ideals.push(Ideal { block, basis: basis.iter().map(scaled).collect() });
        }
    }
    Some(ideals)
}

/// The fibres of a matrix block, each with the eigenpairs of its part of `element`.
fn fibres(cells: &Cells, algebra: &Partition, block: usize, element: &[f64]) -> Option<Vec<Fibre>> {
    let (cone, mut groups) = (cells.cones[block], BTreeMap::<usize, Vec<usize>>::new());
    for i in (0..cone.order()).filter(|_| cone.is_matrix()) {
        groups.entry(algebra.class(cells.number(block, i, i))).or_default().push(i);
    }
    let fibre = |(class, indices): (usize, Vec<usize>)| {
        let n = indices.len();
        let part = Mat::from_fn(n, n, |a, b| element[cells.number(block, indices[a], indices[b])]);
        let (values, vectors) = eigenpairs(part.as_ref())?;
        Some(Fibre { class, indices, values, vectors, idempotents: vec![0; n] })
    };
    groups.into_iter().map(fibre).collect()
}

/// Gives one number to the equal eigenvalues of each fibre, over all blocks. Returns how often each number is used.
fn number_idempotents(blocks: &mut [Vec<Fibre>]) -> Vec<usize> {
    let mut all: Vec<(usize, f64, &mut usize)> = Vec::new();
    for Fibre { class, values, idempotents, .. } in blocks.iter_mut().flatten() {
        all.extend(values.iter().zip(idempotents).map(|(&value, number)| (*class, value, number)));
    }
    sort::by(&mut all, |a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut ranks = Vec::new();
    for equal in all.chunk_by_mut(|a, b| a.0 == b.0 && b.1 - a.1 < SAME_EIGENVALUE) {
        equal.iter_mut().for_each(|eigenvalue| *eigenvalue.2 = ranks.len());
        ranks.push(equal.len());
    }
    ranks
}

/// A unit vector in the range of one idempotent, by its entries on a fibre.
struct Vector {
    fibre: usize,
    idempotent: usize,
    entries: Vec<f64>,
}

/// The least subspace with eigenvector `k` of fibre `f` that `element` and the idempotents map into itself.
fn generated(fibres: &[Fibre], element: &Mat<f64>, f: usize, k: usize) -> Vec<Vector> {
    let entries = fibres[f].vectors.col_as_slice(k).to_vec();
    let mut basis = vec![Vector { fibre: f, idempotent: fibres[f].idempotents[k], entries }];
    let mut of_fibres = vec![Vec::new(); fibres.len()];
    of_fibres[f].push(0);
    let mut next = 0;
    while let Some(Vector { fibre, entries, .. }) = basis.get(next) {
        let mut image = vec![0.0; element.nrows()];
        for (&j, &entry) in fibres[*fibre].indices.iter().zip(entries) {
            axpy(entry, element.col_as_slice(j), &mut image);
        }
        for (fibre, Fibre { indices, vectors, idempotents, .. }) in fibres.iter().enumerate() {
            let mut rest: Vec<f64> = indices.iter().map(|&i| image[i]).collect();
            for known in of_fibres[fibre].iter().map(|&place: &usize| &basis[place].entries) {
                axpy(-dot(known, &rest), known, &mut rest);
            }
            if norm(&rest) < VANISHED {
                continue;
            }
            let mut columns = (0..indices.len()).map(|k| vectors.col_as_slice(k));
            for equal in idempotents.chunk_by(|a, b| a == b) {
                let mut entries = vec![0.0; indices.len()];
                for column in columns.by_ref().take(equal.len()) {
                    axpy(dot(column, &rest), column, &mut entries);
                }
                let length = norm(&entries);
                if length >= VANISHED {
                    entries.iter_mut().for_each(|entry| *entry /= length);
                    of_fibres[fibre].push(basis.len());
                    basis.push(Vector { fibre, idempotent: equal[0], entries });
                }
            }
        }
        next += 1;
    }
    // In the order of the block's own indices, a banded pattern stays banded.
    sort::by_key(&mut basis, |vector| fibres[vector.fibre].indices[0]);
    basis
}
