//! The span of a sparse matrix's rows, through the factor of their Gram matrix.

mod basis;
mod bordered;
mod factor;
mod row_space;
mod sparse;

pub use basis::{Effort, Reduction, RowBasis, reduce};
pub use bordered::Gram;
pub use factor::{Cluster, clusters};
pub use row_space::RowSpace;
