//! Comparisons, which a model takes as constraints.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::panic::Location;

use super::shape::{Entrywise, Field, Ordered, Scalar, Semidefinite, Shape};
use super::{Expr, IntoExpr, Var};
use crate::conic::form::Cone;
use crate::language::grid::Grid;
use crate::language::mistake::{Checked, ensure};

/// The set that a constraint's difference lies in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    Nonneg,
    Semidefinite,
    /// The first entry is at least the norm of the rest. Only convex functions make these.
    SecondOrder,
    Rotated,
    Asymmetric(Cone),
}

/// A [`Relation`] without its type.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub comparison: Comparison,
    /// The greater side less the smaller one.
    pub difference: Checked<Grid>,
    /// Whether the right side is the greater.
    pub is_reversed: bool,
    pub name: Option<Cow<'static, str>>,
}

/// A comparison of two expressions, for [`Model::require`](crate::Model::require).
#[derive(Clone, Debug)]
#[must_use = "a relation constrains nothing until a model requires it"]
pub struct Relation<S = Scalar, F = f64> {
    pub(crate) statement: Statement,
    kind: PhantomData<(S, F)>,
}

impl<S: Shape, F: Field> Relation<S, F> {
    /// Gives the constraint a name, for messages.
    pub fn named(mut self, name: impl Into<Cow<'static, str>>) -> Self {
        self.statement.name = Some(name.into());
        self
    }

    /// An inequality whose dual has a real type, as its value has.
    #[doc(hidden)]
    #[track_caller]
    pub fn into_real(mut self) -> Relation<S> {
        let place = Location::caller();
        let real = self.statement.difference.and_then(|grid| grid.real_for("an inequality"));
        self.statement.difference = real.map_err(|mistake| mistake.at(place));
        Relation { statement: self.statement, kind: PhantomData }
    }

    /// The same relation under other types, if its values fit them. `sdp!` needs this where it must
    /// write a handle's type without knowing the type of the data.
    #[doc(hidden)]
    #[track_caller]
    pub fn retyped<T: Shape, G: Field>(mut self) -> Relation<T, G> {
        let place = Location::caller();
        let typed = self.statement.difference.and_then(|grid| grid.typed_as::<T, G>("constraint"));
        self.statement.difference = typed.map_err(|mistake| mistake.at(place));
        Relation { statement: self.statement, kind: PhantomData }
    }

    #[track_caller]
    #[inline]
    fn new(left: Checked<Grid>, right: Checked<Grid>, comparison: Comparison, is_reversed: bool) -> Self {
        let place = Location::caller();
        let difference =
            difference(left, right, comparison, is_reversed).map_err(|mistake| mistake.at(place));
        Self { statement: Statement { comparison, difference, is_reversed, name: None }, kind: PhantomData }
    }
}

fn difference(
    left: Checked<Grid>,
    right: Checked<Grid>,
    comparison: Comparison,
    is_reversed: bool,
) -> Checked<Grid> {
    let (left, right) = (left?, right?);
    ensure!(
        left.dims == right.dims || left.dims.is_scalar || right.dims.is_scalar,
        "the left side is {}, but the right side is {}",
        left.dims,
        right.dims
    );
    if comparison == Comparison::Semidefinite {
        let is_fit = |side: &Grid| !side.dims.is_scalar || side.is_plain_zero();
        ensure!(
            is_fit(&left) && is_fit(&right),
            "the only scalar in a matrix inequality is 0; write `t * identity(n)`"
        );
    }
    if is_reversed { right.minus(left) } else { left.minus(right) }
}

macro_rules! comparisons {
    ($($(#[$doc:meta])* $name:ident: $rule:ident, $comparison:ident, $is_reversed:literal;)*) => {
        impl<S: Shape, F: Field> Expr<S, F> {$(comparisons!(@one $(#[$doc])* $name $rule $comparison $is_reversed);)*}
        impl<S: Shape, F: Field> Var<S, F> {$(comparisons!(@one $(#[$doc])* $name $rule $comparison $is_reversed);)*}
    };
    (@one $(#[$doc:meta])* $name:ident $rule:ident $comparison:ident $is_reversed:literal) => {
        $(#[$doc])*
        #[track_caller]
        pub fn $name<R: IntoExpr>(self, right: R) -> Relation<<R::Shape as $rule<S>>::Output, F::With<R::Field>>
        where
            // With the bound on the argument, a mismatch gets the trait's own diagnostic.
            R::Shape: $rule<S>,
        {
            Relation::new(self.into_grid(), right.into_grid(), Comparison::$comparison, $is_reversed)
        }
    };
}

comparisons! {
    /// `self == right`. A scalar on one side stands for every entry.
    equals: Entrywise, Equal, false;
    /// `self >= right`, for scalars and vectors.
    at_least: Ordered, Nonneg, false;
    /// `self <= right`, for scalars and vectors.
    at_most: Ordered, Nonneg, true;
    /// `self .>= right`: entry by entry, for any shape.
    entrywise_at_least: Entrywise, Nonneg, false;
    /// `self .<= right`: entry by entry, for any shape.
    entrywise_at_most: Entrywise, Nonneg, true;
    /// `self >> right`: the difference is symmetric and positive semidefinite.
    succeeds: Semidefinite, Semidefinite, false;
    /// `self << right`: the difference is symmetric and negative semidefinite.
    precedes: Semidefinite, Semidefinite, true;
}
