//! Shapes as far as the macro can know them.

use std::fmt;

use quote::ToTokens;

use crate::syntax::Rank;

pub const NUMBERS: [&str; 11] =
    ["f64", "f32", "c64", "usize", "isize", "u8", "u16", "u32", "u64", "i32", "i64"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Size {
    Literal(u64),
    Named(String),
    /// Any other Rust expression, by its text.
    Formula(String),
    Unknown,
}

impl Size {
    pub const ONE: Self = Self::Literal(1);

    pub fn of(size: &syn::Expr) -> Self {
        match size {
            syn::Expr::Paren(inner) => Self::of(&inner.expr),
            syn::Expr::Group(inner) => Self::of(&inner.expr),
            syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(digits), .. }) => {
                digits.base10_parse().map_or(Self::Unknown, Self::Literal)
            }
            syn::Expr::Path(path) if path.path.get_ident().is_some() => {
                Self::Named(path.to_token_stream().to_string())
            }
            other => Self::Formula(other.to_token_stream().to_string().replace(' ', "")),
        }
    }

    /// Two different literals, or two different names.
    pub fn differs(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Literal(a), Self::Literal(b)) => a != b,
            (Self::Named(a), Self::Named(b)) => a != b,
            _ => false,
        }
    }

    /// The better known of two sizes that must be equal, or `None` if they differ.
    pub fn unify(&self, other: &Self) -> Option<Self> {
        (!self.differs(other)).then(|| {
            if matches!(self, Self::Unknown | Self::Formula(_)) && *other != Self::Unknown {
                other
            } else {
                self
            }
            .clone()
        })
    }

    pub fn combine(&self, other: &Self, operation: fn(u64, u64) -> Option<u64>) -> Self {
        match (self, other) {
            (Self::Literal(a), Self::Literal(b)) => operation(*a, *b).map_or(Self::Unknown, Self::Literal),
            _ => Self::Unknown,
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Literal(size) => write!(f, "{size}"),
            Self::Named(name) => f.write_str(name),
            Self::Formula(text) => write!(f, "({text})"),
            Self::Unknown => f.write_str("?"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    pub rank: Rank,
    pub rows: Size,
    pub cols: Size,
}

impl Shape {
    pub const SCALAR: Self = Self { rank: Rank::Scalar, rows: Size::ONE, cols: Size::ONE };

    pub fn vector(length: Size) -> Self {
        Self { rank: Rank::Vector, rows: length, cols: Size::ONE }
    }

    pub fn matrix(rows: Size, cols: Size) -> Self {
        Self { rank: Rank::Matrix, rows, cols }
    }

    pub fn is_scalar(&self) -> bool {
        self.rank == Rank::Scalar
    }

    /// The length of a row or column vector.
    pub fn length(&self) -> Option<&Size> {
        match self.rank {
            Rank::Vector => Some(&self.rows),
            Rank::Row => Some(&self.cols),
            _ => None,
        }
    }

    /// Whether an entrywise operation with this operand always has its rank. A scalar takes the other operand's, and so does a matrix
    /// of one row or column.
    pub fn decides_rank(&self) -> bool {
        self.length().is_some()
            || [&self.rows, &self.cols].iter().all(|size| !matches!(size, Size::Unknown | Size::Literal(1)))
    }

    pub fn transposed(self) -> Self {
        let rank = match self.rank {
            Rank::Vector => Rank::Row,
            Rank::Row => Rank::Vector,
            other => other,
        };
        Self { rank, rows: self.cols, cols: self.rows }
    }

    /// The shape of an entrywise operation, where a scalar stands for every entry.
    pub fn entrywise(&self, other: &Self) -> Option<Self> {
        let rank = match (self.rank, other.rank) {
            (Rank::Scalar, _) => return Some(other.clone()),
            (_, Rank::Scalar) => return Some(self.clone()),
            (Rank::Vector, Rank::Row) | (Rank::Row, Rank::Vector) => return None,
            (Rank::Matrix, rank) | (rank, _) => rank,
        };
        Some(Self { rank, rows: self.rows.unify(&other.rows)?, cols: self.cols.unify(&other.cols)? })
    }

    pub fn times(&self, other: &Self) -> Option<Self> {
        let rank = match (self.rank, other.rank) {
            (Rank::Scalar, _) | (_, Rank::Scalar) => {
                return self.entrywise(other);
            }
            (Rank::Vector, Rank::Vector) | (Rank::Row, Rank::Row) => return None,
            (Rank::Row, Rank::Vector) => Rank::Scalar,
            (Rank::Row, _) => Rank::Row,
            (_, Rank::Vector) => Rank::Vector,
            _ => Rank::Matrix,
        };
        self.cols.unify(&other.rows).map(|_| Self { rank, rows: self.rows.clone(), cols: other.cols.clone() })
    }

    /// The shape of a Rust type, where it is plain from how the type is written.
    pub fn of_type(written: &syn::Type) -> Option<Self> {
        let list_of = |item: &syn::Type| match Self::of_type(item)?.rank {
            Rank::Scalar => Some(Self::vector(Size::Unknown)),
            Rank::Vector => Some(Self::matrix(Size::Unknown, Size::Unknown)),
            _ => None,
        };
        match written {
            syn::Type::Reference(reference) => Self::of_type(&reference.elem),
            syn::Type::Slice(slice) => list_of(&slice.elem),
            syn::Type::Array(array) => list_of(&array.elem),
            syn::Type::Path(path) => {
                let last = path.path.segments.last()?;
                match (last.ident.to_string().as_str(), &last.arguments) {
                    (name, _) if NUMBERS.contains(&name) => Some(Self::SCALAR),
                    ("Mat" | "MatRef" | "SparseColMat" | "SparseRowMat" | "DMatrix" | "Array2", _) => {
                        Some(Self::matrix(Size::Unknown, Size::Unknown))
                    }
                    ("Polynomial" | "Indeterminate", _) => Some(Self::SCALAR),
                    ("Col" | "ColRef" | "DVector" | "Array1", _) => Some(Self::vector(Size::Unknown)),
                    ("Vec", syn::PathArguments::AngleBracketed(items)) => match items.args.first()? {
                        syn::GenericArgument::Type(item) => list_of(item),
                        _ => None,
                    },
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rank {
            Rank::Scalar => f.write_str("a scalar"),
            _ => write!(f, "{}×{}", self.rows, self.cols),
        }
    }
}
