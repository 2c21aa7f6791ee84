//! The choice of threads.
//!
//! Work goes through spindle, the scheduler under faer's own kernels. Its workers spin between
//! jobs, which makes it pay to share a job of some tens of microseconds.

use std::sync::{Mutex, PoisonError};

use faer::Par;

/// How many threads a piece of work may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Threads(usize);

impl Threads {
    pub const ONE: Self = Self(1);

    /// Runs `work` with `count` threads standing by.
    pub fn scope<R: Send>(count: usize, work: impl FnOnce(Self) -> R + Send) -> R {
        if count <= 1 { work(Self::ONE) } else { spindle::with_lock(count, || work(Self(count))) }
    }

    pub fn count(self) -> usize {
        self.0
    }

    /// These threads if the job is `worth` sharing, and otherwise one.
    pub fn when(self, worth: bool) -> Self {
        if worth { self } else { Self::ONE }
    }

    pub fn par(self) -> Par {
        if self.0 == 1 { Par::Seq } else { Par::rayon(self.0) }
    }

    /// Does `work` on each job. Each thread takes the next job when it is free, and has one of `scratch`.
    pub fn for_each_with<S: Send, J>(
        self,
        scratch: impl Iterator<Item = S> + Send,
        jobs: impl Iterator<Item = J> + Send,
        work: impl Fn(&mut S, J) + Sync,
    ) {
        let (scratch, jobs) = (Mutex::new(scratch), Mutex::new(jobs));
        spindle::for_each_raw(self.0, |_| {
            if let Some(mut scratch) = take(&scratch) {
                while let Some(job) = take(&jobs) {
                    work(&mut scratch, job);
                }
            }
        });
    }

    pub fn for_each<J>(self, jobs: impl Iterator<Item = J> + Send, work: impl Fn(J) + Sync) {
        self.for_each_with(std::iter::repeat(()), jobs, |(), job| work(job));
    }

    /// Runs two jobs side by side.
    pub fn join<R: Send + Default>(
        self,
        mut a: impl FnMut() -> R + Send,
        mut b: impl FnMut() -> R + Send,
    ) -> (R, R) {
        let mut results = (R::default(), R::default());
        let jobs: [(&mut (dyn FnMut() -> R + Send), &mut R); 2] =
            [(&mut a, &mut results.0), (&mut b, &mut results.1)];
        self.for_each(jobs.into_iter(), |(job, result)| *result = job());
        results
    }
}

fn take<I: Iterator>(queue: &Mutex<I>) -> Option<I::Item> {
    queue.lock().unwrap_or_else(PoisonError::into_inner).next()
}
