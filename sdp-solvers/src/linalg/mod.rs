//! What the methods share: the Schur matrix, steps to a cone's boundary, Lanczos, and threads.

pub(crate) mod block_lanczos;
pub(crate) mod dense;
pub(crate) mod factors;
mod identity;
pub(crate) mod lanczos;
pub(crate) mod outer_rows;
pub(crate) mod pages;
pub(crate) mod patterned;
pub(crate) mod schur;
pub(crate) mod simd;
pub(crate) mod step;
mod threads;

pub(crate) use identity::feasible_multiple;
pub(crate) use threads::Threads;
