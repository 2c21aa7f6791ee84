//! The end of a run whose own errors only estimate those that the check will find.

use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Point, Status};

/// The share of its error that a method aims at after a rejection.
const TIGHTENING: f64 = 0.3;

pub(crate) struct Finish {
    /// The error to aim at.
    pub tolerance: f64,
    /// How many more rejections it goes on from.
    patience: usize,
    /// The answer, with its verdict, once there is one.
    pub outcome: Option<Outcome>,
}

impl Finish {
    pub fn new(tolerance: f64, patience: usize) -> Self {
        Self { tolerance, patience, outcome: None }
    }

    /// Whether to stop at a point that seems done. The check also sees the rows that presolve removed, and the point's size.
    pub fn accepts(&mut self, problem: &Canonical, point: Point, monitor: &Monitor<'_>) -> bool {
        let mut outcome = Outcome::new(point, Halt::Finished);
        let is_rejected = monitor.check(problem, &mut outcome).is_ok_and(|status| status != Status::Optimal);
        self.outcome = (!is_rejected || self.patience == 0).then_some(outcome);
        (self.tolerance, self.patience) = (TIGHTENING * self.tolerance, self.patience.saturating_sub(1));
        self.outcome.is_some()
    }
}
