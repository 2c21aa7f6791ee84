//! The facts of operators, names and indices.

use proc_macro2::{TokenStream, TokenTree};
use syn::{Error, Result};

use super::constraint::transposing_advice;
use super::facts::{Asymmetry, Facts, Sign};
use super::shape::{Shape, Size};
use super::{Checker, Role};
use crate::syntax::{Expr, Extent, Node, Operator, Rank};
use crate::vocabulary::{Function, is_likely_slip, unknown_function};

pub(super) const PRODUCT_ADVICE: &str =
    "one of them must be a constant (for squares, write `sum_squares` or `quad_form`)";

impl Checker {
    pub(super) fn expression(&mut self, expr: &mut Expr) -> Result<Facts> {
        let facts = self.value_or_family(expr)?;
        let shape = match (&facts.family[..], facts.shape.as_ref().map(|shape| (shape.rank, &shape.rows))) {
            ([], _) => return Ok(facts),
            ([count], Some((Rank::Scalar, _))) => Shape::vector(count.clone()),
            ([rows, cols], Some((Rank::Scalar, _))) | ([rows], Some((Rank::Vector, cols))) => {
                Shape::matrix(rows.clone(), cols.clone())
            }
            _ => {
                return Err(expr.extent.error(
                    "this is a family; pick one with `[k]`, or add them up with `sum(… for k in …)`",
                ));
            }
        };
        Ok(Facts { family: Vec::new(), ..facts.reshaped(Some(shape)) })
    }

    fn value_or_family(&mut self, expr: &mut Expr) -> Result<Facts> {
        let extent = expr.extent;
        match &mut expr.node {
            Node::Number(number) => Ok(Facts::of_number(*number)),
            Node::Name(name) | Node::Data(name) => {
                let Some(binding) = self.find(name) else { return Ok(Facts::default()) };
                if binding.role == Role::Data {
                    expr.node = Node::Data(name.clone());
                }
                // A function that came through `let` is blamed where the name is used.
                let mut facts = binding.facts.clone();
                facts.bends.iter_mut().for_each(|bend| bend.extent = extent);
                Ok(facts)
            }
            Node::Rust { tokens, callee } => {
                let has_unknowns = self.mentions_unknowns(tokens.clone());
                if let [
                    TokenTree::Ident(name),
                    TokenTree::Punct(_),
                    TokenTree::Ident(method),
                    TokenTree::Group(_),
                ] = &tokens.clone().into_iter().collect::<Vec<_>>()[..]
                    && let Some(function) = Function::from_name(&method.to_string())
                        .filter(|_| self.find(name).is_some_and(|binding| binding.facts.has_unknowns))
                {
                    return Err(Error::new(
                        method.span(),
                        format!("`{method}` is a function, not a method; write {}", function.usage()),
                    ));
                }
                match callee.as_ref().filter(|name| {
                    self.find(name).is_none() && is_likely_slip(&name.to_string(), has_unknowns)
                }) {
                    Some(name) => Err(Error::new(
                        name.span(),
                        format!(
                            "{} (a call of a Rust function goes in braces: `{{ {name}(…) }}`)",
                            unknown_function(&name.to_string())
                        ),
                    )),
                    None => Ok(Facts {
                        asymmetry: if has_unknowns { Asymmetry::Perhaps } else { Asymmetry::No },
                        ..Facts::default()
                    }),
                }
            }
            Node::Negate(value) => Ok(self.expression(value)?.negated()),
            Node::Chain { first, rest } => {
                rest.iter_mut().try_fold(self.expression(first)?, |left, (operator, _, right)| {
                    let facts = self.expression(right)?;
                    operate(left, *operator, facts, first.extent.to(right.extent), right.extent)
                })
            }
            Node::Power { base, exponent } => self.power(base, exponent, extent),
            Node::Transpose { value, .. } => {
                let facts = self.expression(value)?;
                Ok(Facts { shape: facts.shape.clone().map(Shape::transposed), variable: None, ..facts })
            }
            Node::Index { base, indices } => index(self.value_or_family(base)?, indices, extent),
            Node::Call { function, arguments, .. } => self.call(*function, arguments, extent),
            Node::Vector(items) => self.vector(items),
            Node::Blocks(rows) => self.blocks(rows, extent),
            Node::Comprehension { item, clauses, is_sum } => self.scoped(|checker| {
                checker.enter(clauses)?;
                super::literal::comprehension(checker.expression(item)?, *is_sum, item.extent)
            }),
        }
    }

