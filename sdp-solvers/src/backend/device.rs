//! Whether `ipm` runs on a GPU.

use sdp_model::internal::Cost;
use sdp_model::internal::methods::*;
use sdp_model::{Device, Error, Monitor, Result, StandardForm};

use super::estimate;
#[cfg(feature = "cuda")]
use crate::card::open;
use crate::ipm::site::Accelerator;

/// What it takes to start the driver and the libraries.
const SECONDS_TO_START: f64 = 1.0;

#[cfg(not(feature = "cuda"))]
fn open() -> Result<Box<dyn Accelerator>, String> {
    Err("this program was built without the cargo feature `cuda`".into())
}

pub(super) fn required_card() -> Result<Box<dyn Accelerator>> {
    open().map_err(|cause| Error::setting(format!("no GPU can be used: {cause}")))
}

/// The device that the user asked for, and the threads that it is weighed against.
#[derive(Clone, Copy)]
pub(super) struct Wish {
    device: Device,
    threads: usize,
}

impl Wish {
    pub const PROCESSOR: Self = Self { device: Device::Cpu, threads: 1 };

    pub fn of(monitor: &Monitor<'_>) -> Self {
        Self { device: monitor.device(), threads: monitor.threads() }
    }

    pub fn is_for_a_card(self) -> bool {
        self.device == Device::Gpu
    }

    /// The card for a problem, if one is wanted. The error says why one that would save time can't be used.
    pub fn card(self, form: &StandardForm) -> Result<Option<Box<dyn Accelerator>>> {
        let start = SECONDS_TO_START * Cost::A_SECOND * self.threads as f64;
        let saves_time =
            || estimate::ipm_on_a_card(form, self.threads).work + start < estimate::ipm(form).work;
        match self.device {
            Device::Gpu => required_card().map(Some),
            Device::Auto if saves_time() => {
                required_card().and_then(|card| card.ensure_room(form).map(|()| Some(card)))
            }
            _ => Ok(None),
        }
    }

    /// The cost of `ipm` where it would run.
    pub fn cost_of_ipm(self, form: &StandardForm) -> Cost {
        match self.card(form) {
            Ok(Some(_)) => estimate::ipm_on_a_card(form, self.threads),
            _ => estimate::ipm(form),
        }
    }
}
