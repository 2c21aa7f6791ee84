//! The Schur matrix of many small blocks, each of which couples only the few rows that touch it.

use sdp_linalg::Threads;
use sdp_linalg::simd::LANES;
use sdp_linalg::sparse::{Position, SparseRows};
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use super::batch::{Columns, Workspace};
use super::coupling::Coupling;
use super::plan::{BlockPlan, Task, parts_by_block};
use super::{Cyclic, Scaling};

/// A block with its own small Schur matrix, over the rows that touch it.
struct Local {
    plan: BlockPlan,
    tasks: Vec<Task>,
}

pub(crate) struct SparseSchur {
    /// The lower triangle, column by column, with the whole diagonal.
    pub positions: Vec<Position>,
    pub values: Vec<f64>,
    locals: Vec<Local>,
    /// The lower triangles of their matrices, and where each starts.
    shares: Vec<f64>,
    starts: Vec<usize>,
    /// The rows' entries at each index of the pattern.
    pub columns: SparseRows,
    /// The block and the pattern's index of each entry that is a block of its own.
    entries: Vec<(usize, usize)>,
    /// Where each of the `shares` goes, and then each product of those entries.
    slots: Vec<u32>,
    /// Each thread's scratch memory, with room for one batch of columns.
    workspaces: Vec<(Workspace<f64>, Vec<f64>)>,
    threads: Threads,
}

impl SparseSchur {
    pub fn new(form: &StandardForm, coupling: &Coupling, threads: Threads) -> Self {
        let (pattern, mut spot_of) = (form.pattern(), vec![None; form.cost().len()]);
        let (mut locals, mut entries) = (Vec::new(), Vec::new());
        for (block, mut parts) in parts_by_block(form, 0..form.rows()).into_iter().enumerate() {
            let cone = form.cones()[block];
            if cone.is_linear() {
                entries.extend(pattern.range(block).map(|index| (block, index)));
                continue;
            }
            parts.iter_mut().enumerate().for_each(|(k, part)| part.0 = k);
            let mut plan =
                BlockPlan::new::<f64>(cone, &parts, Cyclic::ALL, pattern.positions(), &mut spot_of);
            let runs = (0..parts.len()).step_by(LANES).map(|first| first..parts.len().min(first + LANES));
            locals.push(Local { tasks: plan.tasks(block, runs), plan });
        }

        let starts = coupling.starts();
        let (mut slots, mut next) = (vec![0; starts[starts.len() - 1]], starts.clone());
        let positions = coupling.positions(&mut |group, places| {
            for place in places {
                slots[next[group]] = place;
                next[group] += 1;
            }
        });
        let tasks = || locals.iter().flat_map(|local| local.tasks.iter().map(|task| (task, &local.plan)));
        let widest = locals.iter().map(|local| local.plan.columns.len()).max().unwrap_or(0);
        Self {
            values: vec![0.0; positions.len()],
            shares: vec![0.0; starts[locals.len()]],
            workspaces: (0..threads.count())
                .map(|_| (Workspace::new(tasks()), vec![0.0; LANES * widest]))
                .collect(),
            columns: form.matrix().transposed(),
            positions,
            starts,
            slots,
            locals,
            entries,
            threads,
        }
    }

    /// Computes the matrix for the `scaling` of each block that is not entrywise.
    pub fn assemble<'a>(&mut self, scaling: impl Fn(usize) -> Scaling<'a> + Sync) {
        let (run, starts) = (self.locals.len().div_ceil(16 * self.threads.count()).max(1), &self.starts);
        let mut rest = &mut self.shares[..];
        let jobs = self.locals.chunks(run).zip((0..).step_by(run)).map(|(locals, first)| {
            (locals, rest.split_off_mut(..starts[first + locals.len()] - starts[first]).unwrap_or_default())
        });
        self.threads.for_each_with(
            self.workspaces.iter_mut(),
            jobs,
            |(workspace, batch), (locals, mut shares)| {
                for (plan, task) in
                    locals.iter().flat_map(|local| local.tasks.iter().map(|task| (&local.plan, task)))
                {
                    let (stride, values) = (plan.columns.len(), &mut batch[..LANES * plan.columns.len()]);
                    values.fill(0.0);
                    workspace.run(task, plan, scaling(task.block), &mut Columns { values, stride });
                    for (column, piece) in batch.chunks(stride).zip(task.pieces.clone()) {
                        shares
                            .split_off_mut(..stride - piece)
                            .unwrap_or_default()
                            .copy_from_slice(&column[piece..]);
                    }
                }
            },
        );
        self.values.fill(0.0);
        self.shares.iter().zip(&self.slots).for_each(|(share, &slot)| self.values[slot as usize] += share);
    }

    /// Adds the other entries, each with the `weight` of its block and its index in the pattern.
    pub fn add_entries(&mut self, weight: impl Fn(usize, usize) -> f64) {
        let mut slots = self.slots[self.shares.len()..].iter();
        for &(block, index) in &self.entries {
            let (column, weight) = (self.columns.row(index).values, weight(block, index));
            for (k, own) in column.iter().enumerate() {
                column[k..]
                    .iter()
                    .zip(&mut slots)
                    .for_each(|(other, &slot)| self.values[slot as usize] += weight * own * other);
            }
        }
    }
}
