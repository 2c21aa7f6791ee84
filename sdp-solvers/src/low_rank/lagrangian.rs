//! L(R) = ⟨C, R Rᵀ⟩ − yᵀc + σ/2 ‖c‖² on the manifold, where c = A(R Rᵀ) − b over the other rows.
//!
//! With the multipliers y − σ c and those of the manifold, the slack Z gives its gradient, 2 Z R.
//! Everything here is half the gradient and half the Hessian.

use sdp_linalg::sparse::SparseRows;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use super::manifold::Manifold;
use super::rows::{Rows, Symmetric, for_each_row};
use sdp_linalg::Threads;
use sdp_linalg::dense::product;
use sdp_linalg::simd::{axpy, dot};

pub(super) struct Lagrangian<'a> {
    pub form: &'a StandardForm,
    pub manifold: Manifold,
    /// The rows that the manifold leaves, and their matrix over only the positions that they use.
    pub others: Vec<usize>,
    matrix: SparseRows,
    watched: Vec<[u32; 2]>,
    /// Z, and a combination of the other rows.
    pub slack: Symmetric,
    combination: Symmetric,
    pub y: Vec<f64>,
    /// σ.
    pub penalty: f64,
    /// c, at the last R that was evaluated. The fields below belong to that R too.
    pub misses: Vec<f64>,
    /// The multipliers of all the rows.
    pub multipliers: Vec<f64>,
    normals: Vec<f64>,
    /// The manifold's multipliers, whose part of Z `slack` leaves out.
    shares: Vec<f64>,
    pub threads: Threads,
}

impl<'a> Lagrangian<'a> {
    pub fn new(
        form: &'a StandardForm,
        ends: &[[u32; 2]],
        order: usize,
        manifold: Manifold,
        threads: Threads,
    ) -> Self {
        let mut is_other = vec![true; form.rows()];
        manifold.rows().for_each(|row| is_other[row.0] = false);
        let others: Vec<usize> = (0..form.rows()).filter(|&i| is_other[i]).collect();
        let (mut places, mut watched) = (vec![None; ends.len()], Vec::new());
        for (index, _) in others.iter().flat_map(|&i| form.matrix().row(i).iter()) {
            places[index].get_or_insert_with(|| {
                watched.push(ends[index]);
                watched.len() as u32 - 1
            });
        }
        let mut matrix = SparseRows::new(watched.len());
        others.iter().for_each(|&i| {
            matrix.push(
                form.matrix()
                    .row(i)
                    .iter()
                    .filter_map(|(index, value)| Some((places[index]? as usize, value))),
            )
        });
        Self {
            form,
            slack: Symmetric::new(order, ends, |_| true),
            combination: Symmetric::new(order, &watched, |_| true),
            y: vec![0.0; others.len()],
            penalty: 1.0,
            misses: Vec::new(),
            multipliers: vec![0.0; form.rows()],
            normals: Vec::new(),
            shares: Vec::new(),
            manifold,
            others,
            matrix,
            watched,
            threads,
        }
    }

    /// A(U Vᵀ + V Uᵀ) / 2 over the other rows.
    fn constraints(&self, u: &Rows, v: &Rows) -> Vec<f64> {
        let (mut samples, is_square) = (vec![0.0; self.watched.len()], std::ptr::eq(u, v));
        let threads = self.threads.when(self.watched.len() * u.width > 50_000);
        let whole = (8 * self.watched.len() > (u.values.len() / u.width).pow(2))
            .then(|| product(u.transposed().transpose(), v.transposed(), threads));
        for_each_row(
            &mut samples,
            1,
            threads,
            #[inline(always)]
            |k, sample| {
                let [p, q] = self.watched[k].map(|i| i as usize);
                if let Some(whole) = &whole {
                    return sample[0] = whole[(p, q)] + if p == q { 0.0 } else { whole[(q, p)] };
                }
                let first = dot(u.row(p), v.row(q));
                sample[0] = if p == q {
                    first
                } else if is_square {
                    2.0 * first
                } else {
                    first + dot(u.row(q), v.row(p))
                };
            },
        );
        self.matrix.iter().map(|row| row.dot(&samples)).collect()
    }

    /// Moves to `factor`, writes Z R to `gradient`, and returns L.
    pub fn evaluate(&mut self, factor: &Rows, gradient: &mut Rows) -> f64 {
        self.misses = self.constraints(factor, factor);
        let (mut slack, mut value) = (self.form.cost().to_vec(), 0.0);
        for ((&i, miss), y) in self.others.iter().zip(&mut self.misses).zip(&self.y) {
            *miss -= self.form.rhs()[i];
            self.multipliers[i] = y - self.penalty * *miss;
            self.form.matrix().row(i).add_to(-self.multipliers[i], &mut slack);
            value += self.multipliers[i] * self.form.rhs()[i] - 0.5 * self.penalty * miss.powi(2);
        }
        self.slack.load(&slack);
        gradient.values.fill(0.0);
        self.slack.add_product(1.0, factor, gradient, self.threads);
        value += gradient.dot(factor);

        self.normals = self.manifold.spheres.normals(factor);
        self.shares = self.manifold.project(factor, &self.normals, gradient);
        self.manifold
            .rows()
            .zip(&self.shares)
            .for_each(|((i, sign), share)| self.multipliers[i] = sign * share);
        value
    }

