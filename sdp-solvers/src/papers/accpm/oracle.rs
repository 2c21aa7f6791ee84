//! The least eigenpairs of C − Aᵀy, over all the blocks.

use std::collections::BTreeSet;

use faer::Mat;
use sdp_linalg::dense::eigenpairs;
use sdp_linalg::sort;

use super::eigenvalue::Reduction;
use sdp_linalg::Threads;
use sdp_linalg::lanczos::BlockLanczos;
use sdp_linalg::sparse::BlockPattern;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

/// Up to this order, a dense decomposition is quicker than Lanczos.
const DENSE_ORDER: usize = 200;

/// The eigenvectors of the least eigenvalues.
pub(super) struct Cluster {
    /// The least eigenvalue, less its residual.
    pub floor: f64,
    /// Qᵀ for each block that has any of them, with its first index if it is taken whole. The spare direction is a row of zeros.
    pub bases: Vec<(Mat<f64>, Option<usize>)>,
}

pub(super) struct Oracle<'a> {
    form: &'a StandardForm,
    /// Those of the reduction.
    starts: Vec<usize>,
    has_spare: bool,
    /// The pattern of each semidefinite block and, for a large one, its last eigenvectors as a start for Lanczos.
    blocks: Vec<Option<(BlockPattern<'a>, Option<BlockLanczos>)>>,
    count: usize,
    threads: Threads,
}

impl<'a> Oracle<'a> {
    /// It will return up to `count` eigenpairs.
    pub fn new(reduction: &Reduction<'a>, count: usize, threads: Threads) -> Self {
        Self::with(reduction, count, DENSE_ORDER, threads)
    }

    /// One that always decomposes in full, and so sees every tie.
    pub fn dense(reduction: &Reduction<'a>, count: usize) -> Self {
        Self::with(reduction, count, usize::MAX, Threads::ONE)
    }

    fn with(reduction: &Reduction<'a>, count: usize, dense_order: usize, threads: Threads) -> Self {
        let pattern = reduction.form.pattern();
        let blocks = reduction.form.cones().iter().enumerate().map(|(block, cone)| {
            let n = cone.order();
            let lanczos = || (n > dense_order).then(|| BlockLanczos::new(n, count));
            cone.is_matrix()
                .then(|| (BlockPattern::new(n, &pattern.positions()[pattern.range(block)]), lanczos()))
        });
        let (form, starts, has_spare) = (reduction.form, reduction.starts.clone(), reduction.has_spare());
        Self { form, starts, has_spare, blocks: blocks.collect(), count, threads }
    }

    /// The least eigenvalue comes within about `accuracy`. A block with no more indices than a cut may have is taken whole. Its cut is
    /// then the same at every y, so those that are `known` to the set are left out.
    pub fn cluster(&mut self, y: &[f64], accuracy: f64, known: &BTreeSet<usize>) -> Option<Cluster> {
        let (floor, mut pairs) = self.least_pairs(y, accuracy)?;
        let is_whole = |pair: &Pair| pair.vector.len() <= self.count;
        pairs.retain(|pair| !is_whole(pair) || (pair.rank == 1 && !known.contains(&pair.start)));
        // The k-th vector of a block adds k packed entries to its cut.
        let mut room = (self.count * (self.count + 3) / 2) as isize;
        pairs.retain(|pair| {
            let order = pair.vector.len().max(1);
            room -= if is_whole(pair) { order * (order + 1) / 2 } else { pair.rank } as isize;
            room >= 0
        });
        sort::by_key(&mut pairs, |pair| pair.start);
        let cut_of = |pairs: &[Pair]| match &pairs[0] {
            pair @ Pair { start, vector, .. } if is_whole(pair) => {
                let units = |k: usize, i: usize| f64::from(i == start + k);
                (Mat::from_fn(vector.len().max(1), self.starts[self.blocks.len()], units), Some(*start))
            }
            _ => (self.basis_of(pairs), None),
        };
        Some(Cluster { floor, bases: pairs.chunk_by(|a, b| a.start == b.start).map(cut_of).collect() })
    }

    /// λmin, and Qᵀ for the eigenvalues that lie within `tie(λmin)` of it.
    pub fn eigenspace(&mut self, y: &[f64], tie: impl Fn(f64) -> f64) -> Option<(f64, Mat<f64>)> {
        let (least, pairs) = self.least_pairs(y, 0.0)?;
        let most = least + tie(least);
        let multiplicity = pairs.partition_point(|pair| pair.value <= most).clamp(1, self.count);
        Some((least, self.basis_of(&pairs[..multiplicity])))
    }

    fn basis_of(&self, pairs: &[Pair]) -> Mat<f64> {
        let mut transposed = Mat::zeros(pairs.len(), self.starts[self.blocks.len()]);
        for (k, pair) in pairs.iter().enumerate() {
            pair.vector.iter().enumerate().for_each(|(i, &value)| transposed[(k, pair.start + i)] = value);
        }
        transposed
    }

    /// A floor under the eigenvalues, and the least pairs of each block, ascending.
    fn least_pairs(&mut self, y: &[f64], accuracy: f64) -> Option<(f64, Vec<Pair>)> {
        let (form, starts) = (self.form, &self.starts);
        let slack = form.slack_on_pattern(y);
        let mut pairs: Vec<Pair> = Vec::new();
        pairs.extend(self.has_spare.then(|| Pair {
            value: 0.0,
            rank: 1,
            start: starts[self.blocks.len()],
            vector: Vec::new(),
        }));
        let mut floor = f64::INFINITY;
        for (block, state) in self.blocks.iter_mut().enumerate() {
            let values = &slack[form.pattern().range(block)];
            let Some((pattern, lanczos)) = state else {
                pairs.extend(values.iter().enumerate().map(|(i, &value)| Pair {
                    value,
                    rank: 1,
                    start: starts[block] + i,
                    vector: vec![1.0],
                }));
                continue;
            };
            let (least, vectors) = if let Some(lanczos) = lanczos {
                let ritz = lanczos.least(pattern, values, accuracy, self.threads)?;
                floor = floor.min(ritz.values[0] - ritz.residual);
                (ritz.values, ritz.vectors)
            } else {
                let n = form.cones()[block].order();
                let mut dense = Mat::zeros(n, n);
                pattern.scatter_lower(&mut dense, |index| values[index]);
                eigenpairs(dense.as_ref())?
            };
            let wanted = least.into_iter().take(self.count).enumerate();
            pairs.extend(wanted.map(|(k, value)| Pair {
                value,
                rank: k + 1,
                start: starts[block],
                vector: vectors.col_as_slice(k).to_vec(),
            }));
        }
        sort::by(&mut pairs, |a, b| a.value.total_cmp(&b.value));
        Some((floor.min(pairs.first()?.value), pairs))
    }
}

struct Pair {
    value: f64,
    /// Its place within its block, from 1.
    rank: usize,
    /// Where its vector starts among all the blocks.
    start: usize,
    vector: Vec<f64>,
}
