//! Dense kernels. Every matrix is stored by columns.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::ReborrowMut;
use faer::{Accum, Mat, MatMut, MatRef};

use super::Threads;
use super::simd::{axpy, dot, vectorized};

/// The side of the tiles in which transposing loops walk, so that both images stay in cache.
const TILE: usize = 16;

#[inline(always)]
pub(crate) fn column(matrix: MatRef<'_, f64>, j: usize) -> &[f64] {
    matrix.col(j).try_as_col_major().expect("stored by columns").as_slice()
}

#[inline(always)]
pub(crate) fn column_mut(matrix: MatMut<'_, f64>, j: usize) -> &mut [f64] {
    matrix.col_mut(j).try_as_col_major_mut().expect("stored by columns").as_slice_mut()
}

/// The shares by which a diagonal grows, in turn, when rounding has made its matrix indefinite.
pub(crate) const REGULARIZATIONS: [f64; 8] = [0.0, 1e-15, 1e-14, 1e-13, 1e-11, 1e-9, 1e-6, 1e-3];

/// The scratch memory of Cholesky factorisations up to one order.
pub(crate) struct Cholesky(MemBuffer);

impl Cholesky {
    pub fn new(order: usize) -> Self {
        Self(MemBuffer::new(llt::cholesky_in_place_scratch::<f64>(order, faer::Par::Seq, Default::default())))
    }

    /// Overwrites the lower triangle with its factor. False if it is not positive definite.
    pub fn factor(&mut self, lower: MatMut<'_, f64>, threads: Threads) -> bool {
        let par = threads.when(lower.nrows() >= 200).par();
        llt::cholesky_in_place(lower, Default::default(), par, MemStack::new(&mut self.0), Default::default())
            .is_ok()
    }
}

/// `out = a · b`, or `out += a · b`.
pub(crate) fn multiply(
    out: MatMut<'_, f64>,
    accum: Accum,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
    threads: Threads,
) {
    faer::linalg::matmul::matmul(out, accum, a, b, 1.0, threads.par());
}

/// `a · b`, as a new matrix.
pub(crate) fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>, threads: Threads) -> Mat<f64> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    multiply(out.as_mut(), Accum::Replace, a, b, threads);
    out
}

/// The same on one thread.
pub(crate) fn small_product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    product(a, b, Threads::ONE)
}

/// The Cholesky factor as a new matrix, with zeros above the diagonal, if there is one.
pub(crate) fn factor_of(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    let mut factor = matrix.clone();
    Cholesky::new(matrix.nrows()).factor(factor.as_mut(), Threads::ONE).then_some(())?;
    (0..factor.ncols()).for_each(|j| factor.col_as_slice_mut(j)[..j].fill(0.0));
    Some(factor)
}

/// V diag(f(λ)), for eigenvalues λ and eigenvectors V.
pub(crate) fn scaled_columns(values: &[f64], vectors: &Mat<f64>, f: impl Fn(f64) -> f64) -> Mat<f64> {
    let factors: Vec<f64> = values.iter().map(|&value| f(value)).collect();
    Mat::from_fn(vectors.nrows(), vectors.ncols(), |i, j| vectors[(i, j)] * factors[j])
}

/// A copy of the lower triangle, with zeros above it.
pub(crate) fn lower_of(matrix: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| if i < j { 0.0 } else { matrix[(i, j)] })
}

/// `matrix ← L⁻¹ matrix L⁻ᵀ`.
pub(crate) fn whiten(factor: MatRef<'_, f64>, mut matrix: MatMut<'_, f64>, threads: Threads) {
    solve_lower_triangular_in_place(factor, matrix.as_mut(), threads.par());
    solve_lower_triangular_in_place(factor, matrix.transpose_mut(), threads.par());
}

/// The lower triangle of `out` gets `a · aᵀ`.
pub(crate) fn outer_square(out: MatMut<'_, f64>, accum: Accum, a: MatRef<'_, f64>, threads: Threads) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(out, lower, accum, a, full, a.transpose(), full, 1.0, threads.par());
}

