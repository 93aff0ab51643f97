//! Values that a pass writes in one plane and reads from the planes beside it.

use std::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard};

use bytemuck::Pod;

use super::storage::UNPOISONED;
use super::wavefront::Wavefront;

/// Each colour of each plane, which the stages of the planes beside it read too.
pub(super) struct Layers<'a, T> {
    /// Red and black for each slot.
    halves: Vec<RwLock<&'a mut [T]>>,
    /// The slot of each plane, unless each has its own.
    slots: Option<&'a [usize]>,
    front: &'a Wavefront,
    /// What lies beyond the ends: a solid.
    solid: &'a [T],
}

/// One colour in the planes before, at and after one.
pub(super) struct Around<'g, 'a, T> {
    guards: [Option<RwLockReadGuard<'g, &'a mut [T]>>; 3],
    solid: &'g [T],
}

impl<T> Around<'_, '_, T> {
    #[inline]
    pub fn planes(&self) -> [&[T]; 3] {
        self.guards.each_ref().map(|guard| guard.as_ref().map_or(self.solid, |half| &half[..]))
    }
}

impl<'a, T: Pod> Layers<'a, T> {
    /// `solid` is zero.
    pub fn new(
        halves: impl Iterator<Item = &'a mut [T]>,
        front: &'a Wavefront,
        solid: &'a [T],
    ) -> Self {
        Self { halves: halves.map(RwLock::new).collect(), slots: None, front, solid }
    }

    /// For a stage that has no use for its neighbours.
    pub fn nothing_around(&self) -> [&[T]; 3] {
        [self.solid; 3]
    }

    fn half(&self, plane: usize, colour: usize) -> &RwLock<&'a mut [T]> {
        &self.halves[2 * self.slots.map_or(plane, |slots| slots[plane]) + colour]
    }

    pub fn own(&self, plane: usize, colour: usize) -> RwLockWriteGuard<'_, &'a mut [T]> {
        self.half(plane, colour).write().expect(UNPOISONED)
    }

    /// For a stage in which nothing is written.
    pub fn read(&self, plane: usize, colour: usize) -> RwLockReadGuard<'_, &'a mut [T]> {
        self.half(plane, colour).read().expect(UNPOISONED)
    }

    /// Where the neighbours of this colour are.
    pub fn around(&self, plane: usize, colour: usize) -> Around<'_, 'a, T> {
        let guards = self.front.around(plane).map(|near| Some(self.read(near?, 1 - colour)));
        Around { guards, solid: self.solid }
    }
}

/// Room for values that live for one pass. Only the planes that the wavefront is on exist, and so
/// they stay in cache.
pub(super) struct Ring<T> {
    /// Each is on small pages, so that the part of a window that no plane uses costs no memory.
    halves: Vec<Vec<T>>,
    solid: Vec<T>,
    slots: Vec<usize>,
}

impl<T: Pod> Ring<T> {
    /// For at most `len` values of a colour in a plane.
    pub fn new(front: &Wavefront, len: usize) -> Self {
        let slots = front.slots();
        let count = slots.iter().max().map_or(0, |last| last + 1);
        let halves = Vec::from_iter((0..2 * count).map(|_| bytemuck::zeroed_vec(len)));
        Self { halves, solid: bytemuck::zeroed_vec(len), slots }
    }

    pub fn lend<'a>(&'a mut self, front: &'a Wavefront) -> Layers<'a, T> {
        let halves = self.halves.iter_mut().map(Vec::as_mut_slice);
        Layers { slots: Some(&self.slots), ..Layers::new(halves, front, &self.solid) }
    }
}
