//! The LP or SOCP (2.6) of one decrease step: the rescaled problem, with Y made of 2×2 blocks.

use faer::Mat;
use sdp_linalg::memory::ensure_room;
use sdp_model::internal::methods::*;
use sdp_model::{Result, StandardForm};

use crate::papers::rescaling::{Basis, Pair, Part, Scaled};

/// One 2×2 block. It adds `weight` times its entries to Y, so that all blocks are I at the identity.
#[derive(Clone, Copy)]
pub(super) struct Link {
    /// Its two indices, counted through all blocks of X.
    pub ends: [usize; 2],
    pub weight: f64,
}

/// A symmetric matrix by its diagonal, and its entry for each link.
#[derive(Clone)]
pub(super) struct Flat {
    pub diagonal: Vec<f64>,
    pub off: Vec<f64>,
}

/// A point of the program.
pub(super) struct Blocks {
    pub pairs: Vec<Pair>,
    /// The diagonal entries of Y that belong to no 2×2 block.
    pub singles: Vec<f64>,
}

pub(super) struct Program {
    pub links: Vec<Link>,
    pub singles: Vec<usize>,
    pub cost: Flat,
    /// The diagonals and the other entries of the rescaled rows, a column for each.
    pub diagonals: Mat<f64>,
    pub offs: Mat<f64>,
}

/// The entries below the diagonal of a matrix of order n.
fn below(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |j| (j + 1..n).map(move |i| (i, j)))
}

/// Writes a part's entries to the front of `diagonal` and `off`.
fn flatten(part: &Part, diagonal: &mut [f64], mut off: &mut [f64]) {
    match part {
        Part::Diagonal(values) => diagonal[..values.len()].copy_from_slice(values),
        Part::Matrix(matrix) => {
            for (j, diagonal) in diagonal.iter_mut().enumerate().take(matrix.ncols()) {
                let (column, own) = (
                    &matrix.col_as_slice(j)[j..],
                    off.split_off_mut(..matrix.nrows() - j - 1).unwrap_or_default(),
                );
                *diagonal = column[0];
                own.copy_from_slice(&column[1..]);
            }
        }
    }
}

impl Program {
    pub fn ensure_room(form: &StandardForm) -> Result<()> {
        let size = |cone: &sdp_model::Cone| {
            if cone.is_linear() {
                2.0 * cone.order() as f64
            } else {
                0.5 * (cone.order() as f64 + 1.0).powi(2)
            }
        };
        Ok(ensure_room((form.rows() as f64 + 30.0) * form.cones().iter().map(size).sum::<f64>(), || {
            format!("the dense rescaled rows of this problem ({form})")
        })?)
    }

    pub fn new(form: &StandardForm, basis: &Basis, cost: &Scaled) -> Self {
        let (mut links, mut singles, mut starts, mut order) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for cone in form.cones() {
            let n = cone.order();
            starts.push((order, links.len()));
            if cone.is_matrix() && n > 1 {
                links.extend(
                    below(n)
                        .map(|(i, j)| Link { ends: [order + j, order + i], weight: 1.0 / (n - 1) as f64 }),
                );
            } else {
                singles.extend(order..order + n);
            }
            order += n;
        }
        let mut flat = Flat { diagonal: vec![0.0; order], off: vec![0.0; links.len()] };
        cost.0.iter().zip(&starts).for_each(|(part, &(index, link))| {
            flatten(part, &mut flat.diagonal[index..], &mut flat.off[link..])
        });
        let (mut diagonals, mut offs) =
            (Mat::zeros(order, form.rows()), Mat::zeros(links.len(), form.rows()));
        for row in 0..form.rows() {
            basis.scaled_row(form, row, |block, part| {
                let (index, link) = starts[block];
                flatten(
                    part,
                    &mut diagonals.col_as_slice_mut(row)[index..],
                    &mut offs.col_as_slice_mut(row)[link..],
                );
            });
        }
        Self { links, singles, cost: flat, diagonals, offs }
    }

    pub fn identity(&self) -> Blocks {
        Blocks { pairs: vec![[1.0, 1.0, 0.0]; self.links.len()], singles: vec![1.0; self.singles.len()] }
    }

    /// Y = Ψ(blocks).
    pub fn sum(&self, blocks: &Blocks) -> Flat {
        let mut y =
            Flat { diagonal: vec![0.0; self.cost.diagonal.len()], off: Vec::with_capacity(self.links.len()) };
        for (Link { ends, weight }, [a, c, b]) in self.links.iter().zip(&blocks.pairs) {
            y.diagonal[ends[0]] += weight * a;
            y.diagonal[ends[1]] += weight * c;
            y.off.push(weight * b);
        }
        self.singles.iter().zip(&blocks.singles).for_each(|(&index, &value)| y.diagonal[index] = value);
        y
    }

    /// Y with the blocks of `like`.
    pub fn unflatten(y: &Flat, like: &Scaled) -> Scaled {
        let (mut diagonal, mut off) = (y.diagonal.iter().copied(), y.off.iter().copied());
        let part = |part: &Part| match part {
            Part::Diagonal(values) => Part::Diagonal(diagonal.by_ref().take(values.len()).collect()),
            Part::Matrix(shape) => {
                let mut matrix = Mat::zeros(shape.nrows(), shape.nrows());
                (0..shape.nrows()).zip(diagonal.by_ref()).for_each(|(i, value)| matrix[(i, i)] = value);
                below(shape.nrows())
                    .zip(off.by_ref())
                    .for_each(|((i, j), value)| (matrix[(i, j)], matrix[(j, i)]) = (value, value));
                Part::Matrix(matrix)
            }
        };
        Scaled(like.0.iter().map(part).collect())
    }
}

impl Flat {
    pub fn dot(&self, other: &Self) -> f64 {
        sdp_linalg::simd::dot(&self.diagonal, &other.diagonal)
            + 2.0 * sdp_linalg::simd::dot(&self.off, &other.off)
    }
}
