//! Refusing work that can't fit, before it starts.

use std::sync::LazyLock;

use crate::{Error, Result};

/// Linux grants more than a container's limit, and then kills the process for using it.
static CONTAINER_LIMIT: LazyLock<f64> = LazyLock::new(|| {
    let files = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    files
        .iter()
        .find_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok())
        .unwrap_or(f64::INFINITY)
});

/// Fails, naming `purpose`, unless the system would grant room for this many `f64` values.
pub fn ensure_room(floats: f64, purpose: impl FnOnce() -> String) -> Result<()> {
    const ALWAYS_GRANTED: f64 = 64e6;
    let bytes = 8.0 * floats;
    if bytes < ALWAYS_GRANTED {
        return Ok(());
    }
    // The pages are never touched, so asking costs nothing.
    let mut probe: Vec<u8> = Vec::new();
    let granted = bytes <= *CONTAINER_LIMIT && probe.try_reserve_exact(bytes as usize).is_ok();
    std::hint::black_box(&probe);
    if granted {
        Ok(())
    } else {
        Err(Error::TooLarge { purpose: purpose(), gigabytes: bytes / 1e9, alternative: None })
    }
}
