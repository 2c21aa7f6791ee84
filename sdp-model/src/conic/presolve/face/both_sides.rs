//! Facial reduction of the user's side, and then of the other side of what is left.
//!
//! The first keeps the user's feasible set, and may close a duality gap. The second keeps only the dual points that are exactly
//! feasible. Without it, one that is feasible to 1e-20 can certify a wrong value, as for moment problems on a half line.

use super::Face;
use super::search::Zeros;
use crate::Result;
use crate::conic::check::{Goal, Reading};
use crate::conic::form::StandardForm;
use crate::conic::presolve::Chain;

pub(crate) struct Faces {
    /// From the form to the problem on its faces.
    pub chain: Chain,
    /// The sides that are reduced, and how many diagonal entries they lose.
    pub sides: Vec<Reading>,
    pub removed: usize,
    /// The form's indices at which X must vanish, and Z, even where it is too large to reduce.
    pub forced_zeros: [Vec<usize>; 2],
}

impl Faces {
    pub fn of(form: &StandardForm, goal: Goal) -> Result<Self> {
        let mut faces =
            Self { chain: Chain::new(form), sides: Vec::new(), removed: 0, forced_zeros: Default::default() };
        let own = Zeros::of(form, goal.reading);
        faces.forced_zeros[goal.reading as usize] = own.indices().collect();
        let is_whole = own.proofs.is_empty();
        let face = Face::of(form, own, goal)?;

        // With no objective, the other side has no value to certify.
        let has_objective = form.has_objective_on(goal.reading);
        let rest = face.as_ref().map_or(form, |(rest, _)| rest);
        let other =
            (has_objective && (is_whole || face.is_some())).then(|| Zeros::of(rest, goal.reading.other()));
        // Zeros on the diagonal alone can't make the value jump.
        let is_off_diagonal = |index: usize| rest.pattern.positions()[index].multiplicity() > 1.0;
        let other = other.filter(|zeros| zeros.indices().any(is_off_diagonal));
        let mut other_face = None;
        if let Some(zeros) = other {
            let in_form = |index: usize| match &face {
                Some((_, face)) => face.index_in(form, zeros.place(index)),
                None => Some(index),
            };
            faces.forced_zeros[zeros.side as usize] = zeros.indices().filter_map(in_form).collect();
            other_face = Face::of(rest, zeros, goal)?;
        }

        for (reduced, face) in [face, other_face].into_iter().flatten() {
            faces.sides.push(face.zeros.side);
            faces.removed += face.zeros.removed();
            faces.chain = faces.chain.with(reduced, std::sync::Arc::new(face));
        }
        Ok(faces)
    }
}
