//! Zeroed runs of numbers, whose memory is recycled within a solve.

use crate::allocation::{Block, OutOfMemory, reserve};
use crate::pool::{threads, with_recycler};
use crate::recycler::Recycler;
use crate::work_sharing::run_all;
use std::ops::{Deref, DerefMut};

/// The allocator serves fewer values than this from its own spare memory.
const SHORTEST_RECYCLED: usize = 4 << 10;
/// The fewest values that repay a thread's help in clearing them.
const CLEARED_PER_THREAD: usize = 128 << 10;

/// A run of numbers that starts as zeros, aligned to a cache line.
pub struct Buffer(Block);

impl Buffer {
    /// `len` zeros. Within a solve, a failure to allocate them unwinds with [`OutOfMemory`].
    pub fn zeros(len: usize) -> Self {
        let spare = (len >= SHORTEST_RECYCLED).then(|| with_recycler(|spares| spares.take(len)));
        let Some(mut block) = spare.flatten().flatten() else {
            return Self(allocate(|| Block::zeros(len)));
        };
        let parts = (len / CLEARED_PER_THREAD).clamp(1, threads());
        let parts = block.values_mut().chunks_mut(len.div_ceil(parts));
        run_all(parts.collect(), |part, _| part.fill(0.0));
        Self(block)
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if self.0.len() >= SHORTEST_RECYCLED {
            with_recycler(|spares| spares.keep(std::mem::replace(&mut self.0, Block::EMPTY)));
        }
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        self.0.values()
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        self.0.values_mut()
    }
}

/// `Vec::with_capacity` for what grows with the grid. It fails as [`Buffer::zeros`] does.
pub fn with_room<T>(capacity: usize) -> Vec<T> {
    let len = capacity.saturating_mul(size_of::<T>()) / size_of::<f64>();
    if len >= SHORTEST_RECYCLED {
        with_recycler(|spares| spares.make_room(len));
    }
    allocate(|| reserve(capacity))
}

/// `vec![value; len]` for what grows with the grid. It fails as [`Buffer::zeros`] does.
pub fn filled<T: Clone>(len: usize, value: T) -> Vec<T> {
    let mut values = with_room(len);
    values.resize(len, value);
    values
}

fn allocate<T>(attempt: impl Fn() -> Result<T, OutOfMemory>) -> T {
    attempt().unwrap_or_else(|refused| {
        match with_recycler(|spares| *spares = Recycler::default()) {
            Some(()) => attempt().unwrap_or_else(|refused| refused.raise()),
            None => panic!("out of memory: cannot allocate {} bytes", refused.bytes),
        }
    })
}

/// The last few planes that a thread has computed.
pub struct Ring {
    buffer: Buffer,
    plane_len: usize,
    held: Vec<Option<isize>>,
}

impl Ring {
    /// Room for `capacity` consecutive planes.
    pub fn new(capacity: usize, plane_len: usize) -> Self {
        Self { buffer: Buffer::zeros(capacity * plane_len), plane_len, held: vec![None; capacity] }
    }

    /// The place that a plane takes.
    #[inline]
    pub fn slot(&self, plane: isize) -> usize {
        plane.rem_euclid(self.held.len() as isize) as usize
    }

    /// Makes room for a plane, and returns it to be filled, unless it is held already.
    pub fn claim(&mut self, plane: isize) -> Option<&mut [f64]> {
        let slot = self.slot(plane);
        (self.held[slot].replace(plane) != Some(plane)).then(|| self.plane_mut(plane))
    }

    /// The place of a plane, to read.
    #[inline]
    pub fn plane(&self, plane: isize) -> &[f64] {
        &self.buffer[self.slot(plane) * self.plane_len..][..self.plane_len]
    }

    /// The place of a plane and those after it, up to where the ring turns.
    #[inline]
    pub fn planes_from(&self, plane: isize) -> &[f64] {
        &self.buffer[self.slot(plane) * self.plane_len..]
    }

    /// The place of a plane, to write.
    #[inline]
    pub fn plane_mut(&mut self, plane: isize) -> &mut [f64] {
        let start = self.slot(plane) * self.plane_len;
        &mut self.buffer[start..][..self.plane_len]
    }
}
