//! Vector loops, written so that the compiler turns them into SIMD.

use crate::real::{Pack, Real};

pub use crate::real::LANES;

/// Runs `kernel` compiled for the best instruction set of this processor. Only code inlined into it
/// gains, so mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    return match pulp::Arch::new() {
        pulp::Arch::V4(simd) => simd.vectorize(kernel),
        pulp::Arch::V3(simd) => simd.vectorize(kernel),
        _ => without_avx2(kernel),
    };
    #[cfg(not(target_arch = "x86_64"))]
    pulp::Arch::new().dispatch(kernel)
}

/// Few processors take this copy of a kernel. As a cold one it is not unrolled, which shortens the build.
#[cfg(target_arch = "x86_64")]
#[cold]
#[inline(never)]
fn without_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// Whether that instruction set has 32 registers that each hold all lanes.
pub fn has_widest_registers() -> bool {
    #[cfg(target_arch = "x86_64")]
    return pulp::x86::V4::is_available();
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// `y += factor · x`.
#[inline(always)]
pub fn axpy<T: Real>(factor: T, x: &[T], y: &mut [T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y = y.plus_product(factor, x).settled();
    }
}

/// The inner product of two slices of one length.
#[inline(always)]
pub fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut total = T::ZERO;
    if !a_chunks.is_empty() {
        let mut sums = [Pack::<T>::default(); 2];
        for (a, b) in a_chunks.iter().zip(b_chunks) {
            // Two accumulators alternate, to hide the latency of addition.
            let sum = Pack::from_fn(
                #[inline(always)]
                |lane| sums[0].get(lane).plus_product(a[lane], b[lane]),
            );
            sums = [sums[1], sum];
        }
        let sum = std::hint::black_box(sums[0].plus(sums[1]));
        let pair = |lane: usize| sum.get(lane) + sum.get(lane + 4);
        total = (pair(0) + pair(2)) + (pair(1) + pair(3));
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total = total.plus_product(a, b);
    }
    total.settled()
}

/// The columns that a matrix-vector loop takes at once. They share its passes over the vector, and its overheads.
pub const ABREAST: usize = 4;

/// `y += Σ factors[k] · columns[k]`.
#[inline(always)]
pub fn axpys<T: Real>(factors: [T; ABREAST], columns: [&[T]; ABREAST], y: &mut [T]) {
    let [a, b, c, d] = columns;
    for ((((y, &a), &b), &c), &d) in y.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        let half = y.plus_product(factors[0], a).plus_product(factors[1], b);
        *y = half.plus_product(factors[2], c).plus_product(factors[3], d).settled();
    }
}

/// The inner product of each of the `columns` with `x`.
#[inline(always)]
pub fn dots<T: Real>(columns: [&[T]; ABREAST], x: &[T]) -> [T; ABREAST] {
    const WIDTH: usize = 4;
    let (runs, rest) = x.as_chunks::<WIDTH>();
    let mut sums = [[T::ZERO; WIDTH]; ABREAST];
    let [a, b, c, d] = columns;
    let [a, b, c, d] = [a.as_chunks::<WIDTH>().0, b.as_chunks().0, c.as_chunks().0, d.as_chunks().0];
    for ((((x, a), b), c), d) in runs.iter().zip(a).zip(b).zip(c).zip(d) {
        for (sum, run) in sums.iter_mut().zip([a, b, c, d]) {
            for lane in 0..WIDTH {
                sum[lane] = sum[lane].plus_product(run[lane], x[lane]);
            }
        }
    }
    let (sums, mut totals) = (std::hint::black_box(sums), [T::ZERO; ABREAST]);
    for ((total, sum), column) in totals.iter_mut().zip(sums).zip(columns) {
        *total = (sum[0] + sum[2]) + (sum[1] + sum[3]);
        for (&entry, &x) in column[x.len() - rest.len()..].iter().zip(rest) {
            *total = total.plus_product(entry, x).settled();
        }
    }
    totals
}

/// `y += Σ factor · column`, over any number of `terms`.
#[inline(always)]
pub fn add_terms<'a, T: Real>(terms: impl Iterator<Item = (T, &'a [T])>, y: &mut [T]) {
    let (mut factors, mut columns, mut count) = ([T::ZERO; ABREAST], [&[][..]; ABREAST], 0);
    for term in terms {
        (factors[count], columns[count]) = term;
        count = (count + 1) % ABREAST;
        if count == 0 {
            axpys(factors, columns, y);
        }
    }
    for k in 0..count {
        axpy(factors[k], columns[k], y);
    }
}
