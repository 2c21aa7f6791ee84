//! The budget of memory. Work asks here before it allocates, so that it is refused with its size and never aborts.

mod address_space;
mod cgroup;

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use address_space::map_product_buffer;
pub use address_space::{address_cap, most_threads};

use crate::{Failure, Result};

/// Linux grants more than a control group's limit, and then kills the process for using it.
static LIMIT: LazyLock<f64> = LazyLock::new(|| cgroup::limit(&|path| std::fs::read_to_string(path).ok()));

/// The bytes of all living [`Reservation`]s.
static RESERVED: AtomicU64 = AtomicU64::new(0);

/// The bytes that stay free for what doesn't ask: stacks, scratch, and small allocations.
const HEADROOM: f64 = 48e6;

/// Fewer doubles than this come out of the headroom, which spares small problems the system calls.
const NEVER_ASKED: f64 = 2e5;

/// The limit of this process's control groups, in bytes. It covers all their processes together.
pub fn limit() -> f64 {
    *LIMIT
}

/// Whether this many doubles fit beside what is allocated or reserved.
#[inline]
pub fn has_room(floats: f64) -> bool {
    floats < NEVER_ASKED || is_granted(8.0 * floats + HEADROOM + RESERVED.load(Ordering::Relaxed) as f64)
}

fn is_granted(bytes: f64) -> bool {
    // The pages are never touched, so asking costs next to nothing. Some thread may grow its heap before the caller allocates.
    let mut probe: Vec<u8> = Vec::new();
    let granted = (LIMIT.is_infinite() || bytes + resident().unwrap_or(0.0) <= *LIMIT)
        && probe.try_reserve_exact((bytes + address_space::ARENA) as usize).is_ok();
    std::hint::black_box(&probe);
    granted
}

/// The bytes that this process holds against its control group's limit.
fn resident() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(1024.0 * status.split_once("RssAnon:")?.1.split_whitespace().next()?.parse::<f64>().ok()?)
}

/// Fails, naming `purpose`, unless there is that room.
#[inline]
pub fn ensure_room(floats: f64, purpose: impl FnOnce() -> String) -> Result<()> {
    if has_room(floats) { Ok(()) } else { Err(Failure::NoRoom { purpose: purpose(), bytes: 8.0 * floats }) }
}

/// Room that is promised and not yet allocated. No other request gets it until this is dropped.
#[must_use]
pub struct Reservation(u64);

/// [`ensure_room`] for memory that will be allocated only after other requests.
pub fn reserve(floats: f64, purpose: impl FnOnce() -> String) -> Result<Reservation> {
    ensure_room(floats, purpose)?;
    RESERVED.fetch_add((8.0 * floats) as u64, Ordering::Relaxed);
    Ok(Reservation((8.0 * floats) as u64))
}

impl Drop for Reservation {
    fn drop(&mut self) {
        RESERVED.fetch_sub(self.0, Ordering::Relaxed);
    }
}
