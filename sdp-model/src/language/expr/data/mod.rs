//! What can stand in an expression: numbers, lists and the matrices of other crates.

mod lists;
mod matrices;

use faer::{c32, c64};

use super::shape::{Field, Scalar, Shape};
use crate::language::grid::{Grid, Span};
use crate::language::mistake::Checked;

/// Anything that can stand in a model: an [`Expr`](super::Expr), a handle, or data.
///
/// Data are numbers of any primitive or complex type; slices, arrays and `Vec`s of them (a vector)
/// or of such lists (the rows of a matrix); faer's dense and sparse matrices; and, with the cargo
/// features of those names, `nalgebra`'s and `ndarray`'s.
#[diagnostic::on_unimplemented(
    message = "`{Self}` can't be used in a model",
    label = "not a number, a vector, a matrix or a handle",
    note = "data can be numbers, slices, arrays, `Vec`s, nested ones, and faer matrices",
    note = "nalgebra and ndarray need the cargo features of those names"
)]
pub trait IntoExpr {
    /// Scalar, vector or matrix.
    type Shape: Shape;
    /// `f64` or `c64`.
    type Field: Field;

    #[doc(hidden)]
    fn to_grid(&self) -> Checked<Grid>;

    #[doc(hidden)]
    #[inline]
    fn into_grid(self) -> Checked<Grid>
    where
        Self: Sized,
    {
        self.to_grid()
    }

    /// A slice of the value. Large types override this, to convert only the entries that are picked.
    #[doc(hidden)]
    fn select(&self, rows: Span, cols: Span) -> Checked<Grid> {
        self.to_grid()?.indexable()?.select(rows, cols)
    }

    /// The value, if it is a plain number.
    #[doc(hidden)]
    #[inline]
    fn as_number(&self) -> Option<c64> {
        None
    }

    /// Whether it is +∞, which an expression can't hold.
    #[doc(hidden)]
    fn is_infinity(&self) -> bool {
        self.as_number().is_some_and(|number| number.re == f64::INFINITY)
    }
}

/// The entries of other crates' matrices: primitive and complex numbers.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a number that a model can hold")]
pub trait Number: Copy {
    /// `f64` or `c64`.
    type Field: Field;
    #[doc(hidden)]
    fn widen(self) -> c64;
}

/// Marks the primitive number types. One blanket implementation serves them all, so that a literal whose type
/// is still open has a known shape; this wrapper shows the compiler that references are not among them.
pub struct Primitive<T>(pub(super) T);

pub trait Real {
    fn to_f64(self) -> f64;
}

macro_rules! real_numbers {
    ($($type:ty)*) => {$(
        impl Real for Primitive<$type> {
            #[inline]
            fn to_f64(self) -> f64 {
                self.0 as f64
            }
        }
    )*};
}
real_numbers!(f64 f32 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

#[diagnostic::do_not_recommend]
impl<T: Copy> Number for T
where
    Primitive<T>: Real,
{
    type Field = f64;
    #[inline]
    fn widen(self) -> c64 {
        c64::new(Primitive(self).to_f64(), 0.0)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Copy> IntoExpr for T
where
    Primitive<T>: Real,
{
    type Shape = Scalar;
    type Field = f64;

    #[inline]
    fn to_grid(&self) -> Checked<Grid> {
        Grid::number(self.widen())
    }

    #[inline]
    fn as_number(&self) -> Option<c64> {
        Some(self.widen())
    }
}

macro_rules! complex_numbers {
    ($($type:ty)*) => {$(
        impl Number for $type {
            type Field = c64;
            fn widen(self) -> c64 {
                c64::new(self.re.into(), self.im.into())
            }
        }

        #[diagnostic::do_not_recommend]
        impl IntoExpr for $type {
            type Shape = Scalar;
            type Field = c64;

            fn to_grid(&self) -> Checked<Grid> {
                Grid::number(self.widen())
            }

            fn as_number(&self) -> Option<c64> {
                Some(self.widen())
            }
        }
    )*};
}
complex_numbers!(c64 c32);

/// Types that stand for another, which `$view` borrows from them.
macro_rules! stands_for {
    ($([$($generics:tt)*] $type:ty => $target:ty, |$value:ident| $view:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> IntoExpr for $type where $target: IntoExpr {
            type Shape = <$target as IntoExpr>::Shape;
            type Field = <$target as IntoExpr>::Field;

            #[inline]
            fn to_grid(&self) -> Checked<Grid> {
                let $value = self;
                <$target>::to_grid($view)
            }

            #[inline]
            fn select(&self, rows: Span, cols: Span) -> Checked<Grid> {
                let $value = self;
                <$target>::select($view, rows, cols)
            }

            fn is_infinity(&self) -> bool {
                let $value = self;
                let view = || Checked::Ok(<$target>::is_infinity($view));
                view().unwrap_or(false)
            }
        }
    )*};
}
stands_for! {
    [T: ?Sized] &T => T, |value| value;
    [T: ?Sized] &mut T => T, |value| value;
    [T: ?Sized] Box<T> => T, |value| value;
    [T: ?Sized] std::rc::Rc<T> => T, |value| value;
    [T: ?Sized] std::sync::Arc<T> => T, |value| value;
    [T] Checked<T> => T, |value| value.as_ref().map_err(Clone::clone)?;
    [T] Vec<T> => [T], |value| value;
    [T, const N: usize] [T; N] => [T], |value| value;
}
