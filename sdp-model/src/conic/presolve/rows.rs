//! Dropping the rows that depend on others, and scaling the rest to unit norm.

use sdp_linalg::Threads;
use sdp_linalg::gram::{Effort, Reduction, RowBasis, reduce};

use super::{Applied, Kind, Step};
use crate::conic::form::{Point, StandardForm};

#[derive(Debug)]
pub(crate) struct Rows {
    basis: RowBasis,
    /// Multipliers under which the rows cancel and the right-hand side doesn't.
    contradiction: Option<Vec<f64>>,
}

impl Rows {
    pub fn apply(source: &StandardForm, effort: Effort, threads: Threads) -> Applied<Self> {
        Ok(Some(Self::after(source, Self::reduction(source, effort, threads)?)))
    }

    /// The same with no rounding: the rows that stay are only scaled, by powers of two.
    pub fn exactly(source: &StandardForm, effort: Effort, threads: Threads) -> Applied<Self> {
        Ok(Some(Self::after(
            source,
            Self::reduction(source, effort, threads)?.without_rounding(&source.rows, &source.rhs),
        )))
    }

    fn reduction(source: &StandardForm, effort: Effort, threads: Threads) -> sdp_linalg::Result<Reduction> {
        reduce(&source.rows, &source.rhs, &|j| source.pattern.isometry(j), effort, threads)
    }

    fn after(
        source: &StandardForm,
        Reduction { basis, rows, rhs, contradiction }: Reduction,
    ) -> (StandardForm, Self) {
        (source.with_rows(rows, rhs), Self { basis, contradiction })
    }
}

impl Step for Rows {
    fn restore(&self, _: &StandardForm, point: Point, _: Kind) -> Point {
        Point { y: self.basis.source_multipliers(&point.y), ..point }
    }

    fn restore_residual(&self, residual: &mut Vec<f64>) {
        self.basis.source_residual(residual);
    }

    fn evident_ray(&self, source: &StandardForm) -> Option<Point> {
        Some(Point { y: self.contradiction.clone()?, ..source.zero_point() })
    }
}
