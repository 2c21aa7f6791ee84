//! The structure of a sparse triangular factor, as *supernodes*: runs of columns with the same rows, each held as one dense panel.

use std::ops::Range;

use faer::Side;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};

use super::cholesky::reordered;
use super::ordering::has_time_to_analyse;
use super::{Ordering, Position, counts_to_starts};
use crate::memory::has_room;

/// Up to each width, the share of zeros that merging supernodes may bring. It is less than faer's, since each factor serves many solves.
const ZEROS: [(usize, f64); 4] = [(4, 0.5), (16, 0.3), (48, 0.1), (usize::MAX, 0.05)];

/// Where a supernode starts among the columns, in `rows`, and in the factor's values. It ends where the next one starts.
#[derive(Clone, Copy, Default)]
struct Start {
    column: usize,
    row: usize,
    value: usize,
}

pub(super) struct Supernodes {
    starts: Vec<Start>,
    rows: Vec<u32>,
    /// For each supernode in turn, the earlier ones that update it, and where its list starts.
    updates: Vec<Update>,
    update_starts: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Update {
    pub source: u32,
    /// The source's rows from `first` on take part, and `count` of them are columns of the target.
    pub first: u32,
    pub count: u32,
}

pub(super) struct Supernode<'a> {
    pub columns: Range<usize>,
    /// Its own columns, and then the rows below them.
    pub rows: &'a [u32],
    /// Its panel among the factor's values, column by column.
    pub values: Range<usize>,
}

impl Supernodes {
    /// `None` if there is no memory or no time for the analysis.
    pub fn new(ordering: &Ordering, positions: &[Position]) -> Option<Self> {
        has_room(6.0 * positions.len() as f64).then_some(())?;
        has_time_to_analyse(positions.len()).then_some(())?;
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
            supernodal_params: SymbolicSupernodalParams { relax: Some(&ZEROS) },
            ..Default::default()
        };
        let upper = reordered(&ordering.places, positions, Side::Upper).0;
        let symbolic =
            factorize_symbolic_cholesky(upper.symbolic(), Side::Upper, SymmetricOrdering::Identity, params)
                .ok()?;
        let SymbolicCholeskyRaw::Supernodal(symbolic) = symbolic.raw() else { return None };

        let (mut starts, mut rows) = (vec![Start::default()], Vec::new());
        for (s, &end) in symbolic.supernode_end().iter().enumerate() {
            let Start { column, row, value } = starts[s];
            rows.extend(
                (column..end).chain(symbolic.supernode(s).pattern().iter().copied()).map(|i| i as u32),
            );
            starts.push(Start {
                column: end,
                row: rows.len(),
                value: value + (end - column) * (rows.len() - row),
            });
        }
        let mut own = Self { update_starts: vec![0; starts.len()], starts, rows, updates: Vec::new() };
        own.list_updates();
        Some(own)
    }

    fn list_updates(&mut self) {
        let (mut owners, mut edges) = (Vec::new(), Vec::new());
        self.iter().zip(0_u32..).for_each(|(node, s)| owners.resize(node.columns.end, s));
        for (Supernode { columns, rows, .. }, source) in self.iter().zip(0..) {
            let mut first = columns.len() as u32;
            for run in rows[columns.len()..].chunk_by(|&a, &b| owners[a as usize] == owners[b as usize]) {
                edges.push((
                    owners[run[0] as usize] as usize,
                    Update { source, first, count: run.len() as u32 },
                ));
                first += run.len() as u32;
            }
        }
        edges.iter().for_each(|edge| self.update_starts[edge.0] += 1);
        counts_to_starts(&mut self.update_starts);
        let mut next = self.update_starts.clone();
        self.updates = vec![Update::default(); edges.len()];
        for (target, update) in edges {
            self.updates[next[target]] = update;
            next[target] += 1;
        }
    }

    /// The number of values in all panels.
    pub fn entries(&self) -> usize {
        self.starts[self.starts.len() - 1].value
    }

    #[inline(always)]
    pub fn get(&self, s: usize) -> Supernode<'_> {
        let (start, end) = (self.starts[s], self.starts[s + 1]);
        Supernode {
            columns: start.column..end.column,
            rows: &self.rows[start.row..end.row],
            values: start.value..end.value,
        }
    }

    #[inline(always)]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Supernode<'_>> {
        (0..self.starts.len() - 1).map(|s| self.get(s))
    }

    #[inline(always)]
    pub fn updates(&self, s: usize) -> &[Update] {
        &self.updates[self.update_starts[s]..self.update_starts[s + 1]]
    }
}
