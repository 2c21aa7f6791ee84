//! Rows that fix a small diagonal block of X, real or Hermitian. Those rows of R then lie on a Stiefel manifold.
//!
//! The rows of one *frame* span a Jordan algebra with I: all symmetric matrices, or the real forms of the Hermitian ones. They say that
//! P(R Rᵀ) = B for the projection P onto it. A normal direction is Λ R with Λ in the algebra.

use faer::Mat;
use sdp_linalg::Threads;
use sdp_linalg::dense::{
    congruence, eigenpairs, factor_of, invert_from_factor, scaled_columns, small_product,
};
use sdp_linalg::simd::{axpy, dot, vectorized};
use sdp_linalg::sparse::Components;
use sdp_linalg::vector::scattered;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

use super::rows::Rows;

/// The most indices of a frame. The work on one grows with their fourth power.
const MOST_ORDER: usize = 12;

/// An entry of one of a frame's rows, at two of its indices. It stands for its mirror image too.
#[derive(Clone, Copy)]
struct Term {
    row: u8,
    at: [u8; 2],
    value: f64,
}

pub(super) struct Frame {
    /// The problem's rows, and the rows of R.
    pub rows: Vec<usize>,
    pub indices: Vec<usize>,
    terms: Vec<Term>,
    /// The inverses of the Gram matrices of the rows, and of their normals.
    of_rows: Vec<f64>,
    of_normals: Vec<f64>,
    /// √B.
    root: Mat<f64>,
}

/// The frames among the rows that have no entry far from the others.
pub(super) fn find(form: &StandardForm, ends: &[[u32; 2]], order: usize) -> Vec<Frame> {
    let ends_of =
        |i: usize| form.matrix().row(i).iter().map(|(index, _)| ends[index].map(|end| end as usize));
    let is_local = |&i: &usize| {
        let (indices, pattern) = (form.matrix().row(i).indices, form.pattern());
        let blocks =
            [indices.first(), indices.last()].map(|end| end.map(|&end| pattern.block_of(end as usize)));
        indices.len() <= MOST_ORDER
            && blocks[0] == blocks[1]
            && blocks[0].is_some_and(|block| form.cones()[block].is_matrix())
    };
    let local: Vec<usize> = (0..form.rows()).filter(is_local).collect();
    let (mut components, first_of) =
        (Components::new(order), |i: usize| ends_of(i).next().map_or(0, |at| at[0]));
    local.iter().for_each(|&i| ends_of(i).flatten().for_each(|end| components.join(first_of(i), end)));
    let mut groups: Vec<(Vec<usize>, Vec<usize>)> = Vec::new();
    let mut group_of = vec![None; order];
    for indices in components.into_groups().0.into_iter().filter(|indices| indices.len() <= MOST_ORDER) {
        indices.iter().for_each(|&i| group_of[i] = Some(groups.len()));
        groups.push((indices, Vec::new()));
    }
    local.iter().for_each(|&i| group_of[first_of(i)].into_iter().for_each(|group| groups[group].1.push(i)));
    // A single row is a sphere, or nothing.
    let groups = groups.into_iter().filter(|(_, rows)| rows.len() > 1);
    groups.filter_map(|(indices, rows)| Frame::new(form, ends, indices, rows)).collect()
}

fn inverse(gram: &Mat<f64>) -> Option<Vec<f64>> {
    let [mut inverse, mut scratch] = [(); 2].map(|()| Mat::zeros(gram.nrows(), gram.nrows()));
    invert_from_factor(&mut inverse, &factor_of(gram)?, &mut scratch, Threads::ONE);
    Some((0..gram.nrows()).flat_map(|j| inverse.col_as_slice(j)).copied().collect())
}

/// A power of a matrix, if it is positive definite.
fn power(matrix: &Mat<f64>, exponent: f64) -> Option<Mat<f64>> {
    let (values, vectors) = eigenpairs(matrix.as_ref())?;
    let scaled = scaled_columns(&values, &vectors, |value| value.powf(exponent));
    (values[0] > 1e-12 * values[values.len() - 1])
        .then(|| small_product(scaled.as_ref(), vectors.transpose()))
}

