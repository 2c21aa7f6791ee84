//! The basis U with X = UᵀU, for any list of semidefinite and non-negative blocks.

use faer::Mat;
use sdp_linalg::dense::{
    eigenpairs_on, eigenvalues, factor_of, product, scaled_columns, small_product, symmetric_product,
};
use sdp_linalg::simd::{axpy, dot, vectorized};
use sdp_linalg::{Threads, sort};
use sdp_model::internal::methods::*;
use sdp_model::{Block, Cone, StandardForm};

use super::scaled::{Part, Scaled};

/// A point X and its basis.
#[derive(Clone)]
pub(crate) struct Basis {
    /// U for a semidefinite block, and x itself for a non-negative one.
    pub parts: Vec<Part>,
    pub x: Vec<Block>,
    threads: Threads,
}

/// The entries of a symmetric block on and to one side of its diagonal.
pub(crate) trait Entries: Iterator<Item = ((usize, usize), f64)> + Clone {}
impl<I: Iterator<Item = ((usize, usize), f64)> + Clone> Entries for I {}

impl Basis {
    /// The Cholesky basis of `x`, if that is definite.
    pub fn new(x: Vec<Block>, threads: Threads) -> Option<Self> {
        Self::with(x, threads, |matrix| Some(factor_of(matrix)?.transpose().to_owned()))
    }

    /// The basis X^½.
    pub fn symmetric(x: Vec<Block>, threads: Threads) -> Option<Self> {
        Self::with(x, threads, |matrix| {
            let threads = for_order(threads, matrix.nrows());
            let (values, vectors) =
                eigenpairs_on(matrix.as_ref(), threads).filter(|(values, _)| values[0] > 0.0)?;
            Some(symmetric_product(
                scaled_columns(&values, &vectors, f64::sqrt).as_ref(),
                vectors.transpose(),
                threads,
            ))
        })
    }

    fn with(x: Vec<Block>, threads: Threads, root: impl Fn(&Mat<f64>) -> Option<Mat<f64>>) -> Option<Self> {
        let part = |block: &Block| match block {
            Block::Matrix(matrix) => root(matrix).map(Part::Matrix),
            Block::Vector(values) => {
                values.iter().all(|&value| value > 0.0).then(|| Part::Diagonal(values.clone()))
            }
            _ => None,
        };
        Some(Self { parts: x.iter().map(part).collect::<Option<_>>()?, x, threads })
    }

    /// U S Uᵀ, for an S of the dual space given on the pattern.
    pub fn scale(&self, form: &StandardForm, values: &[f64]) -> Scaled {
        let pattern = form.pattern();
        let scale = |(block, part): (usize, &Part)| {
            let range = pattern.range(block);
            let Part::Matrix(u) = part else {
                return Part::Diagonal(
                    part.diagonal().iter().zip(&values[range]).map(|(x, s)| x * s).collect(),
                );
            };
            let threads = for_order(self.threads, u.nrows());
            let entries = range.map(|index| (pattern.positions()[index].at(), values[index]));
            let entries = entries.filter(|entry| entry.1 != 0.0);
            let half = if is_sparse(entries.clone().count(), u) {
                times_sparse(u, entries)
            } else {
                let Block::Matrix(s) = pattern.block(block, values) else {
                    unreachable!("the block is a matrix")
                };
                product(u.as_ref(), s.as_ref(), threads)
            };
            Part::Matrix(symmetric_product(half.as_ref(), u.transpose(), threads))
        };
        Scaled(self.parts.iter().enumerate().map(scale).collect())
    }

    /// Uᵀ Y U, the matrix of the primal space that Y stands for.
    pub fn unscale(&self, y: &Scaled) -> Vec<Block> {
        let unscale = |(part, y): (&Part, &Part)| match part {
            Part::Matrix(u) => {
                let threads = for_order(self.threads, u.nrows());
                let half = product(y.matrix().as_ref(), u.as_ref(), threads);
                Block::Matrix(symmetric_product(u.transpose(), half.as_ref(), threads))
            }
            Part::Diagonal(x) => Block::Vector(x.iter().zip(y.diagonal()).map(|(x, y)| x * y).collect()),
        };
        self.parts.iter().zip(&y.0).map(unscale).collect()
    }

    /// A(Uᵀ Y U).
    pub fn measure(&self, form: &StandardForm, y: &Scaled) -> Vec<f64> {
        let pattern = form.pattern();
        let mut samples = vec![0.0; pattern.positions().len()];
        form.matrix().iter().flat_map(|row| row.indices).for_each(|&index| samples[index as usize] = 1.0);
        for (block, (part, y)) in self.parts.iter().zip(&y.0).enumerate() {
            let (positions, samples) =
                (&pattern.positions()[pattern.range(block)], &mut samples[pattern.range(block)]);
            let Part::Matrix(u) = part else {
                samples
                    .iter_mut()
                    .zip(part.diagonal())
                    .zip(y.diagonal())
                    .for_each(|((out, x), y)| *out = x * y);
                continue;
            };
            let threads = for_order(self.threads, u.nrows());
            let half = product(y.matrix().as_ref(), u.as_ref(), threads);
            let whole = (!is_sparse(samples.iter().filter(|&&is_used| is_used != 0.0).count(), u))
                .then(|| symmetric_product(u.transpose(), half.as_ref(), threads));
            vectorized(
                #[inline(always)]
                || {
                    for (sample, position) in
                        samples.iter_mut().zip(positions).filter(|entry| *entry.0 != 0.0)
                    {
                        let (p, q) = position.at();
                        *sample = position.multiplicity()
                            * match &whole {
                                Some(whole) => whole[(p, q)],
                                None => dot(u.col_as_slice(p), half.col_as_slice(q)),
                            };
                    }
                },
            );
        }
        form.matrix().iter().map(|row| row.dot(&samples)).collect()
    }

