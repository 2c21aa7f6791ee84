//! The facts of the language's functions, under the rules of disciplined convex programming.

use syn::Result;

use super::Checker;
use super::constraint::{symmetric, transposing_advice};
use super::expression::PRODUCT_ADVICE;
use super::facts::{Asymmetry, Bend, Curvature, Facts, Sign};
use super::polynomial::{needs_polynomial, refuse_polynomial};
use super::shape::{Shape, Size};
use crate::syntax::{Argument, Extent, Rank};
use crate::vocabulary::Function;

/// A call whose arguments have been looked at.
struct Call {
    function: Function,
    extent: Extent,
    values: Vec<(Facts, Extent)>,
    sizes: Vec<Size>,
}

impl Checker {
    pub(super) fn call(
        &mut self,
        function: Function,
        arguments: &mut [Argument],
        extent: Extent,
    ) -> Result<Facts> {
        let mut call = Call { function, extent, values: Vec::new(), sizes: Vec::new() };
        for argument in arguments {
            match argument {
                Argument::Model(value) => call.values.push((self.expression(value)?, value.extent)),
                Argument::Rust(size) => match &**size {
                    syn::Expr::Tuple(pair) => call.sizes.extend(pair.elems.iter().map(Size::of)),
                    size => call.sizes.push(Size::of(size)),
                },
            }
        }
        call.facts()
    }
}

impl Call {
    fn facts(&self) -> Result<Facts> {
        if !matches!(self.function, Function::Diff | Function::Eval) {
            self.values
                .iter()
                .try_for_each(|(facts, extent)| refuse_polynomial(facts, *extent, &self.name()))?;
        }
        let first = || self.values[0].0.clone();
        let scalar = Some(Shape::SCALAR);
        Ok(match self.function {
            Function::Identity | Function::Ones | Function::Zeros => {
                Facts::of_shape(match (self.function, &self.sizes[..]) {
                    (Function::Identity, [order, ..]) => Shape::matrix(order.clone(), order.clone()),
                    (_, [rows, cols, ..]) => Shape::matrix(rows.clone(), cols.clone()),
                    (_, sizes) => Shape::vector(sizes.first().cloned().unwrap_or(Size::Unknown)),
                })
            }
            Function::Sum => first().reshaped(scalar),
            Function::Trace => self.order(0).map(|_| first().picked(scalar))?,
            Function::Diag => first().picked(Some(Shape::vector(self.order(0)?))),
            Function::DiagMatrix => {
                let length = self.length(0, "; `diag(X)` is the diagonal of a matrix")?;
                Facts {
                    is_patchwork: true,
                    asymmetry: Asymmetry::No,
                    ..first().reshaped(Some(Shape::matrix(length.clone(), length)))
                }
            }
            Function::PartialTrace => {
                self.order(0).map(|_| first().picked(Some(Shape::matrix(Size::Unknown, Size::Unknown))))?
            }
            Function::PartialTranspose => {
                self.order(0).map(|order| first().reshaped(Some(Shape::matrix(order.clone(), order))))?
            }
            Function::Real => Facts { is_complex: false, variable: None, ..first() },
            Function::Imag => {
                Facts { shape: first().shape, asymmetry: Asymmetry::Perhaps, ..Facts::default() }
            }
            Function::Dot => {
                Facts { is_complex: false, ..self.dot_shapes().and_then(|()| self.product(scalar))? }
            }
            Function::Hadamard => Facts { is_patchwork: true, ..self.product(self.entrywise_shape()?)? },
            Function::Kron => Facts { is_patchwork: true, ..self.product(Some(self.kronecker_shape()))? },
            Function::Diff | Function::Eval => self.of_polynomial()?,
            Function::QuadForm => self.quad_form()?,
            _ => self.bent()?,
        })
    }

    fn name(&self) -> String {
        format!("`{}`", self.function.name())
    }

