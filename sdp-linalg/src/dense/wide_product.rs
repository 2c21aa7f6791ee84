//! The matrix product in double-double precision. Its SIMD is explicit, since the compiler finds none for several sums at once.

use faer::{MatMut, MatRef};
use pulp::Simd;

use super::strips;
use crate::Threads;
use crate::real::{Real, Wide};
use crate::simd::{ABREAST, LANES};

/// The high and the low parts of a double-double number, for each SIMD lane.
type Lanes = [[f64; LANES]; 2];

/// `out += sign · a · b`. Each thread packs some rows of `a` into lanes, and runs them past the columns of `b`.
pub(super) fn add_product(
    out: MatMut<'_, Wide>,
    sign: f64,
    a: MatRef<'_, Wide>,
    b: MatRef<'_, Wide>,
    threads: Threads,
) {
    let depth = a.ncols();
    if depth == 0 {
        return;
    }
    let mut columns = vec![[[0.0; 2]; ABREAST]; depth * b.ncols().div_ceil(ABREAST)];
    for (j, column) in b.col_iter().enumerate() {
        for (slot, value) in columns[j / ABREAST * depth..].iter_mut().zip(column.iter()) {
            slot[j % ABREAST] = value.parts().map(|part| sign * part);
        }
    }
    let threads = threads.when(out.nrows() * columns.len() > 5000);
    let rooms = std::iter::repeat_with(|| vec![Lanes::default(); depth]);
    threads.for_each_with(rooms, strips(out.transpose_mut(), LANES), |rows, (first, strip)| {
        let a = a.subrows(first, strip.ncols());
        pulp::Arch::new().dispatch(Strip { out: strip.transpose_mut(), a, rows, columns: &columns });
    });
}

/// A few rows of the product.
struct Strip<'a> {
    out: MatMut<'a, Wide>,
    a: MatRef<'a, Wide>,
    /// The buffer into which rows of `a` are packed.
    rows: &'a mut [Lanes],
    /// `b`, packed in groups of `ABREAST` columns.
    columns: &'a [[[f64; 2]; ABREAST]],
}

impl pulp::WithSimd for Strip<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { mut out, a, rows, columns } = self;
        for (lanes, column) in rows.iter_mut().zip(a.col_iter()) {
            match column.try_as_col_major().and_then(|column| column.as_slice().as_array::<LANES>()) {
                Some(values) => *lanes = Wide::rows_from(|lane| values[lane]),
                None => {
                    (0..a.nrows()).for_each(|lane| [lanes[0][lane], lanes[1][lane]] = column[lane].parts())
                }
            }
        }
        for (first, columns) in (0..).step_by(ABREAST).zip(columns.chunks_exact(rows.len())) {
            let sums = sums(simd, rows, columns);
            for (j, [heads, tails]) in (first..out.ncols()).zip(sums) {
                for lane in 0..out.nrows() {
                    out[(lane, j)] += Wide::from_parts(|part| [heads[lane], tails[lane]][part]);
                }
            }
        }
    }
}

/// The arithmetic is that of [`Real::plus_product`].
#[inline(always)]
fn sums<S: Simd>(simd: S, rows: &[Lanes], columns: &[[[f64; 2]; ABREAST]]) -> [Lanes; ABREAST] {
    let (mut totals, width) = ([Lanes::default(); ABREAST], size_of::<S::f64s>() / size_of::<f64>());
    for lanes in (0..LANES).step_by(width).map(|first| first..first + width) {
        let mut sums = [[simd.splat_f64s(0.0); 2]; ABREAST];
        for ([heads, tails], factors) in rows.iter().zip(columns) {
            let head: S::f64s = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&heads[lanes.clone()]));
            let tail: S::f64s = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&tails[lanes.clone()]));
            for ([sum, rest], factor) in sums.iter_mut().zip(factors) {
                let [factor, fine] = [simd.splat_f64s(factor[0]), simd.splat_f64s(factor[1])];
                let product = simd.mul_f64s(head, factor);
                let lost = simd.mul_add_f64s(head, factor, simd.neg_f64s(product));
                let lost = simd.mul_add_f64s(tail, factor, simd.mul_add_f64s(head, fine, lost));
                let next = simd.add_f64s(*sum, product);
                let added = simd.sub_f64s(next, *sum);
                let of_sum = simd.sub_f64s(*sum, simd.sub_f64s(next, added));
                let rounding = simd.add_f64s(of_sum, simd.sub_f64s(product, added));
                (*sum, *rest) = (next, simd.add_f64s(*rest, simd.add_f64s(rounding, lost)));
            }
        }
        for (total, sum) in totals.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            total[lanes.clone()].copy_from_slice(bytemuck::cast_slice(std::slice::from_ref(sum)));
        }
    }
    totals
}
