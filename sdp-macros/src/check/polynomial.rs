//! The facts of powers, and the checks of `is sos`.

use syn::{Error, Result};

use super::facts::Facts;
use super::shape::{Shape, Size};
use super::{Checker, Role};
use crate::syntax::{Claim, Expr, Extent, Indeterminate, Rank};

impl Checker {
    pub(super) fn indeterminates(&mut self, all: &[Indeterminate]) -> Result<()> {
        all.iter().try_for_each(|Indeterminate { name, count }| {
            let is_new = self.ensure_new(name).and_then(|()| self.add_field(name));
            let family = count.iter().map(Size::of).collect();
            self.bind(name, Role::Variable, Facts { family, ..Facts::of_shape(Shape::POLYNOMIAL) });
            self.has_indeterminates = true;
            is_new
        })
    }

    pub(super) fn power(&mut self, base: &mut Expr, exponent: &mut Expr, extent: Extent) -> Result<Facts> {
        let (base, power) = (self.expression(base)?, self.expression(exponent)?);
        if power.has_unknowns || power.shape.as_ref().is_some_and(|shape| !shape.is_scalar()) {
            return Err(exponent.extent.error("an exponent must be a constant number"));
        } else if let Some(shape) = base.shape.as_ref().filter(|shape| !shape.is_polynomial_or_scalar()) {
            return Err(extent.error(format!(
                "`^` is for scalars and polynomials, but this is {shape}; multiply it out with `*`"
            )));
        }
        if base.is_polynomial() && power.number.is_some_and(|number| number < 0.0 || number.fract() != 0.0) {
            Err(exponent.extent.error("a negative or fractional power is not a polynomial; multiply through by the denominator, or give the root an indeterminate of its own"))
        } else if base.is_polynomial() && base.has_unknowns && power.number.is_some_and(|number| number > 1.0)
        {
            Err(extent.error("this polynomial has unknown coefficients, so its power is not affine"))
        } else if base.has_unknowns && (base.is_scalar() || base.is_likely_scalar) {
            Err(extent.error("a power of an unknown is not affine; for a square, write `sum_squares(…)`"))
        } else {
            Ok(Facts { shape: base.shape, is_complex: base.is_complex, ..Facts::default() })
        }
    }

    pub(super) fn claim(&mut self, claim: &mut Claim) -> Result<()> {
        if let Some(name) = &claim.name {
            self.add_field(name)?;
        }
        let facts = self.polynomial(&mut claim.polynomial, &format!("`is {}`", claim.cone))?;
        if let Some(bend) = facts.obstacle(None) {
            return Err(bend.extent.error(format!("{}, but a polynomial's coefficients must be affine; bound it by a new variable, and use that here", bend.describe())));
        } else if let Some(degree) = claim
            .degree
            .as_ref()
            .filter(|degree| matches!(Size::of(degree), Size::Literal(odd) if odd % 2 == 1))
        {
            return Err(Error::new_spanned(degree, "the degree of a sum of squares must be even"));
        }
        claim.set.iter_mut().try_for_each(|condition| {
            self.scoped(|checker| {
                checker.enter(&condition.clauses)?;
                [&mut condition.greater, &mut condition.smaller].into_iter().try_for_each(|side| {
                    let has_unknowns = checker.polynomial(side, "`where`")?.has_unknowns;
                    if has_unknowns {
                        Err(side.extent.error(
                            "a polynomial after `where` can't depend on unknowns, since its multiplier does",
                        ))
                    } else {
                        Ok(())
                    }
                })
            })
        })
    }

    fn polynomial(&mut self, expr: &mut Expr, user: &str) -> Result<Facts> {
        let facts = self.expression(expr)?;
        needs_polynomial(&facts, expr.extent, user).map(|()| facts)
    }
}

pub(super) fn needs_polynomial(facts: &Facts, extent: Extent, user: &str) -> Result<()> {
    match facts.shape.as_ref().filter(|shape| !shape.is_polynomial_or_scalar()) {
        Some(shape) => {
            let advice =
                if shape.rank == Rank::Matrix { "; for a semidefinite matrix, write `>> 0`" } else { "" };
            Err(extent.error(format!("{user} needs a polynomial, but this is {shape}{advice}")))
        }
        None => Ok(()),
    }
}

/// Fails for a polynomial, which `user` can't take.
pub(super) fn refuse_polynomial(facts: &Facts, extent: Extent, user: &str) -> Result<()> {
    if facts.is_polynomial() {
        return Err(extent.error(format!("{user} takes no polynomial; write `eval(p, point)` for its value, or `p is sos` to make it non-negative")));
    }
    Ok(())
}
