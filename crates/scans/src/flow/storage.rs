//! Large arrays, and their loan to threads a part at a time.
//!
//! The wavefront keeps threads apart, so no lock here is ever contested. They are what makes that
//! safe, at a cost for each plane and none for each pore.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard};

use bytemuck::Pod;
use rmtr_grid::internal::Buffer;

pub(super) const UNPOISONED: &str = "a pass ends at its first panic";

/// Plain values that start as zeros, on huge pages if they are many.
pub(super) struct Array<T> {
    memory: Buffer,
    bytes: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Array<T> {
    pub fn zeros(len: usize) -> Self {
        let bytes = len * size_of::<T>();
        let memory = Buffer::zeros(bytes.div_ceil(size_of::<f64>()).max(1));
        Self { memory, bytes, element: PhantomData }
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&bytemuck::cast_slice::<f64, u8>(&self.memory)[..self.bytes])
    }
}

impl<T: Pod> DerefMut for Array<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        let bytes = bytemuck::cast_slice_mut::<f64, u8>(&mut self.memory);
        bytemuck::cast_slice_mut(&mut bytes[..self.bytes])
    }
}

/// Consecutive parts of these lengths.
pub(super) fn split<T>(
    mut values: &mut [T],
    lengths: impl Iterator<Item = usize>,
) -> impl Iterator<Item = &mut [T]> {
    lengths.map(move |len| values.split_off_mut(..len).expect("the parts fit"))
}

/// Something for each plane, which only that plane's stages use.
pub(super) struct ByPlane<T>(Vec<Mutex<T>>);

impl<T> ByPlane<T> {
    pub fn at(&self, plane: usize) -> MutexGuard<'_, T> {
        self.0[plane].lock().expect(UNPOISONED)
    }
}

impl<T> FromIterator<T> for ByPlane<T> {
    fn from_iter<All: IntoIterator<Item = T>>(all: All) -> Self {
        Self(all.into_iter().map(Mutex::new).collect())
    }
}
