//! Projections onto the span of a problem's rows.

use faer::Par;

use super::gram::Gram;
use crate::Result;
use crate::sparse::SparseRows;
use crate::standard::StandardForm;
use crate::vector::largest;

/// The factored Gram matrix of independent rows. Each method takes the form that it was made from.
#[derive(Debug)]
pub struct RowSpace {
    gram: Gram,
    norms: Vec<f64>,
}

impl RowSpace {
    /// Factors the Gram matrix.
    pub fn new(form: &StandardForm, par: Par) -> Result<Self> {
        let (norms, mut unit) = (form.row_norms(), SparseRows::new(form.cost.len()));
        for (row, norm) in form.rows.iter().zip(&norms) {
            unit.push(row.iter().map(|(j, value)| (j, value * form.pattern.isometry(j) / norm)));
        }
        Ok(Self { gram: Gram::new(&unit, par)?, norms })
    }

    fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        values.iter_mut().zip(&self.norms).for_each(|(value, norm)| *value /= norm);
        self.gram.solve(&mut values);
        values.iter_mut().zip(&self.norms).for_each(|(value, norm)| *value /= norm);
        values
    }

    /// The least matrix on the pattern whose inner products with the rows are `residual`.
    pub fn least_shift(&self, form: &StandardForm, residual: Vec<f64>) -> Vec<f64> {
        let mut shift = vec![0.0; form.cost.len()];
        form.rows.add_transposed(1.0, &self.solve(residual), &mut shift);
        shift
    }

    /// Removes from a matrix on the pattern the nearest combination of the rows, and returns its weights.
    pub fn remove_from(&self, form: &StandardForm, rest: &mut [f64]) -> Vec<f64> {
        let mut total = vec![0.0; form.rows()];
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            let weights = self.solve(form.inner_products(rest));
            form.rows.add_transposed(-1.0, &weights, rest);
            total.iter_mut().zip(weights).for_each(|(total, weight)| *total += weight);
        }
        total
    }

    /// The weights that combine the rows into a matrix on the pattern, if any do.
    pub fn weights_of(&self, form: &StandardForm, mut matrix: Vec<f64>) -> Option<Vec<f64>> {
        let size = largest(matrix.iter().copied());
        let weights = self.remove_from(form, &mut matrix);
        (largest(matrix) <= 1e-10 * size).then_some(weights)
    }
}
