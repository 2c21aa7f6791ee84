//! The value of one block of X or Z.

mod compact;

use std::borrow::Cow;

pub use compact::{Factor, Sparse};
use faer::{Mat, MatRef};
use sdp_linalg::sparse::Position;

use super::Cone;
use crate::{Error, Result};
use sdp_linalg::memory::ensure_room;

/// The value of one block of X or of the dual slack Z. [`get`](Self::get) reads any of its forms.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Block {
    /// A symmetric matrix, with both triangles filled.
    Matrix(Mat<f64>),
    /// The value of any other kind of block.
    Vector(Vec<f64>),
    /// A semidefinite matrix R Rᵀ.
    Factor(Factor),
    /// A large symmetric matrix with few entries.
    Sparse(Sparse),
}

impl Block {
    /// The dense zero of a cone.
    pub fn zero(cone: Cone) -> Self {
        let n = cone.order();
        if cone.is_matrix() { Self::Matrix(Mat::zeros(n, n)) } else { Self::Vector(vec![0.0; n]) }
    }

    /// The order of the matrix, or the length of the vector.
    pub fn order(&self) -> usize {
        match self {
            Self::Matrix(matrix) => matrix.nrows(),
            Self::Vector(vector) => vector.len(),
            Self::Factor(factor) => factor.order(),
            Self::Sparse(sparse) => sparse.order,
        }
    }

    /// The entry at `row` and `col`. A vector is indexed as the diagonal of a matrix.
    #[inline]
    pub fn get(&self, row: usize, col: usize) -> f64 {
        match self {
            Self::Matrix(matrix) => matrix[(row, col)],
            Self::Vector(vector) if row == col => vector[row],
            Self::Vector(_) => 0.0,
            Self::Factor(factor) => factor.get(row, col),
            Self::Sparse(sparse) => sparse.get(row, col),
        }
    }

    /// The same value as a [`Matrix`](Self::Matrix) or a [`Vector`](Self::Vector), if that fits in memory.
    pub fn to_dense(&self) -> Result<Self> {
        let n = self.order();
        if matches!(self, Self::Factor(_) | Self::Sparse(_)) {
            ensure_room((n as f64).powi(2), || format!("a dense matrix of order {n}"))?;
        }
        Ok(self.densified())
    }

