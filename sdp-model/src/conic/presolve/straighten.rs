//! From turned second-order blocks to the cones' own coordinates, which the methods take.
//!
//! p + q and p − q lose the digits of the smaller of the two. So this comes after all scaling, and the check sees p and q themselves.

use super::{Kind, Step};
use crate::conic::form::{Axes, Point, StandardForm};

/// Its source is the form of these axes.
#[derive(Debug)]
pub(crate) struct Straighten(pub Axes);

impl Step for Straighten {
    fn restore(&self, _: &StandardForm, mut point: Point, _: Kind) -> Point {
        self.0.turn(&mut point);
        point
    }

    fn forward(&self, _: &StandardForm, mut point: Point) -> Point {
        self.0.straighten(&mut point);
        point
    }
}