    /// Moves to the point Uᵀ Y U. A Cholesky basis stays one. `None` if Y is not definite.
    pub fn moved(&self, y: &Scaled) -> Option<Self> {
        let step = |(part, y): (&Part, &Part)| match part {
            Part::Matrix(u) => {
                let threads = for_order(self.threads, u.nrows());
                let u = product(factor_of(y.matrix())?.transpose(), u.as_ref(), threads);
                let x = symmetric_product(u.transpose(), u.as_ref(), threads);
                Some((Part::Matrix(u), Block::Matrix(x)))
            }
            Part::Diagonal(x) => {
                let x: Vec<f64> = x.iter().zip(y.diagonal()).map(|(x, y)| x * y).collect();
                x.iter().all(|&x| x > 0.0).then(|| (Part::Diagonal(x.clone()), Block::Vector(x)))
            }
        };
        let (parts, x) = self.parts.iter().zip(&y.0).map(step).collect::<Option<_>>()?;
        Some(Self { parts, x, threads: self.threads })
    }

    /// Rotates the basis, which leaves X as it is, so that `direction` becomes diagonal.
    pub fn align(&mut self, direction: &mut Scaled) -> Option<()> {
        for pair in self.parts.iter_mut().zip(&mut direction.0) {
            if let (Part::Matrix(u), Part::Matrix(matrix)) = pair {
                let (values, vectors) = eigenpairs_on(matrix.as_ref(), Threads::ONE)?;
                *u = product(vectors.transpose(), u.as_ref(), self.threads);
                *matrix =
                    Mat::from_fn(values.len(), values.len(), |i, j| if i == j { values[i] } else { 0.0 });
            }
        }
        Some(())
    }

    /// Passes on U Aᵢ Uᵀ for each block that row i touches.
    pub fn scaled_row(&self, form: &StandardForm, row: usize, mut emit: impl FnMut(usize, &Part)) {
        for (block, entries) in pieces(form, row) {
            let part = match &self.parts[block] {
                Part::Diagonal(x) => {
                    let mut values = vec![0.0; x.len()];
                    entries.for_each(|((i, _), value)| values[i] = value * x[i]);
                    Part::Diagonal(values)
                }
                Part::Matrix(u) => Part::Matrix(congruence(u, entries)),
            };
            emit(block, &part);
        }
    }

    /// ‖X⁻¹‖, in Frobenius's norm.
    pub fn inverse_norm(&self) -> f64 {
        let spectrum = |block: &Block| match block {
            Block::Matrix(x) => eigenvalues(x.as_ref(), Threads::ONE).unwrap_or(vec![0.0]),
            Block::Vector(x) => x.clone(),
            _ => Vec::new(),
        };
        self.x.iter().flat_map(spectrum).map(|value| value.powi(-2)).sum::<f64>().sqrt()
    }
}

/// A row's entries in each block that it touches.
pub(super) fn pieces(form: &StandardForm, row: usize) -> impl Iterator<Item = (usize, impl Entries)> {
    let (pattern, mut rest) = (form.pattern(), form.matrix().row(row));
    std::iter::from_fn(move || {
        let block = pattern.block_of(*rest.indices.first()? as usize);
        let own = rest.within(pattern.range(block));
        rest = rest.within(pattern.range(block).end..form.cost().len());
        Some((block, own.iter().map(|(index, value)| (pattern.positions()[index].at(), value))))
    })
}

pub(super) fn for_order(threads: Threads, order: usize) -> Threads {
    threads.when(order >= 64)
}

/// Whether so many entries are quicker one by one than in a dense product.
fn is_sparse(entries: usize, u: &Mat<f64>) -> bool {
    16 * entries <= u.nrows() * u.nrows()
}

/// U A for a sparse symmetric A.
fn times_sparse(u: &Mat<f64>, entries: impl Entries) -> Mat<f64> {
    let mut result = Mat::zeros(u.nrows(), u.ncols());
    vectorized(
        #[inline(always)]
        || {
            for ((p, q), value) in entries {
                axpy(value, u.col_as_slice(p), result.col_as_slice_mut(q));
                if p != q {
                    axpy(value, u.col_as_slice(q), result.col_as_slice_mut(p));
                }
            }
        },
    );
    result
}

/// U A Uᵀ, through only the columns of U that A touches.
fn congruence(u: &Mat<f64>, entries: impl Entries) -> Mat<f64> {
    let mut support: Vec<usize> = entries.clone().flat_map(|((p, q), _)| [p, q]).collect();
    sort::ascending(&mut support);
    support.dedup();
    let local = |index: usize| support.partition_point(|&other| other < index);
    let columns = Mat::from_fn(u.nrows(), support.len(), |k, s| u[(k, support[s])]);
    let mixed = times_sparse(&columns, entries.map(|((p, q), value)| ((local(p), local(q)), value)));
    small_product(columns.as_ref(), mixed.transpose())
}

/// `size` times the identity of each cone.
pub(crate) fn multiple_of_identity(cones: &[Cone], size: f64) -> Vec<Block> {
    let block = |&cone: &Cone| {
        let mut block = Block::zero(cone);
        (0..cone.order()).for_each(|i| block.add(i, i, size));
        block
    };
    cones.iter().map(block).collect()
}
