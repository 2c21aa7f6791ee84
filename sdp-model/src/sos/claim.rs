//! The claim that a polynomial is a sum of squares, before a model takes it.

use std::borrow::Cow;
use std::panic::Location;

use crate::expr::shape::{IsPolynomial, Poly};
use crate::expr::{Expr, IntoExpr, Var, expr};
use crate::grid::{Grid, Layout};
use crate::mistake::Checked;
use crate::model::{Constraint, Model};

/// The claim `p is sos`, `dsos` or `sdsos`, perhaps on a set, for [`Model::require_sos`].
#[derive(Clone, Debug)]
#[must_use = "a claim constrains nothing until a model requires it"]
pub struct Sos {
    pub(super) polynomial: Checked<Grid>,
    /// The kind of Gram matrix.
    pub(super) layout: Layout,
    pub(super) degree: Option<usize>,
    /// Each polynomial of the set, and whether it is an equality.
    pub(super) set: Vec<(Checked<Grid>, bool)>,
    pub(super) name: Option<Cow<'static, str>>,
}

impl Sos {
    /// The degree of the certificate, which must be even. The default is the least that covers every polynomial.
    pub fn degree(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
    }

    /// Claims it only where `polynomial >= 0`.
    #[track_caller]
    pub fn where_nonneg(mut self, polynomial: impl IntoExpr<Shape: IsPolynomial>) -> Self {
        self.set.push((expr(polynomial).into_grid(), false));
        self
    }

    /// Claims it only where `polynomial == 0`.
    #[track_caller]
    pub fn where_zero(mut self, polynomial: impl IntoExpr<Shape: IsPolynomial>) -> Self {
        self.set.push((expr(polynomial).into_grid(), true));
        self
    }

    /// Gives the constraint a name, for messages.
    pub fn named(self, name: impl Into<Cow<'static, str>>) -> Self {
        Self { name: Some(name.into()), ..self }
    }
}

macro_rules! claims {
    ($($type:ident)*) => {$(
        impl<S> $type<S> where Self: IntoExpr<Shape = S>, S: IsPolynomial {
            /// `self is sos`: a sum of squares of polynomials.
            pub fn is_sos(self) -> Sos {
                Sos { polynomial: self.into_grid(), layout: Layout::Symmetric, degree: None, set: Vec::new(), name: None }
            }

            /// `self is sdsos`: a sum of squares of binomials, which needs only an SOCP.
            pub fn is_sdsos(self) -> Sos {
                Sos { layout: Layout::ScaledDominant, ..self.is_sos() }
            }

            /// `self is dsos`: a sum of multiples of m² and (m ± n)² for monomials m and n, which needs only an LP.
            pub fn is_dsos(self) -> Sos {
                Sos { layout: Layout::Dominant, ..self.is_sos() }
            }
        }
    )*};
}
claims!(Expr Var);

/// The handle of a sum-of-squares constraint, for [`Solution::certificate`](crate::Solution::certificate)
/// and [`Solution::minimizers`](crate::Solution::minimizers).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SosConstraint(pub(super) Constraint<Poly>);

impl SosConstraint {
    /// The identity `p == σ₀ + Σ σᵢ gᵢ + Σ λⱼ hⱼ`. The coefficients of its dual are the moments, up to one factor.
    pub fn identity(self) -> Constraint<Poly> {
        self.0
    }
}

impl Model {
    /// Adds a sum-of-squares constraint.
    #[track_caller]
    pub fn require_sos(&mut self, mut claim: Sos) -> SosConstraint {
        let (place, name) = (Location::caller(), claim.name.take());
        let built = super::Identity::build(claim, self, place);
        SosConstraint(self.require_identity(built, name, place))
    }
}
