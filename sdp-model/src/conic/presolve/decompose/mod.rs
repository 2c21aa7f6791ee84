//! Chordal decomposition, after Fukuda, Kojima, Murota and Nakata, *Exploiting sparsity in semidefinite programming via matrix completion*.
//!
//! A sparse block becomes one block for each clique. Each entry of the data goes to the first clique that holds it,
//! and new rows make each clique agree with its parent. X comes back as a completion, and Z as the sum of its parts.

mod merge;

pub use merge::{CliqueWork, newton_work};
use sdp_linalg::sparse::{CliqueTree, Ordering};

use super::{Applied, Kind, Step};
use crate::conic::form::{Block, Cone, Entries, Entry, Factor, Owner, Point, StandardForm};

#[derive(Debug)]
pub(crate) struct Decompose {
    /// For each block of the source, its first new block, and its tree unless it stays whole.
    blocks: Vec<(usize, Option<CliqueTree>)>,
    /// The source's rows, which come first.
    rows: usize,
    pub overlaps: Vec<Overlap>,
}

/// The rows that make a clique agree with its parent. They are an orthonormal basis of the lower triangle, column by column, over √2.
#[derive(Clone, Debug)]
pub struct Overlap {
    /// The first of them.
    pub row: usize,
    /// The block of the clique, whose first indices are the shared ones.
    pub child: usize,
    /// The block of its parent.
    pub parent: usize,
    /// Where those indices stand there.
    pub places: Vec<usize>,
}

impl Overlap {
    /// Each row, with its entry of the shared matrix.
    pub fn rows(&self) -> impl Iterator<Item = (usize, (usize, usize))> {
        let order = self.places.len();
        (self.row..).zip((0..order).flat_map(move |b| (b..order).map(move |a| (a, b))))
    }

    /// Lists their entries, given where each shared index stands in the clique and in its parent.
    pub fn list(&self, place: impl Fn(usize) -> [usize; 2], mut sink: impl FnMut(usize, Entry)) {
        for (row, (a, b)) in self.rows() {
            let value = if a == b { std::f64::consts::FRAC_1_SQRT_2 } else { 0.5 };
            sink(row, Entry::new(self.child, place(a)[0], place(b)[0], value));
            sink(row, Entry::new(self.parent, place(a)[1], place(b)[1], -value));
        }
    }
}

impl Decompose {
    /// With a `budget` of work for one step of the method, only where that pays. Without, wherever the pattern allows it.
    pub fn apply(source: &StandardForm, work: CliqueWork, budget: Option<f64>) -> Applied<Self> {
        let (loads, mut total) = (merge::loads(source), 0.0);
        let (mut cones, mut blocks) = (Vec::new(), Vec::new());
        for (block, &cone) in source.cones().iter().enumerate() {
            let found = tree_of(source, block, &loads[block], work, budget);
            let (first, (tree, own)) = (cones.len(), found.unzip());
            match &tree {
                Some(tree) => {
                    cones.extend(tree.cliques().iter().map(|clique| Cone::Psd(clique.indices.len())))
                }
                None => cones.push(cone),
            }
            total += own.unwrap_or(0.0);
            blocks.push((first, tree));
        }
        if cones.len() == source.cones().len() || budget.is_some_and(|budget| total > budget) {
            return Ok(None);
        }
        let (mut overlaps, mut end) = (Vec::new(), source.rows());
        for (first, tree) in blocks.iter().filter_map(|(first, tree)| Some((first, tree.as_ref()?))) {
            for (k, (parent, places)) in
                (0..tree.cliques().len()).filter_map(|k| Some((k, tree.in_parent(k)?)))
            {
                let row = end;
                end += places.len() * (places.len() + 1) / 2;
                overlaps.push(Overlap { row, child: first + k, parent: first + parent, places });
            }
        }
        let (step, overlaps) = (Self { blocks, rows: source.rows(), overlaps }, end - source.rows());
        sdp_linalg::memory::ensure_room(20.0 * overlaps as f64, || {
            format!("the {overlaps} rows that make the cliques of a decomposition agree")
        })?;
        let rhs = [&source.rhs[..], &vec![0.0; overlaps]].concat();
        let expected = source.nonzeros() + source.cost.len() + 2 * overlaps;
        Ok(Some((StandardForm::assemble(&cones, rhs, &(&step, source), expected)?, step)))
    }
}

