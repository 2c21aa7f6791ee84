//! The dual reading: each unknown is an entry of y, and each constraint is a part of Z = C − Σ yᵢAᵢ.

use sdp_linalg::rounding::Sum;

use super::layout::{Layout, Slot};
use super::{Multipliers, Unknowns, Values};
use crate::Result;
use crate::conic::check::Cancellation;
use crate::conic::form::{Axes, Entries, Entry, Owner, StandardForm};
use crate::language::model::{Model, Set};

#[derive(Clone, Debug)]
pub(super) struct DualReading {
    /// For each block of unknowns that is not free, its first unknown and its slot.
    domains: Vec<(usize, Set, Slot)>,
    constraints: Vec<Slot>,
}

impl DualReading {
    /// The order of its Newton system.
    pub fn size(model: &Model) -> usize {
        model.unknowns + model.totals.equalities
    }

    /// The standard form, whose optimum is minus that of the model as a minimisation.
    pub fn compile(model: &Model) -> Result<(Self, Axes, Cancellation)> {
        super::ensure_rows(model.unknowns)?;
        let mut layout = Layout::default();
        let bounded = model.blocks.iter().filter(|(_, set)| !matches!(set, Set::Free(_)));
        let reading = Self {
            domains: bounded.map(|&(first, set)| (first, set, layout.place(set.as_slack()))).collect(),
            constraints: model
                .constraints
                .iter()
                .map(|constraint| layout.place(constraint.rows.entries.set.as_slack()))
                .collect(),
        };
        let mut rhs = vec![Sum::default(); model.unknowns];
        model.costs().for_each(|(unknown, cost)| rhs[unknown].add(-cost, cost.abs()));
        let rhs = rhs.into_iter().map(Sum::cleaned).collect();
        let form =
            StandardForm::assemble(&layout.cones, rhs, &(&reading, model), model.terms() + model.unknowns)?;

        let mut terms = Vec::new();
        for (constraint, slot) in model.constraints.iter().zip(&reading.constraints) {
            for &(element, magnitude) in &constraint.rows.cancelled {
                slot.fill(element, magnitude, |Entry { block, row, col, value }| {
                    terms.extend(form.pattern.index_of(block, row, col).map(|index| (index, value.abs())))
                });
            }
        }
        let cancellation = Cancellation::of(&form.cost, terms.into_iter());
        Ok((reading, Axes::given(form, layout.is_turned), cancellation))
    }

    pub fn recover(&self) -> Values {
        Values {
            unknowns: Unknowns::InY,
            domains: self
                .domains
                .iter()
                .map(|&(first, set, slot)| (first, set, Multipliers::InX(slot)))
                .collect(),
            multipliers: self.constraints.iter().copied().map(Multipliers::InX).collect(),
        }
    }
}

impl Entries for (&DualReading, &Model) {
    fn list(&self, mut sink: impl FnMut(Owner, Entry)) {
        let (reading, model) = self;
        for &(first, set, slot) in &reading.domains {
            (0..set.elements()).for_each(|element| {
                slot.fill(element, -1.0, |entry| sink(Owner::Row(first + element), entry))
            });
        }

        for (constraint, slot) in model.constraints.iter().zip(&reading.constraints) {
            for term in &constraint.rows.terms {
                let (owner, sign) = if term.unknown.is_constant() {
                    (Owner::Cost, 1.0)
                } else {
                    (Owner::Row(term.unknown.index()), -1.0)
                };
                slot.fill(term.element(), sign * term.value, |entry| sink(owner, entry));
            }
        }
    }
}
