//! The kinds of block, and a point over them.

use std::fmt;

use super::{Asymmetric, Block, Exponent, StandardForm};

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
    /// The three entries with x₀ ≥ x₁ exp(x₂ / x₁) and x₁ > 0, and their limits. Its dual has z₀ ≥ −z₂ exp(z₁ / z₂ − 1) and z₂ < 0.
    Exponential,
    /// The three entries with x₀^α x₁^(1 − α) ≥ |x₂| and x₀, x₁ ≥ 0. Its dual has z₀ / α and z₁ / (1 − α) in their places.
    Power(Exponent),
}

impl Cone {
    /// The order of the matrix, or the length of the vector.
    pub fn order(self) -> usize {
        match self {
            Self::Psd(n) | Self::Nonneg(n) | Self::SecondOrder(n) | Self::Free(n) => n,
            Self::Exponential | Self::Power(_) => 3,
        }
    }

    /// Its geometry, if it is an exponential or a power cone.
    pub(crate) fn asymmetric(self) -> Option<Asymmetric> {
        match self {
            Self::Exponential => Some(Asymmetric::Exponential),
            Self::Power(alpha) => Some(Asymmetric::Power(alpha)),
            _ => None,
        }
    }

    pub(crate) fn title(self) -> String {
        self.asymmetric().map_or_else(|| self.to_string(), |kind| kind.to_string())
    }

    /// Whether the block holds a matrix.
    pub fn is_matrix(self) -> bool {
        matches!(self, Self::Psd(_))
    }

    /// Whether it is a polyhedron.
    pub(crate) fn is_linear(self) -> bool {
        matches!(self, Self::Nonneg(_) | Self::Free(_))
    }

    /// Whether the cone has an identity, the centre of its barrier, with a one at this entry.
    pub(crate) fn identity_at(self, row: usize, col: usize) -> bool {
        match self {
            Self::Psd(_) | Self::Nonneg(_) => row == col,
            Self::SecondOrder(_) => row == 0,
            Self::Free(_) | Self::Exponential | Self::Power(_) => false,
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
            Self::Exponential | Self::Power(_) => self,
        }
    }
}

impl From<Asymmetric> for Cone {
    fn from(kind: Asymmetric) -> Self {
        if let Asymmetric::Power(alpha) = kind { Self::Power(alpha) } else { Self::Exponential }
    }
}

impl fmt::Display for Cone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Psd(_) => "psd",
            Self::Nonneg(_) => "nonneg",
            Self::SecondOrder(_) => "second-order",
            Self::Free(_) => "free",
            Self::Exponential => return f.write_str("exponential"),
            Self::Power(alpha) => return write!(f, "power({})", crate::wording::rounded(alpha.get(), 4)),
        };
        write!(f, "{name}({})", self.order())
    }
}

/// A primal and dual point of a [`StandardForm`](super::StandardForm).
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub(crate) x: Vec<Block>,
    pub(crate) y: Vec<f64>,
    pub(crate) z: Vec<Block>,
    /// In double-double precision, what those doubles leave of each number.
    pub(crate) tail: Option<Box<Point>>,
}

impl Point {
    /// A point from X, the multipliers y, and the dual slack Z ≈ C − Σ yᵢAᵢ.
    pub fn new(x: Vec<Block>, y: Vec<f64>, z: Vec<Block>) -> Self {
        Self { x, y, z, tail: None }
    }

    /// The sum of the two, in double-double precision.
    pub(crate) fn with_tail(self, tail: Option<Self>) -> Self {
        Self { tail: tail.map(Box::new), ..self }
    }

    /// Takes the point, and then its tail, through a map that is linear and rounds nothing.
    pub(crate) fn map_parts(mut self, map: impl Fn(Self) -> Self) -> Self {
        let tail = self.tail.take().map(|tail| map(*tail));
        map(self).with_tail(tail)
    }

    pub(crate) fn has_blocks_of(&self, form: &StandardForm) -> bool {
        let fits = |blocks: &[Block]| {
            blocks.len() == form.cones().len()
                && blocks.iter().zip(form.cones()).all(|(block, &cone)| block.fits(cone))
        };
        fits(&self.x) && fits(&self.z)
    }

    /// X, y and Z.
    pub(crate) fn into_parts(self) -> (Vec<Block>, Vec<f64>, Vec<Block>) {
        (self.x, self.y, self.z)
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
