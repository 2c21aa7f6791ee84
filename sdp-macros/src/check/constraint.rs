//! Whether a comparison makes a convex constraint.

use syn::Result;

use super::Checker;
use super::facts::{Asymmetry, Curvature, Facts};
use super::shape::Shape;
use crate::syntax::{Comparisons, Constraint, Extent, HandleType, Link, Rank, Relation};

impl Checker {
    pub(super) fn constraint(&mut self, constraint: &mut Constraint) -> Result<()> {
        if let Some(name) = &constraint.name {
            self.add_field(name)?;
        }
        let Comparisons { first, links } = &mut constraint.comparisons;
        let mut left = (self.expression(first)?, first.extent);
        for link in links {
            let right = (self.expression(&mut link.right)?, link.right.extent);
            link.handle = compare(link, &[left.0, right.0.clone()], [left.1, right.1])?;
            left = right;
        }
        Ok(())
    }
}

fn compare(link: &Link, sides: &[Facts; 2], extents: [Extent; 2]) -> Result<HandleType> {
    let shape = joint_shape(sides, extents[0].to(extents[1]))?;
    let holds_polynomials = sides.iter().any(|side| side.holds_polynomials);
    match link.relation {
        Relation::Semidefinite { .. } if holds_polynomials => {
            return Err(link.operator.error("an inequality between polynomials is too hard to decide; write `P - Q is sos`, which proves P >> Q"));
        }
        relation if relation != Relation::Equal && holds_polynomials => {
            return Err(link.operator.error("an inequality between polynomials is too hard to decide; write `p - q is sos`, which proves p >= q"));
        }
        Relation::Order { is_reversed } if shape.as_ref().is_some_and(|shape| shape.rank == Rank::Matrix) => {
            let (own, semidefinite) = if is_reversed { ("<=", "<<") } else { (">=", ">>") };
            return Err(link.operator.error(format!(
                "`{own}` between matrices could mean two things; write `{semidefinite}` for the semidefinite order, or `.{own}` to compare entry by entry"
            )));
        }
        Relation::Semidefinite { .. } => semidefinite(link.operator, sides, extents, shape.as_ref())?,
        _ => {}
    }
    curvature(link.relation, sides)?;
    let is_polynomial = holds_polynomials && shape.as_ref().is_none_or(Shape::is_scalar);
    let rank = shape.map_or_else(|| likely_rank(link.relation, sides), |shape| shape.rank);
    Ok(HandleType { rank, is_complex: sides.iter().any(|side| side.is_complex), is_polynomial })
}

fn joint_shape(sides: &[Facts; 2], whole: Extent) -> Result<Option<Shape>> {
    let [Some(left), Some(right)] = sides.each_ref().map(|side| side.shape.as_ref()) else {
        return Ok(sides.iter().find_map(|side| side.shape.clone().filter(Shape::decides_rank)));
    };
    left.entrywise(right).map(Some).ok_or_else(|| {
        whole.error(format!(
            "the left side is {left}, but the right side is {right}{}",
            transposing_advice(left, right)
        ))
    })
}

/// What to say after two shapes that don't match.
pub(super) fn transposing_advice(left: &Shape, right: &Shape) -> &'static str {
    if left.entrywise(&right.clone().transposed()).is_some() {
        "; transpose one with `.t()`"
    } else {
        "; they must have one shape"
    }
}

fn semidefinite(
    operator: Extent,
    sides: &[Facts; 2],
    extents: [Extent; 2],
    shape: Option<&Shape>,
) -> Result<()> {
    if let Some(shape) = shape.filter(|shape| shape.rank != Rank::Matrix) {
        return Err(operator.error(format!(
            "the semidefinite order is between matrices, but this is {shape}; write `>=` or `<=`"
        )));
    }
    for (side, extent) in sides.iter().zip(extents) {
        if side.is_scalar() && (side.has_unknowns || side.number.is_some_and(|number| number != 0.0)) {
            return Err(
                extent.error("the only scalar in a matrix inequality is 0; multiply this by `identity(n)`")
            );
        }
    }
    let culprit = extents[usize::from(
        sides[0].asymmetry != Asymmetry::Yes
            && (sides[0].is_scalar() || sides[1].asymmetry == Asymmetry::Yes),
    )];
    symmetric(&sides[0].clone().plus(sides[1].clone(), shape.cloned()), culprit, "a matrix inequality")
}

/// Fails if the argument is certainly not symmetric. `user` names the function or relation that needs it to be.
pub(super) fn symmetric(facts: &Facts, extent: Extent, user: &str) -> Result<()> {
    if let Some(shape) =
        facts.shape.as_ref().filter(|shape| shape.rank != Rank::Matrix || shape.rows.differs(&shape.cols))
    {
        return Err(extent.error(format!("{user} needs a square matrix, but this is {shape}")));
    } else if facts.asymmetry == Asymmetry::Yes {
        return Err(extent.error(format!(
            "{user} needs a symmetric matrix, and this is not one; declare the variable `symmetric(n)`, mirror the blocks, or write `(M + M.t()) / 2`"
        )));
    }
    Ok(())
}

fn curvature(relation: Relation, sides: &[Facts; 2]) -> Result<()> {
    for (position, side) in sides.iter().enumerate() {
        let (wanted, rule) = match relation {
            Relation::Equal => (None, "both sides of `==` must be affine; write an inequality"),
            Relation::Semidefinite { .. } => (
                None,
                "a matrix inequality must be affine; bound the function by a new variable, and use that here",
            ),
            Relation::Order { is_reversed } | Relation::Entrywise { is_reversed }
                if is_reversed == (position == 0) =>
            {
                (
                    Some(Curvature::Convex),
                    "the smaller side of an inequality must be convex; bound it from below instead",
                )
            }
            _ => (
                Some(Curvature::Concave),
                "the greater side of an inequality must be concave; bound it from above instead",
            ),
        };
        if let Some(bend) = side.obstacle(wanted) {
            return Err(bend.extent.error(format!("{}, but {rule}", bend.describe())));
        }
    }
    Ok(())
}

/// The likely rank of a constraint whose shape depends on Rust values: the most general one, unless a side suggests another.
fn likely_rank(relation: Relation, sides: &[Facts; 2]) -> Rank {
    let known = sides
        .iter()
        .filter_map(|side| side.shape.as_ref().filter(|shape| side.has_unknowns || !shape.is_scalar()));
    match (relation, known.map(|shape| shape.rank).next()) {
        (Relation::Semidefinite { .. }, _) => Rank::Matrix,
        (_, Some(rank)) => rank,
        _ if sides[0].seem_scalar(&sides[1]) => Rank::Scalar,
        (Relation::Order { .. }, None) => Rank::Vector,
        _ => Rank::Matrix,
    }
}
