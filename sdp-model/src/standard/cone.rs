//! The kinds of block, and the values that they hold.

use std::fmt;

use faer::{Mat, MatRef};

/// The set that one block of X lies in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cone {
    /// Symmetric positive semidefinite matrices of this order.
    Psd(usize),
    /// Vectors of this length with no negative entry.
    Nonneg(usize),
    /// Vectors of this length whose first entry is at least the norm of the rest.
    SecondOrder(usize),
    /// All vectors of this length. The dual slack of such a block is zero.
    Free(usize),
}

impl Cone {
    /// The order of the matrix, or the length of the vector.
    pub fn order(self) -> usize {
        let (Self::Psd(n) | Self::Nonneg(n) | Self::SecondOrder(n) | Self::Free(n)) = self;
        n
    }

    /// Whether the block holds a matrix.
    pub fn is_matrix(self) -> bool {
        matches!(self, Self::Psd(_))
    }

    /// Whether the cone's identity, the centre of its barrier, has a one at this entry.
    pub fn identity_at(self, row: usize, col: usize) -> bool {
        match self {
            Self::Psd(_) | Self::Nonneg(_) => row == col,
            Self::SecondOrder(_) => row == 0,
            Self::Free(_) => false,
        }
    }

    /// How many numbers a dense value of the block takes.
    pub(crate) fn dense_size(self) -> u64 {
        let n = self.order() as u64;
        if self.is_matrix() { n * n } else { n }
    }

    pub(crate) fn with_order(self, n: usize) -> Self {
        match self {
            Self::Psd(_) => Self::Psd(n),
            Self::Nonneg(_) => Self::Nonneg(n),
            Self::SecondOrder(_) => Self::SecondOrder(n),
            Self::Free(_) => Self::Free(n),
        }
    }
}

impl fmt::Display for Cone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Psd(_) => "psd",
            Self::Nonneg(_) => "nonneg",
            Self::SecondOrder(_) => "second-order",
            Self::Free(_) => "free",
        };
        write!(f, "{name}({})", self.order())
    }
}

/// The value of one block of X or of the dual slack Z.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Block {
    /// A symmetric matrix, with both triangles filled.
    Matrix(Mat<f64>),
    /// The value of any other kind of block.
    Vector(Vec<f64>),
}

impl Block {
    /// The zero of a cone.
    pub fn zero(cone: Cone) -> Self {
        let n = cone.order();
        if cone.is_matrix() { Self::Matrix(Mat::zeros(n, n)) } else { Self::Vector(vec![0.0; n]) }
    }

    /// The entry at `row` and `col`. A vector is indexed as the diagonal of a matrix.
    #[inline]
    pub fn get(&self, row: usize, col: usize) -> f64 {
        match self {
            Self::Matrix(matrix) => matrix[(row, col)],
            Self::Vector(vector) if row == col => vector[row],
            Self::Vector(_) => 0.0,
        }
    }

    /// Adds `value` to an entry and to its mirror image.
    #[inline]
    pub fn add(&mut self, row: usize, col: usize, value: f64) {
        match self {
            Self::Matrix(matrix) => {
                matrix[(row, col)] += value;
                matrix[(col, row)] = matrix[(row, col)];
            }
            Self::Vector(vector) => vector[row] += value,
        }
    }

    /// The matrix, or the vector as one column.
    #[doc(hidden)]
    pub fn view(&self) -> MatRef<'_, f64> {
        match self {
            Self::Matrix(matrix) => matrix.as_ref(),
            Self::Vector(vector) => MatRef::from_column_major_slice(vector, vector.len(), 1),
        }
    }

    pub(crate) fn fits(&self, cone: Cone) -> bool {
        let n = cone.order();
        match self {
            Self::Matrix(matrix) => cone.is_matrix() && matrix.shape() == (n, n),
            Self::Vector(vector) => !cone.is_matrix() && vector.len() == n,
        }
    }

    /// Multiplies every entry by `factor`.
    pub fn scale(&mut self, factor: f64) {
        match self {
            Self::Matrix(matrix) => *matrix *= faer::Scale(factor),
            Self::Vector(vector) => vector.iter_mut().for_each(|value| *value *= factor),
        }
    }

    /// Adds `factor` times a dense block of the same shape.
    #[doc(hidden)]
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        match self {
            Self::Matrix(matrix) => *matrix += other.view() * factor,
            Self::Vector(vector) => {
                vector.iter_mut().enumerate().for_each(|(i, value)| *value += factor * other.get(i, i))
            }
        }
    }

    pub(crate) fn dot(&self, other: &Self) -> f64 {
        let mut total = 0.0;
        faer::zip!(self.view(), other.view()).for_each(|faer::unzip!(a, b)| total += a * b);
        total
    }
}

/// A primal and dual point of a [`StandardForm`](super::StandardForm).
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub(crate) x: Vec<Block>,
    pub(crate) y: Vec<f64>,
    pub(crate) z: Vec<Block>,
}

impl Point {
    /// A point from X, the multipliers y, and the dual slack Z ≈ C − Σ yᵢAᵢ.
    pub fn new(x: Vec<Block>, y: Vec<f64>, z: Vec<Block>) -> Self {
        Self { x, y, z }
    }

    /// The blocks of the primal unknown.
    pub fn x(&self) -> &[Block] {
        &self.x
    }

    /// The multiplier of each row.
    pub fn y(&self) -> &[f64] {
        &self.y
    }

    /// The blocks of the dual slack.
    pub fn z(&self) -> &[Block] {
        &self.z
    }
}
