//! The linear algebra of `sdp-dsl` on an NVIDIA card. It knows nothing of optimisation, and has no stable interface.
//!
//! CUDA's libraries are loaded, and the kernels compiled, when a [`Card`] is first opened. So the build needs no toolkit.

mod card;
mod cuda;
mod matrix;
mod pattern;
mod traces;

pub use card::Card;
pub use cuda::Fault;
pub use matrix::{Matrix, Op};
pub use pattern::Pattern;
pub use traces::{Pair, Traces};
