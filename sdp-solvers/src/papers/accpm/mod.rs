//! Eigenvalue optimisation by cutting planes, after Oskoorouchi, *The analytic center cutting plane
//! method with semidefinite cuts*.
//!
//! With a constant trace τ, the dual is to maximise g(y) = bᵀy + τ λmin(C − Aᵀy). The least
//! eigenvectors Q at any y give a cut, τ z ≤ bᵀy + τ λmin(Qᵀ(C − Aᵀy)Q), and the best value so far gives
//! another, τ z ≥ θ. Each iteration asks at the weighted analytic centre of what the cuts leave
//! of a box. The centre's multipliers give X, and so the other bound.

mod cut;
mod eigenvalue;
mod feasibility;
mod localization;
mod oracle;
mod primal;
mod published;
mod search;
#[cfg(test)]
mod tests;
mod tuned;
mod updating;

pub use feasibility::{Located, PointSearch, SemidefiniteCut};
pub(crate) use localization::Centering;
pub(crate) use published::Published;
pub(crate) use tuned::Tuned;
