//! How many of a pool's threads have a core to themselves.

use std::cell::RefCell;
use std::fs::File;
use std::io::{Read, Seek};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Long enough for the system to have shared out the cores a few times.
const WINDOW: Duration = Duration::from_millis(8);

/// How often to look for an idle core while some threads are suspended.
const GLANCE: Duration = Duration::from_millis(1);

/// A thread counts as displaced if the pool's threads together wait for a core this share of the time.
const TOLERATED: f64 = 0.25;

/// A displaced thread is suspended for at least this time, which doubles with each failed return.
const RESPITE: Duration = Duration::from_millis(200);
const LONGEST_RESPITE: Duration = Duration::from_secs(3);

/// The threads of a pool.
#[derive(Clone)]
pub(super) struct Crew {
    count: usize,
    /// How many of them had a core in sight when the pool was made.
    at_first: usize,
    /// The files in which Linux counts how long each has waited for a core.
    files: Arc<Mutex<Vec<File>>>,
}

thread_local!(static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) });

impl Crew {
    pub fn new(count: usize) -> Self {
        Self {
            count,
            at_first: idle_cores().map_or(count, |idle| count.min(1 + idle)),
            files: Arc::default(),
        }
    }

    /// Adds the current thread.
    pub fn join(&self) {
        self.files
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(File::open("/proc/thread-self/schedstat"));
        let now = Instant::now();
        WATCH.set(Some(Watch {
            crew: self.clone(),
            active: self.at_first,
            start: (now, Some(Duration::ZERO)),
            next_look: now + GLANCE,
            next_trial: now + LONGEST_RESPITE,
            respite: RESPITE,
        }));
    }

    /// How long they have waited together, if the system tells.
    fn waiting(&self) -> Option<Duration> {
        let of_thread = |file: &mut File| {
            let mut text = [0; 80];
            let length = file.rewind().and_then(|()| file.read(&mut text)).ok()?;
            str::from_utf8(&text[..length]).ok()?.split(' ').nth(1)?.parse().ok().map(Duration::from_nanos)
        };
        let mut files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        files.iter_mut().map(of_thread).sum::<Option<Duration>>().filter(|total| !total.is_zero())
    }
}

/// The cores with nothing to run at this moment. Linux counts for the whole machine, which says nothing to a process that has only a part of it.
fn idle_cores() -> Option<usize> {
    static CORES: LazyLock<Option<usize>> = LazyLock::new(|| {
        let online = std::fs::read_to_string("/sys/devices/system/cpu/online").ok()?;
        let cores = online.trim().strip_prefix("0-")?.parse::<usize>().ok()? + 1;
        (std::thread::available_parallelism().ok()?.get() == cores).then_some(cores)
    });
    let (cores, load) = ((*CORES)?, std::fs::read_to_string("/proc/loadavg").ok()?);
    Some(cores.saturating_sub(load.split([' ', '/']).nth(3)?.parse().ok()?))
}

/// How many of `most` threads should take part in the current thread's jobs.
pub(super) fn active(most: usize) -> usize {
    WATCH.with_borrow_mut(|watch| watch.as_mut().map_or(most, |watch| watch.observe().min(most)))
}

/// Without scheduler statistics, contention is measured by timing an empty job. The first job may have to wake a worker.
pub(super) fn probe(empty_job: &dyn Fn()) {
    const LATE: Duration = Duration::from_micros(300);
    let is_late = |_: &usize| {
        let started = Instant::now();
        empty_job();
        started.elapsed() > LATE
    };
    let is_blind = WATCH.with_borrow(|watch| watch.as_ref().is_some_and(|watch| watch.start.1.is_none()));
    if is_blind && (0..4).filter(is_late).nth(1).is_some() {
        WATCH.with_borrow_mut(|watch| watch.iter_mut().for_each(|watch| watch.displace(1)));
    }
}

struct Watch {
    crew: Crew,
    active: usize,
    /// When this window began, and how long the threads had waited by then.
    start: (Instant, Option<Duration>),
    /// When to look for an idle core again, and when to try all threads even if none shows.
    next_look: Instant,
    next_trial: Instant,
    respite: Duration,
}

impl Watch {
    fn observe(&mut self) -> usize {
        let (window, count) = (self.start.0.elapsed(), self.crew.count);
        let now = self.start.0 + window;
        if self.active < count && now >= self.next_look {
            let idle = idle_cores().filter(|_| now < self.next_trial).unwrap_or(count);
            (self.active, self.next_look) = (count.min(self.active + idle), now + GLANCE);
            if idle > 0 {
                self.start = (now, self.crew.waiting());
            }
        } else if window >= WINDOW {
            let waiting = self.crew.waiting();
            let waited = waiting.zip(std::mem::replace(&mut self.start, (now, waiting)).1);
            let share =
                waited.map_or(0.0, |(after, before)| after.saturating_sub(before).div_duration_f64(window));
            if share > TOLERATED && self.active > 1 {
                self.displace((share - TOLERATED).ceil() as usize);
            } else if now >= self.next_look + self.respite {
                self.respite = RESPITE;
            }
        }
        self.active
    }

    fn displace(&mut self, threads: usize) {
        self.active = self.active.saturating_sub(threads).max(1);
        (self.next_look, self.next_trial) = (Instant::now() + self.respite, Instant::now() + LONGEST_RESPITE);
        self.respite = (2 * self.respite).min(LONGEST_RESPITE);
    }
}