/// A block's merged cliques with their work, unless it is to stay whole.
fn tree_of(
    form: &StandardForm,
    block: usize,
    loads: &[f64],
    work: CliqueWork,
    budget: Option<f64>,
) -> Option<(CliqueTree, f64)> {
    /// A smaller block never gains, and nor does one that is more than half full.
    const LEAST_ORDER: usize = 24;
    let (Cone::Psd(n), positions) =
        (form.cones()[block], &form.pattern.positions()[form.pattern.range(block)])
    else {
        return None;
    };
    let whole = work(n as f64, loads.iter().sum());
    let is_promising = n >= LEAST_ORDER && 4.0 * positions.len() as f64 <= (n as f64).powi(2);
    (is_promising || budget.is_none()).then_some(())?;
    // A step on the cliques costs several Cholesky factorisations of the pattern, so a dear factor rules them out early.
    let most = budget.map_or(f64::INFINITY, |budget| budget.min(whole) / 30.0);
    let fine = CliqueTree::new(positions, &Ordering::within(n, positions, most)?.sequence);
    let (merged, own) = merge::merged(&fine, loads, work);
    match (merged.cliques().len(), budget) {
        (1, None) => (fine.cliques().len() > 1).then_some((fine, own)),
        (2.., _) if own < whole || budget.is_none() => Some((merged, own)),
        _ => None,
    }
}

impl Entries for (&Decompose, &StandardForm) {
    fn list(&self, mut sink: impl FnMut(Owner, Entry)) {
        let (Decompose { blocks, overlaps, .. }, source) = *self;
        let moved = |entry: Entry| match &blocks[entry.block] {
            &(block, None) => Entry { block, ..entry },
            (first, Some(tree)) => {
                let k = tree.home(entry.row).max(tree.home(entry.col));
                Entry::new(first + k, tree.place(k, entry.row), tree.place(k, entry.col), entry.value)
            }
        };
        source.cost_entries().for_each(|entry| sink(Owner::Cost, moved(entry)));
        for i in 0..source.rows() {
            source.row_entries(i).for_each(|entry| sink(Owner::Row(i), moved(entry)));
        }

        for overlap in overlaps {
            overlap.list(|a| [a, overlap.places[a]], |row, entry| sink(Owner::Row(row), entry));
        }
    }
}

impl Step for Decompose {
    fn restore(&self, source: &StandardForm, Point { x, mut y, z, .. }: Point, _: Kind) -> Point {
        y.truncate(self.rows);
        let (mut x, mut z, mut whole) = (x.into_iter(), z.into_iter(), Point::new(Vec::new(), y, Vec::new()));
        for (block, (_, tree)) in self.blocks.iter().enumerate() {
            let Some(tree) = tree else {
                whole.x.extend(x.next());
                whole.z.extend(z.next());
                continue;
            };
            let parts = x.by_ref().take(tree.cliques().len()).map(Block::into_matrix).collect();
            whole.x.push(Block::Factor(Factor::from_rows(tree.order(), tree.complete(parts))));

            // Outside the pattern the cliques' parts of Z cancel, up to the dual residual. Dropping that shows in the check as a small
            // eigenvalue.
            let positions = &source.pattern.positions()[source.pattern.range(block)];
            let mut sum = vec![0.0; positions.len()];
            for (clique, part) in tree.cliques().iter().zip(&mut z) {
                part.for_each_lower(|a, b, value| {
                    let (i, j) = (clique.indices[a], clique.indices[b]);
                    if let Ok(index) =
                        positions.binary_search_by_key(&(i.min(j), i.max(j)), |at| (at.at().1, at.at().0))
                    {
                        sum[index] += value;
                    }
                });
            }
            whole.z.push(source.pattern.compact_block(block, &sum));
        }
        whole
    }

    fn forward(&self, _: &StandardForm, Point { x, y, z, .. }: Point) -> Point {
        let mut parts = Point::new(Vec::new(), y, Vec::new());
        for ((x, z), (_, tree)) in x.into_iter().zip(z).zip(&self.blocks) {
            let Some(tree) = tree else {
                parts.x.push(x);
                parts.z.push(z);
                continue;
            };
            let on = |at: &[usize]| faer::Mat::from_fn(at.len(), at.len(), |a, b| x.get(at[a], at[b]));
            parts.x.extend(tree.cliques().iter().map(|clique| Block::Matrix(on(&clique.indices))));
            parts.z.extend(tree.split(&|i, j| z.get(i, j)).into_iter().map(Block::Matrix));
        }
        parts
    }

    fn restore_residual(&self, residual: &mut Vec<f64>) {
        residual.truncate(self.rows);
    }
}
