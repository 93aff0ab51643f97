//! The last few planes that a thread has made.

use super::layout::Layout;
use crate::runs::Numbers;
use bytemuck::Pod;

pub(crate) struct Ring<T> {
    values: Numbers<T>,
    capacity: isize,
    len: usize,
}

impl<T: Pod> Ring<T> {
    /// Room for so many consecutive planes of this length.
    pub(crate) fn new(capacity: usize, len: usize) -> Self {
        Self { values: Numbers::zeros(capacity * len), capacity: capacity as isize, len }
    }

    /// Room for one colour of three planes. The gaps between rows must stay zero, so each slot must
    /// keep its side, which takes a fourth.
    pub(crate) fn sides(len: usize) -> Self {
        Self::new(4, len)
    }

    #[inline]
    fn start(&self, plane: isize) -> usize {
        plane.rem_euclid(self.capacity) as usize * self.len
    }

    #[inline]
    pub(crate) fn plane(&self, plane: isize) -> &[T] {
        &self.values[self.start(plane)..][..self.len]
    }

    #[inline]
    pub(crate) fn plane_mut(&mut self, plane: isize) -> &mut [T] {
        let start = self.start(plane);
        &mut self.values[start..][..self.len]
    }

    /// Makes the plane after the last zeros, as those before the first are from the start.
    #[inline]
    pub(crate) fn clear_past_end(&mut self, layout: &Layout, plane: isize) {
        if plane == layout.dims[0] as isize && !layout.continues[1] {
            self.plane_mut(plane).fill(T::zeroed());
        }
    }

    /// A plane between the one before it and the one after it.
    #[inline]
    pub(crate) fn around(&self, plane: isize) -> [&[T]; 3] {
        [self.plane(plane - 1), self.plane(plane), self.plane(plane + 1)]
    }
}
