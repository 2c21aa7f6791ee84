//! A change of basis for the rows that join cliques, which keeps Newton's equations accurate.
//!
//! Near an optimum of low rank, those rows give the Schur matrix eigenvalues from μ to 1/μ, so a solve would reach only half the
//! digits. That spread goes if each overlap is written in the basis T in which its part of X is the identity. But the rows are dense in
//! that basis. So each clique's block is extended by indices for the columns of each T, on which they are sparse again.

use faer::{Accum, Mat};
use sdp_linalg::Threads;
use sdp_linalg::dense::{REGULARIZATIONS, congruence, divide_upper, factor_of, multiply};
use sdp_model::internal::Overlap;
use sdp_model::internal::methods::*;
use sdp_model::{Cone, Result, StandardForm};

use super::cones::Cones;
use crate::schur::Scaling;

/// A clique's block with its added indices.
#[derive(Default)]
struct Extended {
    /// Each overlap that it has a part in, and where that stands among its own indices.
    overlaps: Vec<(usize, Vec<usize>)>,
    /// Its scaling U A V, as EᵀUE and EᵀVE for E = [I, T₁, T₂, …].
    scaling: Vec<Mat<f64>>,
}

#[derive(Default)]
pub(super) struct Whitening {
    /// A single shared index needs no basis.
    overlaps: Vec<Overlap>,
    bases: Vec<Mat<f64>>,
    blocks: Vec<Extended>,
    threads: Threads,
}

impl Whitening {
    /// Also returns the extended form, whose Schur matrix is the one in the new bases. It is `None` if no overlap needs a basis.
    pub fn new(
        form: &StandardForm,
        overlaps: &[Overlap],
        threads: Threads,
    ) -> Result<(Self, Option<StandardForm>)> {
        let overlaps: Vec<Overlap> =
            overlaps.iter().filter(|overlap| overlap.places.len() > 1).cloned().collect();
        let mut own = Self { bases: vec![Mat::new(); overlaps.len()], overlaps, blocks: Vec::new(), threads };
        if own.overlaps.is_empty() {
            return Ok((own, None));
        }
        own.blocks.resize_with(form.cones().len(), Extended::default);
        let (mut cones, mut entries, mut has_moved) =
            (form.cones().to_vec(), Vec::new(), vec![false; form.rows()]);
        for (k, overlap) in own.overlaps.iter().enumerate() {
            let order = overlap.places.len();
            let firsts = [(overlap.child, (0..order).collect()), (overlap.parent, overlap.places.clone())]
                .map(|(block, places)| {
                    own.blocks[block].overlaps.push((k, places));
                    let first = cones[block].order();
                    cones[block] = Cone::Psd(first + order);
                    first
                });
            overlap.list(|a| firsts.map(|first| first + a), |row, entry| entries.push((Some(row), entry)));
            overlap.rows().for_each(|(row, _)| has_moved[row] = true);
        }
        for row in (0..form.rows()).filter(|&row| !has_moved[row]) {
            entries.extend(form.row_entries(row).map(|entry| (Some(row), entry)));
        }
        for (block, cone) in own.blocks.iter_mut().zip(&cones).filter(|(block, _)| !block.overlaps.is_empty())
        {
            block.scaling = vec![Mat::zeros(cone.order(), cone.order()); 2];
        }
        Ok((own, Some(StandardForm::from_entries(&cones, form.rhs().to_vec(), entries)?)))
    }

    pub fn is_needed(&self) -> bool {
        !self.overlaps.is_empty()
    }

    /// Finds the bases, and the blocks' scalings in them.
    pub fn update(&mut self, cones: &Cones<'_>) {
        let sides = |block: usize| match cones.get(block).map(|cone| cone.scaling()) {
            Some(Scaling::Kronecker(u, v)) => [u, v],
            _ => unreachable!("a clique is a semidefinite block"),
        };
        if !self.is_needed() {
            return;
        }
        self.threads.for_each(self.overlaps.iter().zip(&mut self.bases), |(overlap, basis)| {
            let order = overlap.places.len();
            *basis = Mat::identity(order, order);
            let root = root_of(sides(overlap.child)[0].submatrix(0, 0, order, order).to_owned());
            divide_upper(root.transpose(), basis.as_mut(), Threads::ONE);
        });
        let cliques = self.blocks.iter_mut().enumerate().filter(|(_, block)| !block.overlaps.is_empty());
        self.threads.for_each(cliques, |(block, Extended { overlaps, scaling })| {
            for (extended, side) in scaling.iter_mut().zip(sides(block)) {
                // Formed from a Cholesky factor, the product stays semidefinite even where its diagonal is tiny.
                let (root, mut end) = (root_of(side.clone()), side.nrows());
                let mut factor = Mat::zeros(extended.nrows(), end);
                factor.as_mut().subrows_mut(0, end).copy_from(&root);
                for (k, places) in overlaps.iter() {
                    let shared = Mat::from_fn(places.len(), root.ncols(), |a, j| root[(places[a], j)]);
                    let own = factor.as_mut().subrows_mut(end, places.len());
                    multiply(own, Accum::Replace, self.bases[*k].transpose(), shared.as_ref(), Threads::ONE);
                    end += places.len();
                }
                multiply(
                    extended.as_mut(),
                    Accum::Replace,
                    factor.as_ref(),
                    factor.transpose(),
                    Threads::ONE,
                );
            }
        });
    }

    pub fn scaling<'a>(&'a self, cones: &'a Cones<'_>, block: usize) -> Option<Scaling<'a>> {
        match self.blocks.get(block).map(|block| &block.scaling[..]) {
            Some([u, v]) => Some(Scaling::Kronecker(u, v)),
            _ => Some(cones.get(block)?.scaling()),
        }
    }

    /// Solves for the original rows, by calling `solve` in the new bases.
    pub fn around(&self, values: &mut [f64], solve: impl FnOnce(&mut [f64])) {
        self.map_overlaps(values, congruence);
        solve(values);
        self.map_overlaps(values, |matrix, basis| congruence(matrix, &basis.transpose().to_owned()));
    }

    fn map_overlaps(&self, values: &mut [f64], map: impl Fn(&Mat<f64>, &Mat<f64>) -> Mat<f64>) {
        let isometry = |a: usize, b: usize| if a == b { 1.0 } else { std::f64::consts::SQRT_2 };
        for (overlap, basis) in self.overlaps.iter().zip(&self.bases) {
            let mut matrix = Mat::zeros(basis.nrows(), basis.nrows());
            for (row, (a, b)) in overlap.rows() {
                matrix[(a, b)] = values[row] / isometry(a, b);
                matrix[(b, a)] = matrix[(a, b)];
            }
            let image = map(&matrix, basis);
            overlap.rows().for_each(|(row, (a, b))| {
                values[row] = isometry(a, b) * image[(a, b)].midpoint(image[(b, a)])
            });
        }
    }
}

/// The Cholesky factor of a matrix that rounding may have left indefinite. If none is found, NaN ends the run.
fn root_of(mut matrix: Mat<f64>) -> Mat<f64> {
    let order = matrix.nrows();
    let found = REGULARIZATIONS.into_iter().find_map(|regularization| {
        (0..order).for_each(|i| matrix[(i, i)] *= 1.0 + regularization);
        factor_of(&matrix)
    });
    found.unwrap_or_else(|| Mat::full(order, order, f64::NAN))
}
