//! Facial reduction, where the equations force Z w = 0 for some vectors w, as they do on a moment matrix.
//!
//! Some rows of Z are then combinations of the others, so Z is semidefinite as soon as the rest of it is.

use faer::{Accum, Mat};
use sdp_linalg::Threads;
use sdp_linalg::dense::{Cholesky, outer_square, symmetrize_with};
use sdp_linalg::gram::RowSpace;
use sdp_linalg::simd::{axpy, vectorized};
use sdp_linalg::sparse::SparseRows;
use sdp_linalg::vector::{largest, scattered};

use super::MOST_ORDER;
use crate::conic::form::{Block, Cone, Entry, Point, StandardForm};
use crate::conic::presolve::{Applied, Kind, Step};

/// A row of Z whose squared distance from the span of others is below this share of the longest lies in it.
const DEPENDENT: f64 = 1e-13;

/// The rank is trusted only if no squared distance lies between `DEPENDENT` and this.
const CLEAR: f64 = 1e-8;

#[derive(Debug)]
pub(crate) struct SlackKernel {
    /// The indices that stay of each block that loses some.
    kept: Vec<Option<Vec<usize>>>,
}

impl SlackKernel {
    pub fn apply(source: &StandardForm, threads: Threads) -> Applied<Self> {
        // A row with a single entry lets Z vary there alone, so every w is zero at its two indices.
        let mut is_open: Vec<Vec<bool>> =
            source.cones().iter().map(|cone| vec![cone.is_matrix(); cone.order()]).collect();
        for i in (0..source.rows()).filter(|&i| source.rows.row(i).indices.len() == 1) {
            source
                .row_entries(i)
                .for_each(|at| (is_open[at.block][at.row], is_open[at.block][at.col]) = (false, false));
        }
        // Only a block that is nearly full has room for such a relation.
        let is_promising = |block: usize| {
            let (n, open) =
                (source.cones()[block].order(), is_open[block].iter().filter(|&&is_open| is_open).count());
            open > 1 && (3..=MOST_ORDER).contains(&n) && 4 * source.pattern.range(block).len() > n * n
        };
        if !(0..source.cones().len()).any(is_promising) {
            return Ok(None);
        }
        let slacks = generic_slacks(source, threads)?;
        let of_block = |block: usize| {
            is_promising(block)
                .then(|| spanning(slacks.each_ref().map(|z| source.pattern.block(block, z).into_matrix())))?
        };
        let kept: Vec<Option<Vec<usize>>> = (0..source.cones().len()).map(of_block).collect();
        if kept.iter().all(Option::is_none) {
            return Ok(None);
        }
        let orders = source.cones().iter().zip(&kept);
        let cones: Vec<Cone> = orders
            .map(|(&cone, kept)| kept.as_ref().map_or(cone, |kept| cone.with_order(kept.len())))
            .collect();
        let form = source.mapped(&cones, &|entry, emit| match &kept[entry.block] {
            None => emit(entry),
            Some(kept) => {
                if let (Ok(row), Ok(col)) = (kept.binary_search(&entry.row), kept.binary_search(&entry.col)) {
                    emit(Entry { row, col, ..entry });
                }
            }
        })?;
        Ok(Some((form, Self { kept })))
    }
}

/// Z at two pseudo-random y that meet the free unknowns' equations. A common null vector of the two is almost surely one of every
/// feasible Z.
fn generic_slacks(form: &StandardForm, threads: Threads) -> crate::Result<[Vec<f64>; 2]> {
    let free: Vec<usize> = form.free_indices().collect();
    let mut equations = SparseRows::new(form.rows());
    if !free.is_empty() {
        let columns = form.rows.transposed();
        free.iter().for_each(|&index| equations.push(columns.row(index).iter()));
    }
    let space = RowSpace::new(&equations, vec![1.0; form.rows()], threads)?;
    Ok([0, 1].map(|seed: u64| {
        let mut y: Vec<f64> = (0..form.rows() as u64).map(|i| scattered(2 * i + seed)).collect();
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            let residual =
                free.iter().zip(equations.iter()).map(|(&index, row)| form.cost[index] - row.dot(&y));
            let shift = space.least_shift(&equations, residual.collect());
            axpy(1.0, &shift, &mut y);
        }
        form.slack_on_pattern(&y)
    }))
}

/// Indices whose rows span those of both matrices, if they are clearly not all. By Cholesky's method with pivoting.
fn spanning(slacks: [Mat<f64>; 2]) -> Option<Vec<usize>> {
    let n = slacks[0].nrows();
    let mut gram = Mat::zeros(n, n);
    slacks.iter().for_each(|z| outer_square(gram.as_mut(), Accum::Add, z.as_ref(), Threads::ONE));
    let (size, mut factor) = (largest((0..n).map(|i| gram[(i, i)])), gram.clone());
    if Cholesky::new(n).factor(factor.as_mut(), Threads::ONE)
        && (0..n).all(|i| factor[(i, i)].powi(2) > CLEAR * size)
    {
        return None;
    }
    symmetrize_with(&mut gram, |lower, _| lower);
    let (mut kept, mut rest): (Vec<usize>, Vec<usize>) = (Vec::new(), (0..n).collect());
    loop {
        let place =
            (0..rest.len()).max_by(|&a, &b| gram[(rest[a], rest[a])].total_cmp(&gram[(rest[b], rest[b])]))?;
        let pivot = rest.swap_remove(place);
        let column = gram.col_as_slice(pivot).to_vec();
        if column[pivot] <= CLEAR * size {
            kept.sort_unstable();
            return (column[pivot] <= DEPENDENT * size && !kept.is_empty()).then_some(kept);
        }
        vectorized(|| {
            rest.iter().for_each(|&j| axpy(-column[j] / column[pivot], &column, gram.col_as_slice_mut(j)))
        });
        kept.push(pivot);
    }
}

impl Step for SlackKernel {
    fn restore(&self, source: &StandardForm, Point { mut x, y, mut z, .. }: Point, kind: Kind) -> Point {
        let slack = kind.slack(source, &y);
        for (block, kept) in
            self.kept.iter().enumerate().filter_map(|(block, kept)| Some((block, kept.as_ref()?)))
        {
            let mut padded = Block::zero(source.cones()[block]);
            x[block].for_each_lower(|row, col, value| padded.add(kept[row], kept[col], value));
            (x[block], z[block]) = (padded, source.pattern.block(block, &slack));
        }
        Point::new(x, y, z)
    }
}
