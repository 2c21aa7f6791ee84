//! A deadline and a stop flag that long kernels look at.
//!
//! It belongs to the threads of one solve, so that no kernel needs a parameter for it.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// How often the caller's interrupt flag is polled.
const WATCH: Duration = Duration::from_millis(20);

/// An upper bound on one thread's floating-point operations a second.
const MOST_SPEED: f64 = 1e11;

/// What a thread typically reaches in a dense matrix product.
const USUAL_SPEED: f64 = 3e10;

/// After the deadline, the last point may be judged for this long, and for this share of the whole limit.
const OVERTIME: (Duration, f64) = (Duration::from_millis(250), 0.05);

/// So many operations are done whatever the limit.
pub const QUICK: f64 = 1e10;

#[derive(Debug)]
pub struct Alarm {
    deadline: Option<Instant>,
    end_of_overtime: Option<Instant>,
    has_rung: AtomicBool,
}

thread_local! {
    static CURRENT: RefCell<Option<Arc<Alarm>>> = const { RefCell::new(None) };
}

pub(crate) fn current() -> Option<Arc<Alarm>> {
    CURRENT.with_borrow(Clone::clone)
}

pub(crate) fn replace(alarm: Option<Arc<Alarm>>) -> Option<Arc<Alarm>> {
    CURRENT.replace(alarm)
}

/// Runs `work` under an alarm that rings at the `deadline`, or soon after `flag` is set.
pub fn under(deadline: Option<Instant>, flag: Option<&AtomicBool>, work: &mut dyn FnMut()) {
    /// Ends the watch even if the work panics.
    struct Guard(Arc<Alarm>, Option<Arc<Alarm>>);
    impl Drop for Guard {
        fn drop(&mut self) {
            self.0.has_rung.store(true, Ordering::Relaxed);
            replace(self.1.take());
        }
    }
    let overtime = |deadline: Instant| {
        OVERTIME.0 + deadline.saturating_duration_since(Instant::now()).mul_f64(OVERTIME.1)
    };
    let end_of_overtime = deadline.and_then(|deadline| deadline.checked_add(overtime(deadline)));
    let alarm = Arc::new(Alarm { deadline, end_of_overtime, has_rung: AtomicBool::new(false) });
    std::thread::scope(|scope| {
        let guard = Guard(alarm.clone(), replace(Some(alarm.clone())));
        let watch = |flag: &AtomicBool| {
            while !alarm.has_rung.fetch_or(flag.load(Ordering::Relaxed), Ordering::Relaxed) {
                std::thread::park_timeout(WATCH);
            }
        };
        let watcher =
            flag.and_then(|flag| std::thread::Builder::new().spawn_scoped(scope, move || watch(flag)).ok());
        work();
        drop(guard);
        watcher.inspect(|watcher| watcher.thread().unpark());
    });
}

pub fn has_rung() -> bool {
    !has_time_for(Duration::ZERO)
}

/// Whether a step of this length would end before the deadline. If not, the alarm rings now.
pub fn has_time_for(step: Duration) -> bool {
    CURRENT.with_borrow(|alarm| {
        alarm.as_ref().is_none_or(|alarm| {
            if alarm
                .deadline
                .is_some_and(|deadline| deadline.saturating_duration_since(Instant::now()) <= step)
            {
                alarm.has_rung.store(true, Ordering::Relaxed);
            }
            !alarm.has_rung.load(Ordering::Relaxed)
        })
    })
}

/// Whether to begin a method's first step. A quick one is taken whatever the limit, so that there is a point to report.
pub fn may_begin(operations: f64, threads: crate::Threads) -> bool {
    operations < QUICK || has_time_for_work(operations, threads)
}

/// [`has_time_for`] a step of so many operations at `MOST_SPEED`, so that a step that could end in time is never refused.
pub fn has_time_for_work(operations: f64, threads: crate::Threads) -> bool {
    has_time_for(
        Duration::try_from_secs_f64(operations / MOST_SPEED / threads.count() as f64)
            .unwrap_or(Duration::MAX),
    )
}

/// Whether so many operations on the last point would end within the overtime. If not, the alarm rings now.
pub fn has_overtime_for(operations: f64, threads: crate::Threads) -> bool {
    let seconds = operations / USUAL_SPEED / threads.count() as f64;
    CURRENT.with_borrow(|alarm| {
        let Some(alarm @ Alarm { end_of_overtime: Some(end), .. }) = alarm.as_deref() else { return true };
        let has_time = seconds < end.saturating_duration_since(Instant::now()).as_secs_f64();
        alarm.has_rung.fetch_or(!has_time, Ordering::Relaxed);
        has_time
    })
}