    /// L at `factor`, which has this `gradient`, less L at `next`. L is quadratic in X, so no large terms need cancel.
    pub fn fall(&self, factor: &Rows, gradient: &Rows, next: &Rows) -> f64 {
        let (mut step, mut sum) = (next.clone(), next.zeros_like());
        step.add(-1.0, factor);
        self.slack_times(&step, &mut sum);
        let of_slack = 2.0 * gradient.dot(&step) + sum.dot(&step);
        sum.values.copy_from_slice(&next.values);
        sum.add(1.0, factor);
        let change = self.constraints(&step, &sum);
        -of_slack - 0.5 * self.penalty * dot(&change, &change)
    }

    /// The multipliers alone, where each row fixes one diagonal entry. It takes no memory of R's size.
    pub fn evaluate_multipliers(&mut self, factor: &Rows) {
        self.slack.load(self.form.cost());
        let products = self.slack.row_products(factor, self.threads);
        for &(i, sphere, _) in &self.manifold.spheres.members {
            let (row, sign, size) = self.manifold.spheres.rows[sphere as usize];
            self.multipliers[row] = sign * products[i as usize] / size;
        }
    }

    /// `out = Z · direction`.
    fn slack_times(&self, direction: &Rows, out: &mut Rows) {
        out.values.fill(0.0);
        self.manifold.subtract_multiples(&self.shares, direction, out);
        self.slack.add_product(1.0, direction, out, self.threads);
    }

    pub fn project(&self, factor: &Rows, direction: &mut Rows) {
        self.manifold.project(factor, &self.normals, direction);
    }

    /// The Hessian times a tangent `direction`.
    pub fn hessian_times(&mut self, factor: &Rows, direction: &Rows, out: &mut Rows) {
        self.slack_times(direction, out);
        if !self.others.is_empty() {
            let mut values = vec![0.0; self.watched.len()];
            self.matrix.add_transposed(1.0, &self.constraints(factor, direction), &mut values);
            self.combination.load(&values);
            self.combination.add_product(2.0 * self.penalty, factor, out, self.threads);
        }
        self.project(factor, out);
    }

    /// The exact line search: L is a quartic along a line. On the manifold, that is right to second order.
    pub fn best_step(&self, factor: &Rows, gradient: &Rows, direction: &Rows, scratch: &mut Rows) -> f64 {
        self.slack_times(direction, scratch);
        let (mut linear, square) =
            (self.constraints(factor, direction), self.constraints(direction, direction));
        let doubled = linear.clone();
        axpy(1.0, &doubled, &mut linear);
        let slope = [
            2.0 * gradient.dot(direction),
            2.0 * scratch.dot(direction) + self.penalty * dot(&linear, &linear),
            3.0 * self.penalty * dot(&linear, &square),
            2.0 * self.penalty * dot(&square, &square),
        ];
        // Along a ray there is no minimum, and R grows tenfold.
        let limit = self
            .manifold
            .spheres
            .longest_step(direction)
            .min(10.0 * (factor.dot(factor) / direction.dot(direction)).sqrt());
        least_of_quartic(slope, limit)
    }
}

/// The minimiser on (0, limit] of the quartic whose derivative has these coefficients and starts negative.
fn least_of_quartic(slope: [f64; 4], limit: f64) -> f64 {
    let slope_at = |t: f64| slope.iter().rev().fold(0.0, |total, c| total * t + c);
    let value_at =
        |t: f64| slope.iter().zip(1..).map(|(c, power)| c * t.powi(power) / f64::from(power)).sum::<f64>();
    // Between the roots of the second derivative the slope is monotone, so each stretch has at most one minimum.
    let root = (slope[2] * slope[2] - 3.0 * slope[3] * slope[1]).sqrt();
    let turns = [-root, root].map(|root| (root - slope[2]) / (3.0 * slope[3]));
    let ends: Vec<f64> = std::iter::once(0.0)
        .chain(turns.into_iter().filter(|&t| t > 0.0 && t < limit))
        .chain([limit])
        .collect();
    let minima = ends.windows(2).filter(|pair| slope_at(pair[0]) < 0.0).map(|pair| {
        let (mut low, mut high) = (pair[0], pair[1]);
        for _ in 0..100 {
            let middle = low.midpoint(high);
            if slope_at(middle) < 0.0 { low = middle } else { high = middle }
        }
        low
    });
    minima.min_by(|a, b| value_at(*a).total_cmp(&value_at(*b))).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_line_search_takes_the_lower_of_two_minima() {
        // The slopes are (t − 1)(t − 2)(t − 6) and (t − 1)(t − 5)(t − 6).
        assert!((super::least_of_quartic([-12.0, 20.0, -9.0, 1.0], 9.0) - 6.0).abs() < 1e-12);
        assert!((super::least_of_quartic([-30.0, 41.0, -12.0, 1.0], 9.0) - 1.0).abs() < 1e-12);
        assert!((super::least_of_quartic([-1.0, 0.0, 0.0, 0.0], 9.0) - 9.0).abs() < 1e-12);
    }
}
