//! The dual point, and Newton's method for t bᵀy + ln det S + Σ ln(U² − yᵢ²), where t = 1 / μ.
//!
//! The box |yᵢ| ≤ U makes sure that a central path exists, even where the dual's level sets are unbounded.

use sdp_model::internal::methods::*;
use sdp_model::{Block, Result, StandardForm};

use super::slack::Slack;
use crate::schur::OuterRows;
use crate::schur::Schur;
use sdp_linalg::Threads;
use sdp_linalg::dense::{Cholesky, REGULARIZATIONS, solve_lower, solve_lower_transposed};
use sdp_linalg::simd::{axpy, dot};

pub(crate) struct Barrier<'a> {
    pub form: &'a StandardForm,
    /// b, whose last entry may be a penalty that changes.
    pub rhs: Vec<f64>,
    pub y: Vec<f64>,
    /// U, the half-width of the box.
    pub radius: f64,
    /// How many entries of y the box bounds.
    boxed: usize,
    /// The logarithmic terms of the barrier at y.
    value: f64,
    /// g, which is minus the gradient of those terms.
    pub gradient: Vec<f64>,
    slack: Slack<'a>,
    /// The dense rows of low rank. Their entries of g and M come from solves, since they would cancel in an explicit inverse.
    outer_rows: Vec<OuterRows>,
    schur: Schur,
    cholesky: Cholesky,
    samples: Vec<f64>,
    threads: Threads,
}

impl<'a> Barrier<'a> {
    pub fn new(
        form: &'a StandardForm,
        y: Vec<f64>,
        boxed: usize,
        radius: f64,
        threads: Threads,
    ) -> Result<Self> {
        let (m, slack) = (form.rows(), Slack::new(form, threads)?);
        let schur = Schur::without(form, &|block| slack.is_swept(block), threads)?;
        let (cholesky, samples) = (Cholesky::new(m), vec![0.0; form.cost().len()]);
        Ok(Self {
            form,
            rhs: form.rhs().to_vec(),
            y,
            radius,
            boxed,
            value: 0.0,
            gradient: vec![0.0; m],
            slack,
            outer_rows: OuterRows::of_blocks::<f64>(form),
            schur,
            cholesky,
            samples,
            threads,
        })
    }

    /// Roughly the operations of a corrector, and those of a whole inverse.
    pub fn costs(&self) -> (f64, f64) {
        self.slack.costs
    }

    pub fn objective(&self) -> f64 {
        dot(&self.rhs, &self.y)
    }

    /// Factors the slack at `y`, and returns the barrier there, if y is interior.
    fn evaluate(&mut self, y: &[f64]) -> Option<f64> {
        let of_box: f64 = y[..self.boxed].iter().map(|y| (1.0 - (y / self.radius).powi(2)).ln()).sum();
        of_box.is_finite().then_some(())?;
        Some(self.slack.factor(&self.form.slack_on_pattern(y))? + of_box)
    }

    /// Factors the slack at y again, after it was used for other points.
    pub fn refactor(&mut self) -> Option<()> {
        self.value = self.evaluate(&self.y.clone())?;
        Some(())
    }

    /// The box's share of g, and of the diagonal of M.
    pub fn box_terms(&self, i: usize) -> (f64, f64) {
        let (above, below) = (1.0 / (self.radius - self.y[i]), 1.0 / (self.radius + self.y[i]));
        if i < self.boxed { (above - below, above * above + below * below) } else { (0.0, 0.0) }
    }

    pub fn update_gradient(&mut self, with_inverse: bool) {
        self.slack.invert(with_inverse, &mut self.samples);
        self.gradient = self.form.matrix().iter().map(|row| row.dot(&self.samples)).collect();
        for (block, outer) in self.outer_rows.iter().enumerate() {
            outer.rows().for_each(|row| self.gradient[row] = 0.0);
            outer
                .products
                .iter()
                .for_each(|(row, u, v)| self.gradient[*row] += dot(v, &self.slack.solve(block, u)));
        }
        (0..self.y.len()).for_each(|i| self.gradient[i] += self.box_terms(i).0);
    }

