//! The dual slack S, factored block by block: sparse where that is cheaper.

use faer::{Mat, MatMut};
use sdp_linalg::dense::divide_upper;
use sdp_linalg::sparse::{SelectedInverse, Sides, SparseCholesky, SparseColumns};
use sdp_model::internal::methods::*;
use sdp_model::{Block, Factor, Result, StandardForm};

use super::costs::Costs;
use super::hessian::Hessian;

use crate::schur::Scaling;
use sdp_linalg::Threads;
use sdp_linalg::dense::{
    Cholesky, column_mut, invert_from_factor, solve_lower, solve_lower_transposed, whiten,
};
use sdp_linalg::memory::ensure_room;
use sdp_linalg::simd::axpy;
use sdp_linalg::sparse::BlockPattern;

enum Factored {
    /// The entries themselves, and their inverse squares.
    Diagonal(Vec<f64>, Vec<f64>),
    Dense {
        factor: Mat<f64>,
        scratch: Mat<f64>,
        cholesky: Cholesky,
    },
    Sparse(Box<SparseCholesky>, SelectedInverse),
}

struct SlackBlock<'a> {
    order: usize,
    pattern: BlockPattern<'a>,
    factored: Factored,
    inverse: Mat<f64>,
    hessian: Option<Hessian<'a>>,
}

pub(super) struct Slack<'a> {
    form: &'a StandardForm,
    blocks: Vec<SlackBlock<'a>>,
    /// Roughly the operations of a few factorisations and the samples of an inverse, and what a Schur matrix needs besides.
    pub costs: (f64, f64),
    threads: Threads,
}

impl<'a> Slack<'a> {
    pub fn new(form: &'a StandardForm, threads: Threads) -> Result<Self> {
        let matrices = form
            .cones()
            .iter()
            .enumerate()
            .map(|(block, cone)| cone.is_matrix().then(|| Costs::of(form, block)));
        let plans: Vec<Option<(Costs, Option<SparseCholesky>)>> = matrices.collect();
        let total = |part: fn(&Costs) -> f64| plans.iter().flatten().map(|plan| part(&plan.0)).sum::<f64>();
        ensure_room(total(|costs| costs.memory), || {
            format!("`dual-scaling` or `barrier` on this problem ({form})")
        })?;
        let costs = (total(|costs| costs.corrector), total(|costs| costs.linearization));
        let new_block = |(block, plan): (usize, Option<(Costs, Option<SparseCholesky>)>)| {
            let (order, positions) =
                (form.cones()[block].order(), &form.pattern().positions()[form.pattern().range(block)]);
            let mut hessian = None;
            let factored = match plan {
                Some((costs, Some(sparse))) => {
                    hessian = costs.is_swept.then(|| Hessian::new(form, block, sparse.columns(), threads));
                    let selected = SelectedInverse::new(sparse.columns(), positions);
                    Factored::Sparse(Box::new(sparse), selected)
                }
                Some(_) => Factored::Dense {
                    factor: Mat::zeros(order, order),
                    scratch: Mat::zeros(order, order),
                    cholesky: Cholesky::new(order),
                },
                None => Factored::Diagonal(vec![0.0; order], vec![0.0; order]),
            };
            SlackBlock {
                order,
                pattern: BlockPattern::new(order, positions),
                factored,
                inverse: Mat::new(),
                hessian,
            }
        };
        Ok(Self { form, blocks: plans.into_iter().enumerate().map(new_block).collect(), costs, threads })
    }

    /// Whether a block's share of the Schur matrix comes from [`swept`](Self::swept), and not from its scaling.
    pub fn is_swept(&self, block: usize) -> bool {
        self.blocks[block].hessian.is_some()
    }

