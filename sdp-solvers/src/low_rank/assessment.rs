//! How far R and its multipliers are from an optimum, or from a ray.

use sdp_linalg::vector::{largest, magnitude};
use sdp_model::Iteration;
use sdp_model::internal::methods::*;

use super::Method;
use super::lagrangian::Lagrangian;
use super::spectrum::Spectrum;
use sdp_linalg::simd::dot;

impl Method<'_> {
    /// The errors of R and its multipliers. With them comes the slack's least eigenvalue, if it is negative.
    pub(super) fn assess(&mut self) -> (Iteration, f64) {
        let Lagrangian { form, manifold, others, misses, multipliers, slack, threads, .. } =
            &mut self.lagrangian;
        self.y.clone_from(multipliers);
        let mut residual = vec![0.0; form.rows()];
        others.iter().zip(&*misses).for_each(|(&i, miss)| residual[i] = -miss);
        let values = form.slack_on_pattern(&self.y);
        slack.load(&values);
        let complementarity = slack.inner_square(&self.factor, *threads);
        let dual = dot(form.rhs(), &self.y);
        let primal = dual + complementarity - dot(&self.y, &residual);

        let (leverage, trace) = (magnitude(&self.y, &residual), self.factor.dot(&self.factor));
        let small = 1e-3 * self.tolerance * (primal.abs() + dual.abs()).max(1e-3);
        let rate = (self.plain.gap(dual, dual, small) / small).min(1e3 / (1.0 + dual.abs())) * trace;
        let allowed = self.tolerance / rate.max(self.plain.measure(0.0, 0.0, &[], 1.0).dual_error);
        let least = match &mut self.shifted {
            Some(shifted) => shifted.least(&values, 0.25 * allowed, 2.0 * self.reached),
            None => {
                Spectrum { form, layout: &self.layout, values: &values, matrix: slack, threads: *threads }
                    .least(0.25 * allowed)
                    .min(0.0)
            }
        };
        // Where the manifold covers X, lowering its multipliers lifts every eigenvalue, at the cost of a gap.
        let lifts: Vec<(usize, f64)> =
            manifold.rows().zip(manifold.lifts()).map(|((i, sign), lift)| (i, sign * lift)).collect();
        let cost: f64 = lifts.iter().map(|&(i, lift)| lift * form.rhs()[i]).sum();
        // The check also compares the least eigenvalue with the slack's mean diagonal entry.
        let size = 1.0 + dot(&values, &form.pattern().identity()).abs() / self.layout.order() as f64;
        let after = |lift: f64| {
            let mut measures = self.plain.measure(primal, dual - lift * cost, &residual, -least - lift);
            measures.dual_error = measures.dual_error.max((-least - lift) / size);
            let doubt = largest([
                primal - dual + lift * cost,
                complementarity + lift * cost,
                leverage + (-least - lift) * trace,
            ]);
            measures.gap = self.plain.gap(primal, dual - lift * cost, doubt);
            measures
        };
        let lift = match () {
            () if !manifold.covers => 0.0,
            () if after(-least).worst_error() <= crate::MARGIN * self.tolerance => -least,
            () => crate::step::last_where(-least, |lift| after(lift).gap <= after(lift).dual_error),
        };
        lifts.into_iter().for_each(|(i, share)| self.y[i] -= lift * share);
        (after(lift), least)
    }

    pub(super) fn find_ray(&mut self, measures: &Iteration) -> bool {
        let form = self.plain.form();
        let [y_size, x_size] = [largest(self.y.iter().copied()), self.factor.dot(&self.factor)];
        let is_huge = y_size > 1e7 * largest(form.cost().iter().copied())
            || x_size > 1e7 * largest(form.rhs().iter().copied());
        if is_huge && measures.gap > self.tolerance {
            self.ray = self.plain.as_ray(self.point());
        }
        self.ray.is_some()
    }
}
