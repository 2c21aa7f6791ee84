//! One job's use of the card, and arrays in its memory.

use std::marker::PhantomData;
use std::sync::{Arc, LazyLock, OnceLock};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::cuda::{Cuda, Fault, Memory, Result, THREADS};

/// Starting takes about a second, so a process does it once.
static CUDA: LazyLock<Result<Cuda>> = LazyLock::new(Cuda::open);

/// The card reports a fault some time after the call that caused it. So operations return none: the first is kept, all later work
/// is skipped, results read as NaN, and the job asks for [`fault`](Self::fault) at its end.
#[derive(Clone)]
pub struct Card {
    cuda: &'static Cuda,
    fault: Arc<OnceLock<Fault>>,
}

impl Card {
    /// The first card that the driver shows.
    pub fn open() -> std::result::Result<Self, &'static Fault> {
        Ok(Self { cuda: CUDA.as_ref()?, fault: Arc::default() })
    }

    pub fn name(&self) -> &str {
        &self.cuda.name
    }

    /// How many doubles fit in its free memory.
    pub fn room(&self) -> f64 {
        self.run(Cuda::free_bytes).unwrap_or(0) as f64 / 8.0
    }

    pub fn fault(&self) -> Option<&Fault> {
        self.fault.get()
    }

    pub(crate) fn run<T>(&self, work: impl FnOnce(&Cuda) -> Result<T>) -> Option<T> {
        self.fault().is_none().then(|| work(self.cuda))?.map_err(|fault| self.fault.set(fault)).ok()
    }

    pub(crate) fn launch(&self, kernel: &str, grid: [usize; 2], arguments: &[u64]) {
        self.run(|cuda| cuda.launch(kernel, grid, arguments));
    }

    /// With a thread for each of `count` items.
    pub(crate) fn launch_for_each(&self, kernel: &str, count: usize, arguments: &[u64]) {
        self.launch(kernel, [count.div_ceil(THREADS), 1], &[&[count as u64], arguments].concat());
    }
}

pub(crate) struct Array<T> {
    pub card: Card,
    /// `None` after a fault.
    memory: Option<Memory>,
    items: PhantomData<T>,
}

impl<T: Pod> Array<T> {
    pub fn zeros(card: &Card, length: usize) -> Self {
        let memory = card.run(|cuda| cuda.zeros(length * size_of::<T>()));
        Self { card: card.clone(), memory, items: PhantomData }
    }

    pub fn of(card: &Card, items: &[T]) -> Self {
        let mut array = Self::zeros(card, items.len());
        array.write(items);
        array
    }

    pub fn address(&self) -> u64 {
        self.memory.as_ref().map_or(0, |memory| memory.address)
    }

    pub fn clear(&mut self) {
        self.memory.as_mut().and_then(|memory| self.card.run(|cuda| cuda.clear(memory)));
    }

    /// Overwrites its first items.
    pub fn write(&mut self, items: &[T]) {
        self.memory.as_mut().and_then(|memory| self.card.run(|cuda| cuda.write(cast_slice(items), memory)));
    }
}

impl Array<f64> {
    /// Copies out its first items.
    pub fn read(&self, out: &mut [f64]) {
        let read = |memory: &Memory| self.card.run(|cuda| cuda.read(memory, cast_slice_mut(out)));
        if self.memory.as_ref().and_then(read).is_none() {
            out.fill(f64::NAN);
        }
    }
}

/// Lists of pairs of an index and a value, in the layout of the kernels' `Lists`.
pub(crate) struct Lists {
    starts: Array<u64>,
    indices: Array<u64>,
    values: Array<f64>,
}

impl Lists {
    pub fn of(card: &Card, lists: impl Iterator<Item = impl Iterator<Item = (usize, f64)>>) -> Self {
        let (mut starts, mut entries) = (vec![0], (Vec::new(), Vec::new()));
        for list in lists {
            entries.extend(list.map(|(index, value)| (index as u64, value)));
            starts.push(entries.0.len() as u64);
        }
        Self {
            starts: Array::of(card, &starts),
            indices: Array::of(card, &entries.0),
            values: Array::of(card, &entries.1),
        }
    }

    pub fn addresses(&self) -> [u64; 3] {
        [self.starts.address(), self.indices.address(), self.values.address()]
    }
}