    fn mentions_unknowns(&self, tokens: TokenStream) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Ident(name) => self.find(&name).is_some_and(|binding| binding.facts.has_unknowns),
            TokenTree::Group(group) => self.mentions_unknowns(group.stream()),
            _ => false,
        })
    }
}

/// `whole` covers both operands, and `last` the right one.
fn operate(left: Facts, operator: Operator, right: Facts, whole: Extent, last: Extent) -> Result<Facts> {
    let shapes = left.shape.as_ref().zip(right.shape.as_ref());
    match operator {
        Operator::Add | Operator::Subtract => {
            let shape = sum_shape(&left, &right).map_err(|message| whole.error(message))?;
            Ok(left.plus(if operator == Operator::Add { right } else { right.negated() }, shape))
        }
        Operator::Multiply => {
            // Whatever multiplies a polynomial, the product is one.
let polynomial = (left.is_polynomial() || right.is_polynomial()).then_some(Shape::POLYNOMIAL);
let shape = shapes.map(|(a, b)| a.times(b).ok_or_else(|| whole.error(product_mismatch(a, b)))).transpose()?;
            left.times(right, shape.or(polynomial), whole, PRODUCT_ADVICE)
        }
        Operator::Divide if right.has_unknowns => {
            Err(last.error("this divisor depends on unknowns, so the quotient is not affine; multiply both sides by it, or write `matrix_frac`"))
        }
        Operator::Divide if right.is_polynomial() => Err(last.error("a quotient of polynomials is not a polynomial; multiply through by the divisor")),
Operator::Divide if right.number == Some(0.0) => Err(last.error("division by zero")),
        Operator::Divide => {
            if let Some(shape) = right.shape.as_ref().filter(|shape| !shape.is_scalar()) {
                return Err(last.error(format!("a divisor must be a scalar, but this is {shape}")));
            }
            let shape = left.shape.clone();
            left.times(Facts { number: right.number.map(f64::recip), ..right }, shape, whole, PRODUCT_ADVICE)
        }
    }
}

fn sum_shape(left: &Facts, right: &Facts) -> std::result::Result<Option<Shape>, String> {
    let (Some(a), Some(b)) = (&left.shape, &right.shape) else {
        return Ok(left
            .shape
            .as_ref()
            .or(right.shape.as_ref())
            .filter(|shape| shape.decides_rank())
            .cloned());
    };
    if [a.rank, b.rank].contains(&Rank::Scalar) && [a.rank, b.rank].contains(&Rank::Matrix) {
        return Err("a scalar beside a matrix could mean two things; multiply it by `identity(n)` or by `ones(rows, cols)`".into());
    }
    a.entrywise(b)
        .map(Some)
        .ok_or_else(|| format!("can't add or subtract {a} and {b}{}", transposing_advice(a, b)))
}

fn product_mismatch(a: &Shape, b: &Shape) -> String {
    let advice = if [a.rank, b.rank].contains(&Rank::Polynomial) {
        "pick entries, as in `sum(a[i] * s[i] for i in 0..n)`"
    } else if a.length().is_some() && a.rank == b.rank {
        "write `dot(a, b)` for the inner product, or `hadamard(a, b)` for the entrywise one"
    } else if a.times(&b.clone().transposed()).is_some() {
        "to transpose the right factor, write `.t()`"
    } else if a.clone().transposed().times(b).is_some() {
        "to transpose the left factor, write `.t()`"
    } else {
        "the left factor needs as many columns as the right one has rows"
    };
    format!("can't multiply {a} by {b}; {advice}")
}

/// What one index picks along a side.
enum Pick {
    One,
    Many(Size),
    /// A name or a call, which may be a range.
    Either,
}

