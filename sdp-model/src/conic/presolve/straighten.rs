//! From turned second-order blocks to the cones' own coordinates, which the methods take.
//!
//! The sum and the difference of p and q lose the digits of the smaller. So it is the last change of coordinates on the
//! way to a method, and the check sees p and q themselves.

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