    /// An R with R Rᵀ equal to the block, less its negative eigenvalues. For a vector, R is one column of square roots.
    pub fn to_factor(&self) -> Result<Cow<'_, Factor>> {
        let matrix = match self {
            Self::Factor(factor) => return Ok(Cow::Borrowed(factor)),
            Self::Vector(vector) => {
                return Ok(Cow::Owned(Factor::from_rows(
                    vector.len(),
                    vector.iter().map(|value| value.max(0.0).sqrt()).collect(),
                )));
            }
            _ => self.to_dense()?,
        };
        let (values, vectors) = sdp_linalg::dense::eigenpairs(matrix.numbers())
            .ok_or_else(|| Error::unsupported("a matrix that is not finite has no factor"))?;
        let noise = f64::EPSILON * values.last().unwrap_or(&0.0).abs();
        let kept: Vec<usize> = (0..values.len()).rev().filter(|&k| values[k] > noise).collect();
        let rows = (0..values.len()).flat_map(|i| kept.iter().map(move |&k| (i, k)));
        Ok(Cow::Owned(Factor::from_rows(
            values.len(),
            rows.map(|(i, k)| vectors[(i, k)] * values[k].sqrt()).collect(),
        )))
    }

    /// The entries of a block that is no matrix.
    pub(crate) fn vector(&self) -> &[f64] {
        let Self::Vector(entries) = self else { unreachable!("a block has the shape of its cone") };
        entries
    }

    pub(crate) fn into_matrix(self) -> Mat<f64> {
        match self {
            Self::Matrix(matrix) => matrix,
            other => Mat::from_fn(other.order(), other.order(), |i, j| other.get(i, j)),
        }
    }

    fn densified(&self) -> Self {
        match self {
            Self::Factor(factor) => Self::Matrix(factor.square()),
            Self::Sparse(sparse) => Self::Matrix(sparse.dense()),
            dense => dense.clone(),
        }
    }

    /// Adds `value` to an entry and to its mirror image. The block becomes dense.
    #[inline]
    pub fn add(&mut self, row: usize, col: usize, value: f64) {
        match self {
            Self::Matrix(matrix) => {
                matrix[(row, col)] += value;
                matrix[(col, row)] = matrix[(row, col)];
            }
            Self::Vector(vector) => vector[row] += value,
            _ => {
                *self = self.densified();
                self.add(row, col, value);
            }
        }
    }

    /// Multiplies every entry by `factor`. A [`Factor`](Self::Factor) becomes dense if that is negative.
    pub fn scale(&mut self, factor: f64) {
        match self {
            Self::Matrix(matrix) => *matrix *= faer::Scale(factor),
            Self::Vector(values) | Self::Sparse(Sparse { values, .. }) => {
                values.iter_mut().for_each(|value| *value *= factor)
            }
            Self::Factor(root) if factor >= 0.0 => {
                root.entries.iter_mut().for_each(|value| *value *= factor.sqrt())
            }
            Self::Factor(root) => *self = Self::Matrix(root.square() * factor),
        }
    }

    /// Multiplies each entry by `factor` of its row and column. For a matrix, that must be dᵢ dⱼ for some d.
    pub(crate) fn scale_entries(&mut self, factor: &dyn Fn(usize, usize) -> f64) {
        let roots = |n: usize| (0..n).map(|i| factor(i, i).sqrt()).collect::<Vec<f64>>();
        match self {
            Self::Vector(vector) => {
                vector.iter_mut().enumerate().for_each(|(i, value)| *value *= factor(i, i))
            }
            Self::Matrix(matrix) => {
                let roots = roots(matrix.nrows());
                for (col, own) in roots.iter().enumerate() {
                    matrix
                        .col_as_slice_mut(col)
                        .iter_mut()
                        .zip(&roots)
                        .for_each(|(value, root)| *value *= root * own);
                }
            }
            Self::Sparse(Sparse { positions, values, .. }) => values
                .iter_mut()
                .zip(positions)
                .for_each(|(value, at)| *value *= factor(at.at().0, at.at().1)),
            Self::Factor(rows) => {
                for (i, root) in roots(rows.order()).into_iter().enumerate() {
                    rows.row_mut(i).iter_mut().for_each(|value| *value *= root);
                }
            }
        }
    }

    /// A block with these entries wherever this one stores one. A factor becomes dense.
    pub(crate) fn mapped(&self, entry: impl Fn(usize, usize) -> f64) -> Self {
        match self {
            Self::Vector(vector) => Self::Vector((0..vector.len()).map(|i| entry(i, i)).collect()),
            Self::Sparse(sparse) => Self::Sparse(Sparse {
                values: sparse.triplets().map(|(i, j, _)| entry(i, j)).collect(),
                ..sparse.clone()
            }),
            Self::Matrix(_) | Self::Factor(_) => {
                Self::Matrix(Mat::from_fn(self.order(), self.order(), entry))
            }
        }
    }

    /// Its part on some `indices`, as a block of that `cone`.
    pub(crate) fn part(&self, indices: &[usize], cone: Cone) -> Self {
        match self {
            _ if !cone.is_matrix() => Self::Vector(indices.iter().map(|&i| self.get(i, i)).collect()),
            Self::Factor(factor) => Self::Factor(Factor::from_rows(
                indices.len(),
                indices.iter().flat_map(|&i| factor.row(i)).copied().collect(),
            )),
            Self::Sparse(sparse) => {
                let place = |i: usize| indices.binary_search(&i).ok().map(|k| k as u32);
                let own = sparse.triplets().filter_map(|(row, col, value)| {
                    Some((Position { row: place(row)?, col: place(col)? }, value))
                });
                Self::Sparse(Sparse::new(indices.len(), own.collect()))
            }
            _ => Self::Matrix(Mat::from_fn(indices.len(), indices.len(), |i, j| {
                self.get(indices[i], indices[j])
            })),
        }
    }

    /// The numbers that it stores.
    pub(crate) fn numbers(&self) -> MatRef<'_, f64> {
        match self {
            Self::Matrix(matrix) => matrix.as_ref(),
            Self::Vector(values)
            | Self::Sparse(Sparse { values, .. })
            | Self::Factor(Factor { entries: values, .. }) => {
                MatRef::from_column_major_slice(values, values.len(), 1)
            }
        }
    }

    pub(crate) fn fits(&self, cone: Cone) -> bool {
        let is_square = if let Self::Matrix(matrix) = self { matrix.nrows() == matrix.ncols() } else { true };
        is_square && self.order() == cone.order() && cone.is_matrix() != matches!(self, Self::Vector(_))
    }

    /// Passes on the row, column and value of each entry of the lower triangle that may be non-zero.
    pub(crate) fn for_each_lower(&self, mut visit: impl FnMut(usize, usize, f64)) {
        let n = self.order();
        match self {
            Self::Sparse(sparse) => sparse.triplets().for_each(|(row, col, value)| visit(row, col, value)),
            Self::Vector(vector) => vector.iter().enumerate().for_each(|(i, &value)| visit(i, i, value)),
            _ => (0..n).for_each(|col| (col..n).for_each(|row| visit(row, col, self.get(row, col)))),
        }
    }

    /// Appends the entries at these positions.
    pub(crate) fn entries_at(&self, positions: &[Position], out: &mut Vec<f64>) {
        match self {
            Self::Sparse(sparse) if sparse.positions == positions => out.extend(&sparse.values),
            // A matrix product is the quicker way to most of the entries.
            Self::Factor(factor) if 16 * positions.len() > factor.order().pow(2) => {
                Self::Matrix(factor.square()).entries_at(positions, out)
            }
            _ => out.extend(positions.iter().map(|position| self.get(position.at().0, position.at().1))),
        }
    }

    /// Adds `factor` times a block of the same shape. The result is dense.
    pub(crate) fn add_scaled(&mut self, factor: f64, other: &Self) {
        match (&mut *self, other) {
            (Self::Matrix(matrix), Self::Matrix(other)) => *matrix += other * factor,
            (Self::Vector(vector), _) => {
                vector.iter_mut().enumerate().for_each(|(i, value)| *value += factor * other.get(i, i))
            }
            _ => {
                *self = self.densified();
                self.add_scaled(factor, &other.densified());
            }
        }
    }

    pub(crate) fn dot(&self, other: &Self) -> f64 {
        match (self, other) {
            (Self::Sparse(sparse), other) | (other, Self::Sparse(sparse)) => {
                let mut entries = Vec::new();
                other.entries_at(&sparse.positions, &mut entries);
                sparse
                    .entries()
                    .zip(entries)
                    .map(|((at, value), entry)| at.multiplicity() * value * entry)
                    .sum()
            }
            (Self::Factor(factor), other) | (other, Self::Factor(factor)) => {
                Self::Matrix(factor.square()).dot(other)
            }
            _ => {
                let mut total = 0.0;
                faer::zip!(self.numbers(), other.numbers()).for_each(|faer::unzip!(a, b)| total += a * b);
                total
            }
        }
    }
}
