//! What threads take of an address space that is capped, as by `ulimit -v`. They touch little of it, so only such a cap counts it.

use std::cell::Cell;
use std::sync::{LazyLock, Mutex};

use crate::Result;

/// glibc maps each thread's heap in pieces of this many bytes.
pub(super) const ARENA: f64 = (64 << 20) as f64;

/// The bytes of the buffer that faer's matrix product maps on its first use in each thread: twice the L3 cache.
static PRODUCT_BUFFER: LazyLock<f64> = LazyLock::new(|| {
    let size = std::fs::read_to_string("/sys/devices/system/cpu/cpu0/cache/index3/size").unwrap_or_default();
    2048.0 * size.trim().trim_end_matches('K').parse().unwrap_or(32768.0)
});

/// The cap in bytes, if there is one.
pub fn address_cap() -> Option<f64> {
    #[cfg(target_os = "linux")]
    return rustix::process::getrlimit(rustix::process::Resource::As).current.map(|bytes| bytes as f64);
    #[cfg(not(target_os = "linux"))]
    None
}

/// The most threads whose heaps and buffers leave two thirds of the cap to the problem.
pub fn most_threads() -> usize {
    address_cap().map_or(usize::MAX, |cap| ((cap / 3.0 / (ARENA + *PRODUCT_BUFFER)) as usize).max(1))
}

/// Maps this thread's buffer now. Mapped later, it could take room that has been granted to something else.
pub(crate) fn map_product_buffer() -> Result<()> {
    static TURN: Mutex<()> = Mutex::new(());
    thread_local!(static IS_MAPPED: Cell<bool> = const { Cell::new(false) });
    if !IS_MAPPED.get() {
        let _turn = TURN.lock();
        super::ensure_room(*PRODUCT_BUFFER / 8.0, || "a thread's buffer for matrix products".into())?;
        crate::dense::warm_up();
        IS_MAPPED.set(true);
    }
    Ok(())
}