    /// The order of an argument that must be square.
    fn order(&self, position: usize) -> Result<Size> {
        let (facts, extent) = &self.values[position];
        let Some(shape) = &facts.shape else { return Ok(Size::Unknown) };
        let advice = if self.function == Function::Diag && shape.length().is_some() {
            "; `diag_matrix(v)` puts a vector on a diagonal"
        } else {
            ""
        };
        let order = shape.rows.unify(&shape.cols).filter(|_| shape.rank == Rank::Matrix);
        order.ok_or_else(|| {
            extent.error(format!("{} needs a square matrix, but this is {shape}{advice}", self.name()))
        })
    }

    /// The length of an argument that must be a vector.
    fn length(&self, position: usize, advice: &str) -> Result<Size> {
        let (facts, extent) = &self.values[position];
        let could_be_one = |size: &Size| matches!(size, Size::Literal(1) | Size::Unknown | Size::Formula(_));
        match &facts.shape {
            Some(shape) if shape.cols == Size::ONE => Ok(shape.rows.clone()),
            Some(shape) if shape.rows == Size::ONE => Ok(shape.cols.clone()),
            Some(shape) if !could_be_one(&shape.rows) && !could_be_one(&shape.cols) => {
                Err(extent.error(format!("{} needs a vector, but this is {shape}{advice}", self.name())))
            }
            _ => Ok(Size::Unknown),
        }
    }

    fn product(&self, shape: Option<Shape>) -> Result<Facts> {
        self.values[0].0.clone().times(self.values[1].0.clone(), shape, self.extent, PRODUCT_ADVICE)
    }

    fn mismatch(&self, a: &Shape, b: &Shape) -> syn::Error {
        self.extent.error(format!("{} got {a} and {b}{}", self.name(), transposing_advice(a, b)))
    }

    fn dot_shapes(&self) -> Result<()> {
        let (Some(a), Some(b)) = (&self.values[0].0.shape, &self.values[1].0.shape) else { return Ok(()) };
        let same = |b: &Shape| !a.rows.differs(&b.rows) && !a.cols.differs(&b.cols);
        let is_vector = a.length().or(b.length()).is_some();
        if same(b) || (is_vector && same(&b.clone().transposed())) {
            Ok(())
        } else {
            Err(self.mismatch(a, b))
        }
    }

    fn entrywise_shape(&self) -> Result<Option<Shape>> {
        self.values.iter().try_fold(Some(Shape::SCALAR), |shape, (facts, _)| match (shape, &facts.shape) {
            (Some(a), Some(b)) => a.entrywise(b).map(Some).ok_or_else(|| self.mismatch(&a, b)),
            _ => Ok(None),
        })
    }

    fn kronecker_shape(&self) -> Shape {
        let Some((a, b)) = self.values[0].0.shape.as_ref().zip(self.values[1].0.shape.as_ref()) else {
            return Shape::matrix(Size::Unknown, Size::Unknown);
        };
        Shape::matrix(a.rows.combine(&b.rows, u64::checked_mul), a.cols.combine(&b.cols, u64::checked_mul))
    }

    fn vector_and_matrix(&self) -> Result<()> {
        symmetric(&self.values[1].0, self.values[1].1, &self.name())?;
        let (length, order) = (self.length(0, "")?, self.order(1)?);
        if length.differs(&order) {
            return Err(self.extent.error(format!(
                "{} got a vector of {length} entries and a {order}×{order} matrix",
                self.name()
            )));
        }
        Ok(())
    }

