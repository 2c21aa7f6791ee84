//! The matrix Mᵢⱼ = tr(Aᵢ U Aⱼ V), for fixed sparse Aᵢ and any U and V, all symmetric and with the same diagonal blocks.
//!
//! The part of an Aⱼ in one block is a *piece*. For a *heavy* piece, U Aⱼ V is formed as a dense product. The others are paired entry by
//! entry. These are the formulas F1 and F3 of Fujisawa, Kojima and Nakata. No two threads add to one entry at a time, so the sums are
//! the same in every run.

use std::cmp::Reverse;
use std::ops::Range;

use faer::MatRef;
use sdp_linalg::sparse::{Factors, Position, SparseRow};

use crate::card::{Array, Card, Lists};
use crate::cuda::{Span, THREADS};
use crate::matrix::by_columns;
use crate::pattern::spot;
use crate::{Matrix, Op};

/// The doubles that the products of one batch may take. More saves launches.
const WORKSPACE: usize = 1 << 25;

/// The threads that share one inner product.
const WARP: usize = 32;

/// One block of U and of V.
#[derive(Clone, Copy)]
pub enum Pair<'a> {
    OnHost([MatRef<'a, f64>; 2]),
    OnCard([&'a Matrix; 2]),
}

/// Heavy pieces of one block whose products are formed together.
struct Batch {
    block: usize,
    pieces: Range<usize>,
    /// The block's last piece, plus one.
    end: usize,
    /// Its first row in the lists of factors. Each piece has `depth` rows there, of which the last may be empty.
    first_factor: usize,
    depth: usize,
}

pub struct Traces {
    orders: Vec<usize>,
    /// Each piece as Σ h (Eₚq + Eqₚ). Within a block, the heavy ones come first.
    pieces: Lists,
    /// The kernels' `Piece`: its column of M, its block, and the end of that block's pieces.
    labels: Array<[u64; 3]>,
    /// The light pieces of each column.
    light: Lists,
    batches: Vec<Batch>,
    /// The u and the v of each heavy piece Σ u vᵀ.
    factors: [Lists; 2],
    /// U u, V v and their products.
    workspace: [Array<f64>; 3],
}

impl Traces {
    /// An upper bound on the doubles that it holds.
    pub fn memory(largest_order: f64, nonzeros: f64) -> f64 {
        3.0 * largest_order.powi(2).max(WORKSPACE as f64) + 20.0 * nonzeros
    }

    /// Each block comes with its order and its pieces, each after its column, ascending. Their indices are those of `positions`.
    pub fn new(
        card: &Card,
        columns: usize,
        blocks: Vec<(usize, Vec<(usize, SparseRow<'_>)>)>,
        positions: &[Position],
    ) -> Self {
        let orders: Vec<usize> = blocks.iter().map(|block| block.0).collect();
        let (mut pieces, mut labels, mut light) = (Vec::new(), Vec::new(), vec![Vec::new(); columns]);
        let (mut batches, mut factors) = (Vec::new(), [Vec::new(), Vec::new()]);
        for (block, (n, mut parts)) in blocks.into_iter().enumerate() {
            parts.sort_by_key(|part| Reverse(part.1.indices.len()));
            let heavy = count_heavy(n as f64, &parts);
            parts[heavy..].sort_by_key(|part| part.0);
            let (first, end) = (pieces.len(), pieces.len() + parts.len());
            let mut own = Factors::new(n);
            for (_, part) in &parts[..heavy] {
                own.push::<f64>(part.iter().map(|(index, value)| (positions[index], value)));
            }
            for (run, depth) in runs(n, &(0..heavy).map(|piece| own.of(piece).len()).collect::<Vec<_>>()) {
                batches.push(Batch {
                    block,
                    pieces: first + run.start..first + run.end,
                    end,
                    first_factor: factors[0].len(),
                    depth,
                });
                for (all, side) in factors.iter_mut().zip([&own.left, &own.right]) {
                    for piece in run.clone() {
                        let rows = own.of(piece).map(|k| side.row(k).iter().collect());
                        all.extend(rows.chain(std::iter::repeat(Vec::new())).take(depth));
                    }
                }
            }
            (first..).zip(&parts).skip(heavy).for_each(|(piece, part)| light[part.0].push((piece, 0.0)));
            labels.extend(parts.iter().map(|part| [part.0, block, end].map(|index| index as u64)));
            pieces.extend(parts.iter().map(|part| part.1));
        }
        let entry = |(index, value): (usize, f64)| {
            (spot(positions[index]) as usize, 0.5 * positions[index].multiplicity() * value)
        };
        let room = |width: &dyn Fn(&Batch) -> usize| {
            let sizes = batches.iter().map(|batch| batch.pieces.len() * orders[batch.block] * width(batch));
            Array::zeros(card, sizes.max().unwrap_or(0))
        };
        Self {
            pieces: Lists::of(card, pieces.iter().map(|piece| piece.iter().map(entry))),
            labels: Array::of(card, &labels),
            light: Lists::of(card, light.into_iter().map(Vec::into_iter)),
            factors: factors.map(|rows| Lists::of(card, rows.into_iter().map(Vec::into_iter))),
            workspace: [
                room(&|batch| batch.depth),
                room(&|batch| batch.depth),
                room(&|batch| orders[batch.block]),
            ],
            batches,
            orders,
        }
    }

    /// Adds the lower triangle of M to `out`, given a pair for each block.
    pub fn add_to(&mut self, out: &mut Matrix, pairs: &[Pair<'_>]) {
        let card = out.card();
        let mut values = Vec::new();
        for pair in pairs {
            if let Pair::OnHost(matrices) = pair {
                matrices.iter().for_each(|&matrix| values.extend(by_columns(matrix)));
            }
        }
        let copies = Array::of(card, &values);
        let mut next = copies.address();
        let locate = |(pair, &n): (&Pair<'_>, &usize)| {
            let [u, v] = match pair {
                Pair::OnCard(matrices) => matrices.map(|matrix| matrix.values.address()),
                Pair::OnHost(_) => [8 * (n * n) as u64; 2].map(|size| (next, next += size).0),
            };
            [u, v, n as u64]
        };
        let blocks: Vec<[u64; 3]> = pairs.iter().zip(&self.orders).map(locate).collect();
        let (table, target) =
            (Array::of(card, &blocks), [self.labels.address(), out.rows() as u64, out.values.address()]);
        let arguments = [&self.pieces.addresses()[..], &target, &self.light.addresses(), &[table.address()]];
        card.launch("pairwise", [out.rows(), 1], &arguments.concat());

        for &Batch { block, ref pieces, end, first_factor, depth } in &self.batches {
            let (n, count) = (self.orders[block], pieces.len());
            let span = |k: usize, cols: usize| Span { address: self.workspace[k].address(), rows: n, cols };
            for (side, factors) in self.factors.iter().enumerate() {
                let own = [first_factor as u64, blocks[block][side], n as u64, span(side, depth).address];
                card.launch(
                    "combine_columns",
                    [count * depth, n.div_ceil(THREADS)],
                    &[&factors.addresses()[..], &own].concat(),
                );
            }
            let (left, right) = (Op::Plain(span(0, depth)), Op::Transposed(span(1, depth)));
            card.run(|cuda| cuda.multiply(span(2, n), 0.0, left, right, count));
            let own = [pieces.start as u64, n as u64, span(2, n).address];
            let grid = [(end - pieces.start).div_ceil(THREADS / WARP), count];
            card.launch("inner_products", grid, &[&self.pieces.addresses()[..], &target, &own].concat());
        }
    }
}

/// How many of a block's pieces, sorted by falling length, are heavy. The times are rough seconds on an H100.
fn count_heavy(n: f64, parts: &[(usize, SparseRow<'_>)]) -> usize {
    /// A batch's launches, and one pair of entries: on the whole card, and on one thread.
    const LAUNCHES: f64 = 3e-5;
    const PAIR: [f64; 2] = [4e-12, 3e-8];
    /// A piece's pairs share one block of threads. Beyond this time, that block would still run when the others are done.
    const STRAGGLER: f64 = 1e-3;
    let mut rest: f64 = parts.iter().map(|part| part.1.indices.len() as f64).sum();
    let gains = parts.iter().enumerate().map(|(piece, part)| {
        let entries = part.1.indices.len() as f64;
        let alone = PAIR[1] * entries * entries.max(rest / THREADS as f64);
        let pairwise = (PAIR[0] * entries * rest).max(alone - STRAGGLER);
        let product = n * n * (8e-12 + 7e-14 * n.min(2.0 * entries)) + 4e-12 * n * entries;
        let dense = product + 1e-11 * rest + 1e-10 * (parts.len() - piece) as f64;
        rest -= entries;
        pairwise - dense
    });
    let gains: Vec<f64> = gains.take_while(|&gain| gain > 0.0).collect();
    if gains.iter().sum::<f64>() > LAUNCHES { gains.len() } else { 0 }
}

/// Cuts pieces with these `ranks` into runs that fit in the workspace, each with its largest rank. Padding at most doubles a run's
/// products.
fn runs(n: usize, ranks: &[usize]) -> Vec<(Range<usize>, usize)> {
    /// Up to this rank, a product's time is that of writing it.
    const FREE_RANK: usize = 16;
    const MOST_PIECES: usize = 65_535;
    let (mut runs, mut total): (Vec<(Range<usize>, usize)>, usize) = (Vec::new(), 0);
    for (piece, &rank) in ranks.iter().enumerate() {
        total += rank.max(FREE_RANK);
        match runs.last_mut() {
            Some((run, depth))
                if run.len() < (WORKSPACE / (n * n)).min(MOST_PIECES)
                    && (run.len() + 1) * rank.max(*depth) <= 2 * total =>
            {
                (run.end, *depth) = (piece + 1, rank.max(*depth));
            }
            _ => {
                runs.push((piece..piece + 1, rank.max(1)));
                total = rank.max(FREE_RANK);
            }
        }
    }
    runs
}
