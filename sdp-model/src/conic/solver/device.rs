//! Where a solve computes.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// Where the heavy linear algebra of a solve runs. It parses from `cpu`, `gpu` or `auto`, and prints back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Device {
    /// The processor.
    #[default]
    Cpu,
    /// An NVIDIA card. It is an error if there is none, or if the backend can't use one. It needs the cargo feature `cuda`.
    Gpu,
    /// The card where it would save time, and otherwise the processor.
    Auto,
}

const NAMES: [(Device, &str); 3] = [(Device::Cpu, "cpu"), (Device::Gpu, "gpu"), (Device::Auto, "auto")];

impl FromStr for Device {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = NAMES.into_iter().find(|(_, name)| *name == text.trim()).map(|(device, _)| device);
        found.ok_or_else(|| {
            Error::setting(format!("there is no device `{text}`; the devices are cpu, gpu and auto"))
        })
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].1)
    }
}
