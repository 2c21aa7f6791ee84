//! Solvers that others wrote: the Clarabel crate, and the installed programs CSDP and SDPA.

pub(crate) mod clarabel;
pub(crate) mod programs;
