//! The choice of threads.
//!
//! Work goes through spindle, the scheduler under faer's own kernels. Its workers spin between
//! jobs, which makes it pay to share a job of some tens of microseconds. But each job then waits for
//! every worker, which is ruinous on a busy machine, so there fewer of them take part. The jobs are cut
//! in the same way, so the results are the same.

mod crowding;

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use crowding::Crew;
use faer::Par;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::memory;

/// How many threads a piece of work may use.
#[derive(Clone, Copy, Debug)]
pub struct Threads(usize);

impl Default for Threads {
    fn default() -> Self {
        Self::ONE
    }
}

impl Threads {
    pub const ONE: Self = Self(1);

    pub fn new(count: usize) -> Self {
        Self(count.max(1))
    }

    /// Runs `work` in a rayon pool of these threads, so that it disturbs neither others nor the global pool.
    pub fn install<R: Send>(self, work: impl FnOnce() -> R + Send) -> std::io::Result<R> {
        if self.0 == 1 {
            return Ok(work());
        }
        let (mut work, mut result) = (Some(work), None);
        self.in_pool(&mut || result = work.take().map(|work| work()))?;
        Ok(result.expect("the work has run"))
    }

    /// Under a cap on the address space, makes each thread of the current pool map its buffers before anything else asks for room.
    pub fn map_buffers(self) -> crate::Result<()> {
        match memory::address_cap() {
            None => Ok(()),
            Some(_) if self.0 == 1 => memory::map_product_buffer(),
            Some(_) => rayon::broadcast(|_| memory::map_product_buffer()).into_iter().collect(),
        }
    }

    fn in_pool(self, work: &mut (dyn FnMut() + Send)) -> std::io::Result<()> {
        let (alarm, crew) = (crate::alarm::current(), Crew::new(self.0));
        ThreadPoolBuilder::new()
            .start_handler(move |_| {
                crate::alarm::replace(alarm.clone());
                crew.join();
            })
            .num_threads(self.0)
            .build()
            .map_err(std::io::Error::other)?
            .install(work);
        Ok(())
    }

    /// A method's main loop: calls `step` until it breaks, while those workers spin that have a core to themselves.
    pub fn repeat<B: Send>(self, mut step: impl FnMut() -> ControlFlow<B> + Send) -> B {
        let mut result = None;
        self.until_break(&mut || step().map_break(|value| result = Some(value)));
        result.expect("the loop has broken")
    }

    fn until_break(self, step: &mut (dyn FnMut() -> ControlFlow<()> + Send)) {
        if self.0 == 1 {
            while step().is_continue() {}
            return;
        }
        loop {
            let active = crowding::active(self.0);
            let flow = spindle::with_lock(active, || {
                while crowding::active(self.0) == active {
                    step()?;
                    crowding::probe(&|| spindle::for_each_raw(self.0, |_| {}));
                }
                ControlFlow::Continue(())
            });
            if flow.is_break() {
                return;
            }
        }
    }

    /// Runs `work` once for each thread, or just once if no other has a core.
    fn broadcast(self, work: &(dyn Fn() + Sync)) {
        if self.0 == 1 || crowding::active(self.0) == 1 {
            work()
        } else {
            spindle::for_each_raw(self.0, |_| work())
        }
    }

    pub fn count(self) -> usize {
        self.0
    }

    /// These threads if the job is `worth` sharing, and otherwise one.
    pub fn when(self, worth: bool) -> Self {
        if worth { self } else { Self::ONE }
    }

    pub(crate) fn par(self) -> Par {
        if self.0 == 1 { Par::Seq } else { Par::rayon(self.0) }
    }

    /// Runs a kernel of faer's. If no other thread has a core, this one takes all its jobs.
    pub(crate) fn kernel<R: Send>(self, kernel: impl FnOnce(Par) -> R + Send) -> R {
        if self.0 == 1 || crowding::active(self.0) > 1 {
            return kernel(self.par());
        }
        let (mut kernel, mut result) = (Some(kernel), None);
        alone(&mut || result = kernel.take().map(|kernel| kernel(self.par())));
        result.expect("the kernel has run")
    }

    /// Does `work` on each job. Each thread takes the next job when it is free, and has one of `scratch`.
    pub fn for_each_with<S: Send, J>(
        self,
        mut scratch: impl Iterator<Item = S> + Send,
        jobs: impl Iterator<Item = J> + Send,
        work: impl Fn(&mut S, J) + Sync,
    ) {
        if self.0 == 1
            && let Some(mut scratch) = scratch.next()
        {
            return jobs.for_each(|job| work(&mut scratch, job));
        }
        let (scratch, jobs) = (Mutex::new(scratch), Mutex::new(jobs));
        self.broadcast(&|| {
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

/// Within a step that began with more threads, spindle would wait for them all. So the work then moves to a pool of one.
fn alone(work: &mut (dyn FnMut() + Send)) {
    thread_local!(static SPARE: Option<ThreadPool> = ThreadPoolBuilder::new().num_threads(1).build().ok());
    // A further thread's buffers are not in the budget of a capped address space.
    if spindle::max_num_threads() == 1 || memory::address_cap().is_some() {
        return work();
    }
    SPARE.with(|spare| match spare {
        Some(spare) => spare.install(work),
        None => work(),
    });
}

fn take<I: Iterator>(queue: &Mutex<I>) -> Option<I::Item> {
    queue.lock().unwrap_or_else(PoisonError::into_inner).next()
}