impl Frame {
    fn new(form: &StandardForm, ends: &[[u32; 2]], indices: Vec<usize>, rows: Vec<usize>) -> Option<Self> {
        let (d, k) = (indices.len(), rows.len());
        let place = |end: u32| indices.partition_point(|&i| i < end as usize) as u8;
        let of_row = |(row, &i): (u8, &usize)| {
            form.matrix().row(i).iter().map(move |(index, value)| Term {
                row,
                at: ends[index].map(place),
                value,
            })
        };
        let terms = (0..).zip(&rows).flat_map(of_row).collect();
        let rhs: Vec<f64> = rows.iter().map(|&i| form.rhs()[i]).collect();
        let (of_rows, of_normals, root) = (Vec::new(), Vec::new(), Mat::zeros(0, 0));
        let mut frame = Self { rows, indices, terms, of_rows, of_normals, root };
        let gram_with = |frame: &Self, middle: &Mat<f64>| {
            let column = |j: usize| {
                let own = frame.combination(&(0..k).map(|i| f64::from(i == j)).collect::<Vec<f64>>());
                frame.products_with(&small_product(own.as_ref(), middle.as_ref()))
            };
            let columns: Vec<Vec<f64>> = (0..k).map(column).collect();
            Mat::from_fn(k, k, |i, j| columns[j][i])
        };
        let identity = Mat::identity(d, d);
        frame.of_rows = inverse(&gram_with(&frame, &identity))?;

        let generic = frame.combination(&(0..k as u64).map(scattered).collect::<Vec<f64>>());
        let is_spanned = |matrix: &Mat<f64>| (frame.projected(matrix) - matrix).norm_max() < 1e-12;
        (is_spanned(&identity) && is_spanned(&congruence(&identity, &generic))).then_some(())?;
        let fixed = frame.combination(&times(&frame.of_rows, &rhs));
        frame.root = power(&fixed, 0.5)?;
        frame.of_normals = inverse(&gram_with(&frame, &fixed))?;
        Some(frame)
    }

    fn combination(&self, weights: &[f64]) -> Mat<f64> {
        let mut sum = Mat::zeros(self.indices.len(), self.indices.len());
        for &Term { row, at, value } in &self.terms {
            let [a, b] = at.map(usize::from);
            sum[(a, b)] += weights[usize::from(row)] * value;
            sum[(b, a)] = sum[(a, b)];
        }
        sum
    }

    /// The rows' inner products with the matrix of these entries.
    #[inline(always)]
    fn products(&self, entry: impl Fn(usize, usize) -> f64, out: &mut [f64]) {
        out.fill(0.0);
        for &Term { row, at, value } in &self.terms {
            let [a, b] = at.map(usize::from);
            out[usize::from(row)] += value * if a == b { entry(a, a) } else { entry(a, b) + entry(b, a) };
        }
    }

    fn products_with(&self, matrix: &Mat<f64>) -> Vec<f64> {
        let mut products = vec![0.0; self.rows.len()];
        self.products(|a, b| matrix[(a, b)], &mut products);
        products
    }

    /// The weights that combine the rows into the projection of `matrix`.
    fn weights_of(&self, matrix: &Mat<f64>) -> Vec<f64> {
        times(&self.of_rows, &self.products_with(matrix))
    }

    fn projected(&self, matrix: &Mat<f64>) -> Mat<f64> {
        self.combination(&self.weights_of(matrix))
    }

    pub fn weights_of_the_identity(&self) -> Vec<f64> {
        self.weights_of(&Mat::identity(self.indices.len(), self.indices.len()))
    }

    /// The frame's new rows √B P(R Rᵀ)^(−1/2) R, as columns. For B = I that is the polar factor.
    pub fn retracted(&self, factor: &Rows) -> Option<Mat<f64>> {
        let own = Mat::from_fn(factor.width, self.indices.len(), |k, a| factor.row(self.indices[a])[k]);
        let whitening = power(&self.projected(&small_product(own.transpose(), own.as_ref())), -0.5)?;
        Some(small_product(own.as_ref(), small_product(whitening.as_ref(), self.root.as_ref()).as_ref()))
    }
}

fn times(matrix: &[f64], vector: &[f64]) -> Vec<f64> {
    matrix.chunks_exact(vector.len()).map(|column| dot(column, vector)).collect()
}

/// The multiple of each normal in `direction`, frame by frame.
pub(super) fn normal_shares(frames: &[Frame], factor: &Rows, direction: &Rows, shares: &mut Vec<f64>) {
    let mut products = [0.0; MOST_ORDER * (MOST_ORDER + 1) / 2];
    vectorized(
        #[inline(always)]
        || {
            for frame @ Frame { indices, .. } in frames {
                let products = &mut products[..frame.rows.len()];
                frame.products(
                    #[inline(always)]
                    |a, b| dot(direction.row(indices[a]), factor.row(indices[b])),
                    products,
                );
                for column in frame.of_normals.chunks_exact(products.len()) {
                    shares.push(column.iter().zip(&*products).map(|(a, b)| a * b).sum());
                }
            }
        },
    );
}

/// `out −= Λ · rows`, where Λ combines the frames' rows by these `shares`.
pub(super) fn subtract_multiples(frames: &[Frame], mut shares: &[f64], rows: &Rows, out: &mut Rows) {
    vectorized(
        #[inline(always)]
        || {
            for frame in frames {
                for &Term { row, at, value } in &frame.terms {
                    let ([a, b], weight) =
                        (at.map(|k| frame.indices[usize::from(k)]), shares[usize::from(row)]);
                    axpy(-weight * value, rows.row(b), out.row_mut(a));
                    if a != b {
                        axpy(-weight * value, rows.row(a), out.row_mut(b));
                    }
                }
                shares = &shares[frame.rows.len()..];
            }
        },
    );
}
