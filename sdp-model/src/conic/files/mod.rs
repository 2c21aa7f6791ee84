//! The formats in which problems and answers are stored.

pub(crate) mod cbf;
pub(crate) mod noise;
pub(crate) mod program;
pub(crate) mod sdpa;
pub(crate) mod sedumi;
pub(crate) mod text;

pub use sdpa::SdpaFile;