fn pick(index: &syn::Expr, length: &Size) -> Result<Pick> {
    let out_of_range = || {
        Error::new_spanned(index, format!("this index is out of range: there are {length}, counted from 0"))
    };
    match index {
        syn::Expr::Range(range) => {
            let start = range.start.as_deref().map_or(Size::Literal(0), Size::of);
            let mut end = range.end.as_deref().map_or(length.clone(), Size::of);
            if matches!(range.limits, syn::RangeLimits::Closed(_)) {
                end = end.combine(&Size::ONE, u64::checked_add);
            }
            match (&start, &end, length) {
                (_, Size::Literal(end), Size::Literal(length)) if end > length => Err(out_of_range()),
                (Size::Literal(start), Size::Literal(end), _) if start > end => {
                    Err(Error::new_spanned(index, "this range starts after its end"))
                }
                (Size::Literal(0), ..) => Ok(Pick::Many(end)),
                _ => Ok(Pick::Many(end.combine(&start, u64::checked_sub))),
            }
        }
        syn::Expr::Unary(syn::ExprUnary { op: syn::UnOp::Neg(_), .. }) => {
            Err(Error::new_spanned(index, "an index can't be negative; the last one is `n - 1`"))
        }
        _ => match (Size::of(index), length) {
            (Size::Literal(at), Size::Literal(length)) if at >= *length => Err(out_of_range()),
            (Size::Named(at), Size::Named(length)) if at == *length => Err(out_of_range()),
            (Size::Literal(_), _) => Ok(Pick::One),
            _ if matches!(index, syn::Expr::Binary(_) | syn::Expr::Cast(_)) => Ok(Pick::One),
            _ => Ok(Pick::Either),
        },
    }
}

fn index(mut base: Facts, indices: &[syn::Expr], extent: Extent) -> Result<Facts> {
    if !base.family.is_empty() {
        let [position] = indices else {
            return Err(extent.error("a family takes one index at a time, as in `M[k][i, j]`"));
        };
        match pick(position, &base.family[0])? {
            Pick::Many(count) => base.family[0] = count,
            _ => drop(base.family.remove(0)),
        }
        return Ok(base);
    }
    let Some(shape) = base.shape.clone() else {
        let shape = matches!(indices, [syn::Expr::Lit(_), syn::Expr::Lit(_)]).then_some(Shape::SCALAR);
        return Ok(Facts { sign: Sign::Unknown, ..base.picked(shape) });
    };
    let picked = match (indices, shape.length()) {
        ([position], Some(length)) => match pick(position, length)? {
            Pick::One => Some(Shape::SCALAR),
            Pick::Many(length) if shape.rank == Rank::Row => Some(Shape::vector(length).transposed()),
            Pick::Many(length) => Some(Shape::vector(length)),
            Pick::Either => None,
        },
        ([row, col], None) if shape.rank == Rank::Matrix => {
            match (pick(row, &shape.rows)?, pick(col, &shape.cols)?) {
                (Pick::One, Pick::One) => Some(Shape::SCALAR),
                (Pick::One, Pick::Many(length)) | (Pick::Many(length), Pick::One) => {
                    Some(Shape::vector(length))
                }
                (Pick::Many(rows), Pick::Many(cols)) => Some(Shape::matrix(rows, cols)),
                _ => None,
            }
        }
        // Nested lists in a named model's arguments take one index at a time.
        ([_], None) if shape.rows == Size::Unknown && !base.has_unknowns => None,
        _ => {
            return Err(extent.error(match shape.rank {
                Rank::Scalar | Rank::Polynomial => format!("this is {shape}, so it takes no index"),
                Rank::Matrix => {
                    format!("this is {shape}, so it takes two indices, as in `X[i, j]` or `X[i, ..]`")
                }
                _ => "this is a vector, so it takes one index, as in `x[i]`".into(),
            }));
        }
    };
    Ok(Facts {
        is_likely_scalar: picked.is_none()
            && !indices.iter().any(|index| matches!(index, syn::Expr::Range(_))),
        ..base.picked(picked)
    })
}