    fn of_polynomial(&self) -> Result<Facts> {
        let [(polynomial, extent), (second, second_extent)] = [&self.values[0], &self.values[1]];
        needs_polynomial(polynomial, *extent, &self.name())?;
        let is_derivative = self.function == Function::Diff;
        if second.has_unknowns || second.shape.is_some() && second.is_polynomial() != is_derivative {
            return Err(second_extent.error(if is_derivative {
                "`diff(p, x)` needs an indeterminate as x"
            } else {
                "`eval(p, point)` needs constant numbers as the point"
            }));
        }
        let shape = if is_derivative { Shape::POLYNOMIAL } else { Shape::SCALAR };
        // Either may drop every unknown coefficient of a sum, but not those of a whole variable.
        Ok(Facts { has_unknowns: polynomial.variable.is_some(), ..Facts::of_shape(shape) })
    }

    fn quad_form(&self) -> Result<Facts> {
        self.vector_and_matrix()?;
        match [0, 1].map(|position| self.values[position].0.has_unknowns) {
            [true, true] => Err(self.extent.error("`quad_form(x, P)` is neither affine nor convex when both depend on unknowns; make one a constant, or write `matrix_frac`")),
            [true, false] => self.bent(),
            [false, _] => Ok(Facts { is_complex: false, ..self.values[1].0.clone().times(Facts::default(), Some(Shape::SCALAR), self.extent, "")? }),
        }
    }

    /// A convex or concave function.
    fn bent(&self) -> Result<Facts> {
        use Function::*;
        let function = self.function;
        match function {
            LambdaMax | LambdaMin | SumLargestEigenvalues | TraceInverse | RootDet => {
                symmetric(&self.values[0].0, self.values[0].1, &self.name())?
            }
            MatrixFrac => self.vector_and_matrix()?,
            _ => {}
        }
        let own = if matches!(function, Min | LambdaMin | GeoMean | RootDet) {
            Curvature::Concave
        } else {
            Curvature::Convex
        };
        self.values.iter().try_for_each(|(argument, _)| self.composes(own, argument))?;
        let is_entrywise = function == Abs || (matches!(function, Max | Min) && self.values.len() > 1);
        let shape = if is_entrywise { self.entrywise_shape()? } else { Some(Shape::SCALAR) };

        let has_unknowns = self.values.iter().any(|(argument, _)| argument.has_unknowns);
        let is_eigenvalue = matches!(function, LambdaMax | LambdaMin | SumLargestEigenvalues);
        // All the eigenvalues add up to the trace, which is affine.
        let count = self.sizes.first().cloned().unwrap_or(Size::ONE);
        let may_be_affine = is_eigenvalue && self.order(0)? == count;
        let bend = Bend { name: function.name(), extent: self.extent, own, effect: Some(own) };
        Ok(Facts {
            shape,
            has_unknowns,
            is_patchwork: is_entrywise && self.values.iter().any(|(argument, _)| argument.is_patchwork),
            bends: Vec::from_iter((has_unknowns && !may_be_affine).then_some(bend)),
            sign: if is_eigenvalue || matches!(function, Max | Min) { Sign::Unknown } else { Sign::Nonneg },
            asymmetry: Asymmetry::Perhaps,
            ..Facts::default()
        })
    }

    /// Fails if the rules surely can't give this function of `argument` its `own` curvature.
    fn composes(&self, own: Curvature, argument: &Facts) -> Result<()> {
        use Function::*;
        let (wanted, needs) = match self.function {
            Max | Min | GeoMean => (Some(own), format!("a {} argument", own.word())),
            Abs | Norm | Norm1 | NormInf | SumSquares => {
                let wanted = match argument.sign {
                    Sign::Nonneg => Some(Curvature::Convex),
                    Sign::Nonpos => Some(Curvature::Concave),
                    Sign::Either => None,
                    Sign::Unknown => return Ok(()),
                };
                (wanted, "an argument that is affine, or convex and never negative".into())
            }
            QuadForm => return Ok(()),
            _ => (None, "an affine argument".into()),
        };
        argument.obstacle(wanted).map_or(Ok(()), |bend| {
            Err(bend.extent.error(format!(
                "{}, but {} needs {needs}; bound it by a new variable, and use that here",
                bend.describe(),
                self.name()
            )))
        })
    }
}
