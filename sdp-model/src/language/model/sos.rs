//! Putinar's identity as unknowns and equations of a model.

use std::collections::{BTreeSet, HashSet};
use std::panic::Location;

use super::coefficients::Equations;
use super::{Constraint, Model, Scaffold};
use crate::language::expr::shape::Poly;
use crate::language::grid::Parts;
use crate::language::mistake::{Checked, Place, ensure};
use crate::language::polynomial::{MOST_DEGREE, Monomial, Numeric};
use crate::language::sos::{Condition, Grams, Groups, Identity, SignSymmetry, Sos, basis, products};

/// The handle of a sum-of-squares constraint, for [`Solution::certificate`](crate::Solution::certificate)
/// and [`Solution::minimizers`](crate::Solution::minimizers).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SosConstraint(pub(crate) Constraint<Poly>);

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
        let built = Identity::build(claim, self, place);
        SosConstraint(self.require_identity(built, name, place))
    }
}

impl Identity {
    /// Adds the Gram matrices and multipliers to the model. Returns the identity's left side less its right.
    fn build(claim: Sos, model: &mut Model, place: Place) -> Checked<(Self, Parts)> {
        let grid = claim.polynomial?;
        let order = (!grid.dims.is_scalar).then(|| grid.dims.order("a sum of squares")).transpose()?;
        let (mut entries, mut set) = (Parts::of_entries(grid)?, Vec::new());
        for (grid, is_zero) in claim.set {
            set.extend(grid?.into_polynomials()?.into_iter().map(|parts| (parts, is_zero)));
        }
        let ring = set.iter().fold(entries.support.ring, |ring, (parts, _)| ring.join(parts.support.ring));
        set.iter_mut().map(|(parts, _)| parts).chain([&mut entries]).for_each(|parts| parts.lift(ring));
        let entries = entries.normalized();
        let set: Vec<(Numeric, bool)> = set
            .into_iter()
            .map(|(parts, is_zero)| Ok((Numeric::of(parts, "a polynomial after `where`")?, is_zero)))
            .collect::<Checked<_>>()?;

        let of_set = || set.iter().flat_map(|(g, _)| g.monomials());
        let all = entries.support.monomials.iter().chain(of_set());
        let degree = claim
            .degree
            .unwrap_or_else(|| all.clone().map(Monomial::degree).max().unwrap_or(0).next_multiple_of(2));
        ensure!(
            (degree.is_multiple_of(2) || !set.is_empty()) && degree <= MOST_DEGREE,
            "the degree of a sum of squares must be even, unless it is on a set, and at most {MOST_DEGREE}, not {degree}"
        );
        let (polynomial, axes) = Axis::all(&entries, order)?;
        let (positions, symmetry) =
            (Monomial::occurring(all), SignSymmetry::of(polynomial.support.monomials.iter().chain(of_set())));
        let cliques = || {
            let of_set = set.iter().map(|(g, _)| Monomial::occurring(g.monomials()));
            Groups::cliques(
                &positions,
                entries.support.monomials.iter().map(Monomial::positions).chain(of_set),
            )
        };
        let groups = if claim.is_sparse { cliques()? } else { Groups::one(positions.clone()) };

        let mut equations = Equations::new(polynomial.clone(), claim.layout, Scaffold::new(model, place));
        let mut identity = Self {
            ring: polynomial.support.ring,
            products: Vec::new(),
            is_of_matrix: order.is_some(),
            groups: Vec::new(),
            polynomial: polynomial.clone(),
            squares: Grams::new(),
            conditions: Vec::new(),
            symmetry,
            degree,
        };
        identity.subtract_certificate(&set, &groups, &axes, &mut equations).map_err(
            |too_large| {
                match cliques() {
            Ok(cliques) if !claim.is_sparse && cliques.members.len() > 1 => too_large.advising(&format!(
                "`is sparse sos`, or `.sparse(true)`, would need only {} indeterminates in any one square",
                cliques.members.iter().map(Vec::len).max().unwrap_or(0)
            )),
            _ => too_large,
        }
            },
        )?;
        Ok((identity, equations.difference))
    }

