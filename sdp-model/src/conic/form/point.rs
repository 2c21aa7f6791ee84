//! A primal-dual point.

use super::{Block, StandardForm};

/// A primal and dual point of a [`StandardForm`](super::StandardForm).
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub(crate) x: Vec<Block>,
    pub(crate) y: Vec<f64>,
    pub(crate) z: Vec<Block>,
    /// The low parts of the point, kept only in double-double precision.
    pub(crate) tail: Option<Box<Point>>,
}

impl Point {
    /// A point from X, the multipliers y, and the dual slack Z ≈ C − Σ yᵢAᵢ.
    pub fn new(x: Vec<Block>, y: Vec<f64>, z: Vec<Block>) -> Self {
        Self { x, y, z, tail: None }
    }

    /// Adds the low parts of a point in double-double precision.
    pub(crate) fn with_tail(self, tail: Option<Self>) -> Self {
        Self { tail: tail.map(Box::new), ..self }
    }

    /// Takes the point, and then its tail, through a map that is linear and rounds nothing.
    pub(crate) fn map_parts(mut self, map: impl Fn(Self) -> Self) -> Self {
        let tail = self.tail.take().map(|tail| map(*tail));
        map(self).with_tail(tail)
    }

    /// The doubles in its blocks.
    pub(crate) fn stored_size(&self) -> f64 {
        self.x
            .iter()
            .chain(&self.z)
            .map(|block| (block.numbers().nrows() * block.numbers().ncols()) as f64)
            .sum()
    }

    pub(crate) fn has_blocks_of(&self, form: &StandardForm) -> bool {
        let fits = |blocks: &[Block]| {
            blocks.len() == form.cones().len()
                && blocks.iter().zip(form.cones()).all(|(block, &cone)| block.fits(cone))
        };
        fits(&self.x) && fits(&self.z)
    }

    /// X, y and Z.
    pub(crate) fn into_parts(self) -> (Vec<Block>, Vec<f64>, Vec<Block>) {
        (self.x, self.y, self.z)
    }

    /// The blocks of the primal unknown.
    pub fn x(&self) -> &[Block] {
        &self.x
    }

    /// The multiplier of each row.
    pub fn y(&self) -> &[f64] {
        &self.y
    }

    /// The blocks of the dual slack.
    pub fn z(&self) -> &[Block] {
        &self.z
    }
}
