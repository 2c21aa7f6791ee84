//! Large arrays that are read at random. Huge pages spare them most TLB misses.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

/// A zeroed slice, on huge pages where the system grants them.
pub enum Paged<T> {
    Mapped(MmapMut, PhantomData<T>),
    Plain(Vec<T>),
}

impl<T: Pod> Paged<T> {
    pub fn zeros(length: usize) -> Self {
        const LEAST_BYTES: usize = 4 << 20;
        let bytes = length * size_of::<T>();
        let Some(map) = (bytes >= LEAST_BYTES).then(|| MmapMut::map_anon(bytes).ok()).flatten() else {
            return Self::Plain(vec![T::zeroed(); length]);
        };
        // Only advice: ordinary pages work too.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Self::Mapped(map, PhantomData)
    }
}

impl<T: Pod> Deref for Paged<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Mapped(map, _) => bytemuck::cast_slice(map),
            Self::Plain(values) => values,
        }
    }
}

impl<T: Pod> DerefMut for Paged<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Mapped(map, _) => bytemuck::cast_slice_mut(map),
            Self::Plain(values) => values,
        }
    }
}