    /// Each polynomial of the `set` gets a multiplier in every group that holds its indeterminates.
    fn subtract_certificate(
        &mut self,
        set: &[(Numeric, bool)],
        groups: &Groups,
        axes: &[Axis],
        equations: &mut Equations<'_>,
    ) -> Checked<()> {
        let Self { symmetry, degree, .. } = &*self;
        let full = |group: &[usize], degree: usize| -> Checked<Vec<Monomial>> {
            let basis = basis::full(group, degree / 2)?;
            Ok(axes.iter().flat_map(|axis| axis.times(&basis)).collect())
        };
        let mut candidates = vec![Vec::new(); groups.members.len()];
        for axis in axes {
            for ((basis, group), face) in
                candidates.iter_mut().zip(&groups.members).zip(groups.faces(&axis.diagonal))
            {
                let own = if set.is_empty() {
                    basis::within_newton_bounds(&face, group, *degree)?
                } else {
                    basis::full(group, degree / 2)?
                };
                basis.extend(axis.times(&own));
                basis::ensure_small(basis.len() as f64)?;
            }
        }
        equations.basis_size = candidates.iter().map(Vec::len).max().unwrap_or(0);
        equations.is_dense = candidates.len() == 1;

        let mut conditions = Vec::new();
        for (g, is_zero) in set {
            // A zero polynomial says nothing, and one of too high a degree has no multiplier that fits.
            let room = degree.checked_sub(g.degree()).filter(|_| !g.0.is_empty());
            let homes = room.map_or(Vec::new(), |_| groups.holding(&Monomial::occurring(g.monomials())));
            let homes = homes.into_iter().map(|k| &groups.members[k]).zip(room.into_iter().cycle());
            conditions.push(if *is_zero {
                let mut monomials = BTreeSet::new();
                for (group, room) in homes {
                    let own = equations.monomials_up_to(group, room)?;
                    for (k, axis) in axes.iter().enumerate() {
                        let half: Vec<Monomial> = axis.times(&own).collect();
                        monomials.extend(
                            axes[..=k]
                                .iter()
                                .flat_map(|other| other.times(&half))
                                .filter(|one| symmetry.keeps(one)),
                        );
                    }
                }
                Condition::Zero(g.clone(), equations.subtract_free(monomials.into_iter().collect(), g)?)
            } else {
                let mut grams = Grams::new();
                for (group, room) in homes {
                    grams.extend(equations.subtract_squares(symmetry.blocks(full(group, room)?), g)?);
                }
                Condition::Nonneg(g.clone(), grams)
            });
        }
        let mut with_multipliers = Vec::new();
        for (g, homes) in products(set, groups, *degree) {
            let mut grams = Grams::new();
            for group in homes {
                let basis = full(&groups.members[group], degree - g.degree())?;
                grams.extend(equations.subtract_squares(symmetry.blocks(basis), &g)?);
            }
            with_multipliers.push((g, grams));
        }
        (self.conditions, self.products) = (conditions, with_multipliers);

        let reachable: HashSet<Monomial> = equations.rows.keys().cloned().collect();
        let one = Numeric(vec![(Monomial::default(), 1.0)]);
        for (group, basis) in groups.members.iter().zip(basis::prune(candidates, &reachable)) {
            self.squares.extend(equations.subtract_squares(self.symmetry.blocks(basis.clone()), &one)?);
            self.groups.push((group.clone(), basis));
        }
        Ok(())
    }
}

/// One row i of a polynomial matrix M, with its indeterminate ξᵢ in ξᵀMξ. A single polynomial has one row, with ξ = 1.
struct Axis {
    xi: Monomial,
    /// The monomials of its diagonal entry.
    diagonal: Vec<Monomial>,
}

impl Axis {
    /// ξᵀMξ and the axes, for the normalised `entries` of a matrix of some `order`, or for one polynomial.
    fn all(entries: &Parts, order: Option<usize>) -> Checked<(Parts, Vec<Self>)> {
        let Some(order) = order else {
            return Ok((
                entries.clone(),
                vec![Self { xi: Monomial::default(), diagonal: entries.support.monomials.clone() }],
            ));
        };
        let ring = entries.support.ring;
        let xis: Vec<Monomial> = (ring.names().len()..).take(order).map(Monomial::indeterminate).collect();
        let form = entries.quadratic_form(&xis, ring.with_axes(order))?;
        let mut axes: Vec<Self> = xis.into_iter().map(|xi| Self { xi, diagonal: Vec::new() }).collect();
        for (row, entry) in entries.terms.iter().map(|term| term.at()).filter(|at| at.1 % (order + 1) == 0) {
            axes[entry / (order + 1)].diagonal.push(entries.support.monomials[row].clone());
        }
        Ok((form, axes))
    }

    fn times(&self, monomials: &[Monomial]) -> impl Iterator<Item = Monomial> {
        monomials.iter().map(|monomial| monomial.times(&self.xi))
    }
}
