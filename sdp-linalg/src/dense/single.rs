//! Cholesky factors in single precision, which take half the time while a matrix is well conditioned.
//!
//! The matrix is scaled to a unit diagonal, and each column is narrowed into the second half of its own memory.

use bytemuck::cast_slice_mut;
use faer::MatMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;

use super::cholesky::in_panels;
use crate::Threads;

/// Smaller entries change nothing, and their products would be subnormal, which is slow.
const NEGLIGIBLE: f32 = 1e-12;

/// Narrows the entries of `column` from `first` on, each times `scale` of its row, into floats from the middle of its memory on.
pub fn narrow(column: &mut [f64], first: usize, scale: impl Fn(usize) -> f64) {
    let (n, floats) =
        (column.len(), column.iter().enumerate().skip(first).map(|(i, value)| (value * scale(i)) as f32));
    let floats: Vec<f32> = floats.map(|value| if value.abs() < NEGLIGIBLE { 0.0 } else { value }).collect();
    cast_slice_mut(column)[n + first..].copy_from_slice(&floats);
}

/// The inverse of [`narrow`].
pub fn widen(column: &mut [f64], first: usize, scale: impl Fn(usize) -> f64) {
    let n = column.len();
    let floats: Vec<f32> = cast_slice_mut(column)[n + first..].to_vec();
    (first..)
        .zip(&mut column[first..])
        .zip(floats)
        .for_each(|((i, out), value)| *out = f64::from(value) * scale(i));
}

/// Overwrites the lower triangle with its factor. False if it is not positive definite, or the alarm has rung.
pub fn factor(lower: MatMut<'_, f32>, threads: Threads) -> bool {
    let mut scratch = MemBuffer::new(llt::cholesky_in_place_scratch::<f32>(
        lower.nrows(),
        faer::Par::Seq,
        Default::default(),
    ));
    in_panels(lower, threads, &mut |corner| {
        let (stack, blocking) =
            (MemStack::new(&mut scratch), super::cholesky::blocking::<f32>(corner.nrows()));
        threads
            .kernel(|par| llt::cholesky_in_place(corner, Default::default(), par, stack, blocking.into()))
            .is_ok()
    })
}

/// Narrowed columns of this `height`, from the first float on. They are twice as many floats apart as they were doubles.
pub fn floats(values: &mut [f64], height: usize) -> &mut [f32] {
    &mut cast_slice_mut(values)[height..]
}
