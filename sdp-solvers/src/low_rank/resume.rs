//! Starting from an earlier solution.

use sdp_linalg::simd::dot;
use sdp_model::{Block, Result};

use super::Method;
use super::rows::Rows;

/// A column whose length is below this share of the longest is the earlier solver's noise.
const NOISE: f64 = 1e-3;

/// Zeros are replaced by this share of a typical entry, since a zero has no gradient and could never grow.
const NUDGE: f64 = 1e-3;

impl Method<'_> {
    pub(super) fn resume(&mut self, x: &[Block], y: Vec<f64>) -> Result<()> {
        let mut columns: Vec<Vec<f64>> = Vec::new();
        for (block, x) in x.iter().enumerate() {
            let factor = x.to_factor()?;
            columns.resize(columns.len().max(factor.rank()), vec![0.0; self.layout.order()]);
            for (k, i) in self.layout.rows_of(block).enumerate() {
                columns.iter_mut().zip(factor.row(k)).for_each(|(column, value)| column[i] = *value);
            }
        }
        let longest = columns.iter().map(|column| dot(column, column).sqrt()).fold(0.0, f64::max);
        columns.retain(|column| dot(column, column).sqrt() > NOISE * longest);
        if columns.is_empty() {
            return Ok(());
        }
        let noise = NUDGE * longest / (self.layout.order() as f64).sqrt();
        columns[0].iter_mut().filter(|value| **value == 0.0).for_each(|value| *value = noise);
        (self.factor, self.rank) = (Rows::zeros(self.layout.order(), self.factor.width), 0);
        self.add_columns(columns.len(), &columns, 1.0)?;
        self.most_rank = self.most_rank.max(self.rank);
        self.lagrangian.y.iter_mut().zip(&self.lagrangian.others).for_each(|(own, &i)| *own = y[i]);
        self.target *= 1e-2;
        Ok(())
    }
}
