//! The chordal start, as in SE-Sync, for a product of Stiefel manifolds: pin one frame, and carry it to the others by one solve with
//! the connection Laplacian. From a random start, a large grid spends most of its steps on untwisting vortices.

use std::collections::BTreeMap;

use sdp_linalg::vector::{largest, norm};
use sdp_model::internal::methods::*;

use super::Method;
use super::rows::Rows;

/// The weight of the frames that are not pinned. It counts only where the pinned one doesn't reach.
const LOOSE: f64 = 1e-100;

impl Method<'_> {
    /// Moves R to that start, if all its rows are in frames, the slack has a factor, and the objective falls.
    pub(super) fn try_the_chordal_start(&mut self) -> Option<()> {
        let (groups, order) = (self.lagrangian.manifold.frames().collect::<Vec<_>>(), self.layout.order());
        let is_covered = groups.iter().map(|group| group.len()).sum::<usize>() == order;
        (is_covered && self.lagrangian.others.is_empty() && self.shifted.is_some()).then_some(())?;
        let laplacian = self.laplacian(&groups);
        let (shifted, least) = (self.shifted.as_mut()?, 1e-9 * largest(laplacian.iter().copied()));
        shifted.factor(&laplacian, least)?;

        let mut start = Rows::zeros(order, self.factor.width);
        start.add(LOOSE, &self.factor);
        groups.first()?.iter().for_each(|&i| start.row_mut(i).copy_from_slice(self.factor.row(i)));
        shifted.solve(&mut start);
        shifted.forget();
        for group in &groups {
            let size = largest(group.iter().map(|&i| norm(start.row(i))));
            group.iter().for_each(|&i| start.row_mut(i).iter_mut().for_each(|value| *value /= size));
        }
        self.lagrangian.manifold.retract(&mut start, self.lagrangian.threads).then_some(())?;
        let mut gradient = start.zeros_like();
        let [after, before] =
            [&start, &self.factor].map(|factor| self.lagrangian.evaluate(factor, &mut gradient));
        if after < before {
            self.factor = start;
            self.lagrangian.evaluate(&self.factor, &mut gradient);
        }
        Some(())
    }

    /// C between the `groups`, and on the diagonal the sum of the norms of those blocks, for rows of R of unit length.
    fn laplacian(&self, groups: &[&[usize]]) -> Vec<f64> {
        let (ends, mut values) = (self.layout.ends(self.plain.form()), self.plain.form().cost().to_vec());
        let lengths: Vec<f64> = (0..self.layout.order()).map(|i| norm(self.factor.row(i))).collect();
        let (mut group_of, mut degrees, mut squares) =
            (vec![0; lengths.len()], vec![0.0; groups.len()], BTreeMap::new());
        groups.iter().enumerate().for_each(|(k, group)| group.iter().for_each(|&i| group_of[i] = k));
        for (ends, value) in ends.iter().zip(&mut values) {
            let [p, q] = ends.map(|i| i as usize);
            let pair = (group_of[p].min(group_of[q]), group_of[p].max(group_of[q]));
            if pair.0 == pair.1 {
                *value = 0.0;
            } else {
                *squares.entry(pair).or_insert(0.0) += (lengths[p] * *value * lengths[q]).powi(2);
            }
        }
        for ((first, second), square) in squares {
            [first, second].into_iter().for_each(|k| degrees[k] += (square / groups[k].len() as f64).sqrt());
        }
        for (&[p, _], value) in ends.iter().zip(&mut values).filter(|([p, q], _)| p == q) {
            *value = degrees[group_of[p as usize]] / lengths[p as usize].powi(2);
        }
        values
    }
}