    /// Each swept block's part of the Schur matrix, with the rows that it covers. Call [`invert`](Self::invert) first.
    pub fn swept(&mut self) -> Vec<(Vec<usize>, Mat<f64>)> {
        let share = |state: &mut SlackBlock<'_>| match (&mut state.hessian, &state.factored) {
            (Some(hessian), Factored::Sparse(cholesky, inverse)) => {
                Some(hessian.schur(cholesky.columns(), inverse, self.threads))
            }
            _ => None,
        };
        self.blocks.iter_mut().filter_map(share).collect()
    }

    /// Factors the matrix with these values on the pattern. Returns ln det, if it is positive definite.
    pub fn factor(&mut self, values: &[f64]) -> Option<f64> {
        let (pattern, threads) = (self.form.pattern(), self.threads);
        let logs = self
            .blocks
            .iter_mut()
            .enumerate()
            .map(|(block, state)| state.factor(&values[pattern.range(block)], threads));
        logs.sum::<Option<f64>>().filter(|log| log.is_finite())
    }

    /// Samples S⁻¹ on the pattern. With `whole` it also forms the dense inverse, which [`scaling`](Self::scaling) needs.
    pub fn invert(&mut self, whole: bool, samples: &mut [f64]) {
        for (block, state) in self.blocks.iter_mut().enumerate() {
            state.invert(
                whole,
                &mut samples[self.form.pattern().range(block)],
                self.threads.when(state.order >= 90),
            );
        }
    }

    /// S⁻¹ times a vector of one semidefinite block.
    pub fn solve(&mut self, block: usize, vector: &[f64]) -> Vec<f64> {
        let mut solution = vector.to_vec();
        match &mut self.blocks[block].factored {
            Factored::Dense { factor, .. } => {
                solve_lower(factor.as_ref(), &mut solution);
                solve_lower_transposed(factor.as_ref(), &mut solution);
            }
            Factored::Sparse(cholesky, _) => cholesky.solve(&mut solution),
            Factored::Diagonal(..) => unreachable!("the block is semidefinite"),
        }
        solution
    }

    pub fn scaling(&self, block: usize) -> Scaling<'_> {
        match &self.blocks[block] {
            SlackBlock { factored: Factored::Diagonal(_, inverse_squares), .. } => {
                Scaling::Diagonal(inverse_squares, None)
            }
            SlackBlock { inverse, .. } => Scaling::Kronecker(inverse, inverse),
        }
    }

    /// A factor of S⁻¹ (S + Σ changes) S⁻¹, if S and that sum are positive definite.
    pub fn sandwich(&mut self, slack: &[f64], changes: &[Vec<f64>]) -> Option<Vec<Block>> {
        let (pattern, threads) = (self.form.pattern(), self.threads);
        let of_block = |(block, state): (usize, &mut SlackBlock<'_>)| {
            let changes: Vec<&[f64]> = changes.iter().map(|change| &change[pattern.range(block)]).collect();
            state.sandwich(&slack[pattern.range(block)], &changes, threads.when(state.order >= 90))
        };
        self.blocks.iter_mut().enumerate().map(of_block).collect()
    }
}

