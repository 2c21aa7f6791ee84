//! Detects a stall: many iterations in which no measure of error has fallen.

use std::ops::ControlFlow;

use sdp_model::Halt;

pub(crate) struct Headway {
    /// Each measure's value when it last fell by a fifth.
    records: Vec<f64>,
    /// The iterations since any measure did.
    pub idle: usize,
    patience: usize,
    pub count: usize,
}

impl Headway {
    pub fn new(patience: usize) -> Self {
        Self { records: Vec::new(), idle: 0, patience, count: 0 }
    }

    /// Stalls once none of the `measures` has shrunk by a fifth for too long, or the run is endless.
    pub fn note(&mut self, measures: &[f64]) -> ControlFlow<Halt> {
        self.record(measures);
        crate::or_stall((self.idle < self.patience && self.count < 60 * self.patience).then_some(()))
    }

    /// Only counts the iteration, for a method whose patience varies.
    pub fn record(&mut self, measures: &[f64]) {
        self.records.resize(measures.len(), f64::INFINITY);
        (self.idle, self.count) = (self.idle + 1, self.count + 1);
        for (record, &measure) in self.records.iter_mut().zip(measures) {
            if measure < 0.8 * *record {
                (*record, self.idle) = (measure, 0);
            }
        }
    }

    /// Drops the records, since the problem has changed.
    pub fn forget(&mut self) {
        self.records.clear();
    }

    /// The last record of measure `k`.
    pub fn best(&self, k: usize) -> f64 {
        self.records.get(k).copied().unwrap_or(f64::INFINITY)
    }
}
