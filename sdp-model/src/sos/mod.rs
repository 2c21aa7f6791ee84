//! Sums of squares. A polynomial p is non-negative where all gᵢ ≥ 0 and all hⱼ = 0 if
//!
//! ```text
//! p = σ₀ + Σ σᵢ gᵢ + Σ λⱼ hⱼ
//! ```
//!
//! for polynomials λⱼ and sums of squares σᵢ (Putinar). Each σ is zᵀ Q z for a basis z of monomials
//! and a semidefinite Gram matrix Q, so the identity is linear in the unknowns.

mod basis;
mod certificate;
mod claim;
mod extraction;
mod identity;
mod refinement;
mod symmetry;

pub use certificate::{Certificate, GramBlock, Multiplier, SumOfSquares};
pub use claim::{Sos, SosConstraint};
pub(crate) use identity::Identity;