    /// Each outer row, with its column of M.
    fn outer_columns(&mut self) -> Vec<(usize, Vec<f64>)> {
        let (pattern, mut columns) = (self.form.pattern(), Vec::new());
        for (block, outer) in self.outer_rows.iter().enumerate() {
            for products in outer.products.chunk_by(|a, b| a.0 == b.0) {
                let mut column = vec![0.0; self.y.len()];
                for (_, u, v) in products {
                    let (left, right) = (self.slack.solve(block, u), self.slack.solve(block, v));
                    let entry = |&(index, value): &(usize, f64)| {
                        let position = pattern.positions()[index];
                        let (p, q) = position.at();
                        0.5 * position.multiplicity() * value * (left[p] * right[q] + left[q] * right[p])
                    };
                    for (sum, row) in column.iter_mut().zip(self.form.matrix().iter()) {
                        *sum += row.within(pattern.range(block)).iter().map(|pair| entry(&pair)).sum::<f64>();
                    }
                }
                columns.push((products[0].0, column));
            }
        }
        columns
    }

    /// Computes g, and factors Mᵢⱼ = ⟨Aᵢ, S⁻¹ Aⱼ S⁻¹⟩.
    pub fn linearize(&mut self) -> Option<()> {
        self.update_gradient(true);
        let (outer_columns, swept) = (self.outer_columns(), self.slack.swept());
        REGULARIZATIONS.into_iter().find_map(|regularization| {
            self.schur.assemble(|block| self.slack.scaling(block), self.threads);
            swept.iter().for_each(|(rows, share)| self.schur.add_among(rows, share));
            outer_columns.iter().for_each(|(row, column)| self.schur.replace(*row, column));
            for place in 0..self.y.len() {
                let diagonal =
                    self.schur.lower()[(place, place)].abs() + self.box_terms(self.schur.order()[place]).1;
                self.schur.lower_mut()[(place, place)] = (1.0 + regularization) * diagonal;
            }
            self.cholesky.factor_in_time(self.schur.lower_mut(), self.threads).then_some(())
        })
    }

    /// M⁻¹ times `values`.
    pub fn solve(&self, values: &[f64]) -> Vec<f64> {
        let mut permuted: Vec<f64> = self.schur.order().iter().map(|&i| values[i]).collect();
        solve_lower(self.schur.lower(), &mut permuted);
        solve_lower_transposed(self.schur.lower(), &mut permuted);
        let mut solution = vec![0.0; values.len()];
        self.schur.order().iter().zip(permuted).for_each(|(&i, value)| solution[i] = value);
        solution
    }

    /// t b − g.
    pub fn ascent(&self, t: f64) -> Vec<f64> {
        self.rhs.iter().zip(&self.gradient).map(|(b, g)| t * b - g).collect()
    }

    /// Backtracks from `step` along `direction` to a sufficient gain. Returns the step taken.
    pub fn advance(&mut self, t: f64, direction: &[f64], mut step: f64) -> Option<f64> {
        let (slope, linear) = (dot(&self.ascent(t), direction), t * dot(&self.rhs, direction));
        let mut met_boundary = false;
        for _ in 0..40 {
            let mut y = self.y.clone();
            axpy(step, direction, &mut y);
            match self.evaluate(&y) {
                None => (step, met_boundary) = (0.5 * step, true),
                // This point may be just inside the boundary, where the barrier has not risen yet.
                Some(_) if met_boundary => (step, met_boundary) = (0.8 * step, false),
                Some(value) if step * linear + value - self.value >= 0.1 * step * slope - 1e-6 => {
                    (self.y, self.value) = (y, value);
                    return Some(step);
                }
                Some(_) => step *= 0.6,
            }
        }
        self.refactor();
        None
    }

    /// Whether the X of a Newton direction is positive definite, which is so if S + AᵀΔy is.
    pub fn yields_primal(&mut self, direction: &[f64]) -> bool {
        let mut values = self.form.slack_on_pattern(&self.y);
        self.form.matrix().add_transposed(1.0, direction, &mut values);
        self.slack.factor(&values).is_some()
    }

    /// X = S⁻¹ (S + AᵀΔy) S⁻¹ / t, for the slack at `y` and a Δy that is the sum of `parts`.
    pub fn primal(&mut self, y: &[f64], parts: &[Vec<f64>], t: f64) -> Option<Vec<Block>> {
        let change = |part: &Vec<f64>| {
            let mut values = vec![0.0; self.samples.len()];
            self.form.matrix().add_transposed(1.0, part, &mut values);
            values
        };
        let changes: Vec<Vec<f64>> = parts.iter().map(change).collect();
        let mut x = self.slack.sandwich(&self.form.slack_on_pattern(y), &changes)?;
        x.iter_mut().for_each(|block| block.scale(1.0 / t));
        Some(x)
    }
}