/// `out = (L Lᵀ)⁻¹`, both triangles.
pub(crate) fn invert_from_factor(
    out: &mut Mat<f64>,
    factor: &Mat<f64>,
    scratch: &mut Mat<f64>,
    threads: Threads,
) {
    invert_lower_triangular(scratch.as_mut(), factor.as_ref(), threads.par());
    let (lower, upper) = (BlockStructure::TriangularLower, BlockStructure::TriangularUpper);
    triangular::matmul(
        out.as_mut(),
        lower,
        Accum::Replace,
        scratch.transpose(),
        upper,
        &*scratch,
        lower,
        1.0,
        threads.par(),
    );
    symmetrize_with(out, |lower, _| lower);
}

/// Gives each pair of mirror entries the value `merge(lower, upper)`.
#[inline]
pub(crate) fn symmetrize_with(matrix: &mut Mat<f64>, merge: impl Fn(f64, f64) -> f64) {
    let n = matrix.nrows();
    for first_col in (0..n).step_by(TILE) {
        for first_row in (first_col..n).step_by(TILE) {
            for col in first_col..n.min(first_col + TILE) {
                for row in first_row.max(col)..n.min(first_row + TILE) {
                    let value = merge(matrix[(row, col)], matrix[(col, row)]);
                    (matrix[(row, col)], matrix[(col, row)]) = (value, value);
                }
            }
        }
    }
}

/// `out = matrixᵀ`.
pub(crate) fn transpose_into(out: &mut Mat<f64>, matrix: &Mat<f64>, threads: Threads) {
    let n = matrix.nrows();
    threads.for_each(strips(out.as_mut(), TILE), |(first, mut strip)| {
        for row in 0..n {
            for (k, &value) in matrix.col_as_slice(row)[first..first + strip.ncols()].iter().enumerate() {
                strip[(row, k)] = value;
            }
        }
    });
}

/// Cuts a matrix into strips of `width` columns, each with the index of its first.
pub(crate) fn strips(
    matrix: MatMut<'_, f64>,
    width: usize,
) -> impl Iterator<Item = (usize, MatMut<'_, f64>)> + Send {
    let mut rest = Some(matrix);
    (0..).step_by(width).map_while(move |first| {
        let matrix = rest.take().filter(|matrix| matrix.ncols() > 0)?;
        let end = width.min(matrix.ncols());
        let (strip, tail) = matrix.split_at_col_mut(end);
        rest = Some(tail);
        Some((first, strip))
    })
}

/// Runs `work` on each column and its index, in SIMD if it is `#[inline(always)]`.
#[inline]
pub(crate) fn for_each_column(
    matrix: &mut Mat<f64>,
    threads: Threads,
    work: impl Fn(usize, &mut [f64]) + Sync,
) {
    let width = matrix.ncols().div_ceil(threads.count()).max(1);
    threads.for_each(strips(matrix.as_mut(), width), |(first, mut strip)| {
        vectorized(
            #[inline(always)]
            || {
                for k in 0..strip.ncols() {
                    work(first + k, column_mut(strip.rb_mut(), k));
                }
            },
        );
    });
}

/// `values ← L⁻¹ values`.
pub(crate) fn solve_lower(factor: MatRef<'_, f64>, values: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            for j in 0..values.len() {
                let column = column(factor, j);
                values[j] /= column[j];
                axpy(-values[j], &column[j + 1..], &mut values[j + 1..]);
            }
        },
    );
}

/// `values ← L⁻ᵀ values`.
pub(crate) fn solve_lower_transposed(factor: MatRef<'_, f64>, values: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            for j in (0..values.len()).rev() {
                let column = column(factor, j);
                values[j] = (values[j] - dot(&column[j + 1..], &values[j + 1..])) / column[j];
            }
        },
    );
}

/// `out = matrix · vector`, reading only the lower triangle of a symmetric matrix.
pub(crate) fn symmetric_times(matrix: &Mat<f64>, vector: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    vectorized(
        #[inline(always)]
        || {
            for j in 0..vector.len() {
                let column = matrix.col_as_slice(j);
                out[j] += dot(&column[j..], &vector[j..]);
                axpy(vector[j], &column[j + 1..], &mut out[j + 1..]);
            }
        },
    );
}
