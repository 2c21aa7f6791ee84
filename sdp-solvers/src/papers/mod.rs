//! The methods that the project was founded on, each as its paper states it and as tuned.

pub(crate) mod accpm;
pub(crate) mod barrier;
pub(crate) mod dominant;
pub(crate) mod factor_width;
pub(crate) mod reduced;
pub(crate) mod rescaling;