impl SlackBlock<'_> {
    fn factor(&mut self, values: &[f64], threads: Threads) -> Option<f64> {
        match &mut self.factored {
            Factored::Diagonal(entries, _) => {
                entries.copy_from_slice(values);
                values.iter().map(|&value| (value > 0.0).then(|| value.ln())).sum()
            }
            Factored::Dense { factor, cholesky, .. } => {
                self.pattern.scatter_lower(factor, |k| values[k]);
                cholesky
                    .factor(factor.as_mut(), threads)
                    .then(|| (0..self.order).map(|i| 2.0 * factor[(i, i)].ln()).sum())
            }
            Factored::Sparse(cholesky, _) => cholesky.factor(values).then(|| {
                let columns = cholesky.columns();
                columns.starts[..self.order].iter().map(|&start| 2.0 * columns.values[start].ln()).sum()
            }),
        }
    }

    fn invert(&mut self, whole: bool, samples: &mut [f64], threads: Threads) {
        let Self { order, pattern, factored, inverse, hessian } = self;
        let whole = whole && hessian.is_none();
        if inverse.nrows() == 0 && hessian.is_none() && !matches!(factored, Factored::Diagonal(..)) {
            *inverse = Mat::zeros(*order, *order);
        }
        match factored {
            Factored::Diagonal(entries, inverse_squares) => {
                samples.iter_mut().zip(&*entries).for_each(|(sample, entry)| *sample = entry.recip());
                inverse_squares
                    .iter_mut()
                    .zip(&*samples)
                    .for_each(|(square, sample)| *square = sample * sample);
                return;
            }
            Factored::Dense { factor, scratch, .. } => invert_from_factor(inverse, factor, scratch, threads),
            Factored::Sparse(cholesky, _) if whole => {
                cholesky.columns().solve_columns(inverse.as_mut(), Sides::Identity, threads)
            }
            Factored::Sparse(cholesky, selected) => {
                let entries = selected.compute(cholesky.columns()).zip(pattern.positions);
                return samples
                    .iter_mut()
                    .zip(entries)
                    .for_each(|(sample, (entry, at))| *sample = at.multiplicity() * entry);
            }
        }
        pattern.sample(inverse, samples);
    }

    fn sandwich(&mut self, slack: &[f64], changes: &[&[f64]], threads: Threads) -> Option<Block> {
        let n = self.order;
        let mut middle = slack.to_vec();
        changes.iter().for_each(|change| axpy(1.0, change, &mut middle));
        if let Factored::Diagonal(..) = self.factored {
            self.factor(&middle, threads)?;
            return Some(Block::Vector(middle.iter().zip(slack).map(|(t, s)| t / (s * s)).collect()));
        }
        if let (Some(hessian), Factored::Sparse(cholesky, inverse)) = (&mut self.hessian, &mut self.factored)
        {
            (cholesky.factor(&middle) && cholesky.factor(slack)).then_some(())?;
            inverse.compute(cholesky.columns()).for_each(drop);
            return Some(hessian.sandwich(cholesky.columns(), inverse, changes));
        }
        // Frees the inverse, to make room for the result.
        self.inverse = Mat::new();
        let mut entries = vec![0.0; n * n];
        let mut root = MatMut::from_column_major_slice_mut(&mut entries, n, n);
        if let Factored::Sparse(cholesky, _) = &mut self.factored {
            cholesky.factor(&middle).then_some(())?;
            let SparseColumns { starts, rows, values, source, .. } = cholesky.columns();
            (0..n).for_each(|j| {
                (starts[j]..starts[j + 1]).for_each(|e| root[(source[rows[e]], j)] = values[e])
            });
        }
        self.factor(slack, threads)?;
        match &mut self.factored {
            Factored::Sparse(cholesky, _) => cholesky.columns().solve_columns(root, Sides::InPlace, threads),
            Factored::Dense { factor, scratch, cholesky } => {
                // The changes are added in the basis where S is the identity, so that a small one can correct the rounding of a large
                // one.
                root.as_mut().diagonal_mut().fill(1.0);
                for change in changes {
                    self.pattern.scatter(scratch, threads, |k| change[k]);
                    whiten(factor.as_ref(), scratch.as_mut(), threads);
                    (0..n).for_each(|j| {
                        axpy(1.0, &scratch.col_as_slice(j)[j..], &mut column_mut(root.as_mut(), j)[j..])
                    });
                }
                cholesky.factor(root.as_mut(), threads).then_some(())?;
                (0..n).for_each(|j| column_mut(root.as_mut(), j)[..j].fill(0.0));
                divide_upper(factor.transpose(), root, threads);
            }
            Factored::Diagonal(..) => {}
        }
        (0..n).for_each(|j| (0..j).for_each(|i| entries.swap(j * n + i, i * n + j)));
        Some(Block::Factor(Factor::from_rows(n, entries)))
    }
}
