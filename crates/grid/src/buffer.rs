//! Zeroed memory, aligned to a cache line, and on huge pages when it is large.

use bytemuck::{Pod, Zeroable};
use memmap2::MmapMut;
use std::ops::{Deref, DerefMut};

const HUGE_PAGE: usize = 2 << 20;
/// Arrays that start at one offset in their pages compete for the same cache sets.
const STAGGER: usize = 64 * 37;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; 8]);

enum Memory {
    Heap(Vec<CacheLine>),
    Mapped { map: MmapMut, start: usize },
}

/// A run of numbers that starts as zeros.
pub struct Buffer {
    memory: Memory,
    len: usize,
}

impl Buffer {
    /// `len` zeros.
    pub fn zeros(len: usize) -> Self {
        let heap = || Memory::Heap(vec![CacheLine::zeroed(); len.div_ceil(8)]);
        Self { memory: map(len * size_of::<f64>()).unwrap_or_else(heap), len }
    }
}

/// Faults on small pages would cost as much as a multigrid cycle.
fn map(bytes: usize) -> Option<Memory> {
    use std::sync::atomic::{AtomicUsize, Ordering};
    static MAPS: AtomicUsize = AtomicUsize::new(0);
    if bytes < HUGE_PAGE / 2 {
        return None;
    }
    let stagger = MAPS.fetch_add(1, Ordering::Relaxed) % 8 * STAGGER;
    // A short tail goes on small pages, so that it does not cost a whole huge one.
    let used = stagger + bytes;
    let paged = used.max((used + HUGE_PAGE * 3 / 4) / HUGE_PAGE * HUGE_PAGE);
    let map = MmapMut::map_anon(paged + HUGE_PAGE).ok()?;
    let aligned = map.as_ptr().align_offset(HUGE_PAGE);
    // Only a hint: without huge pages the memory works just the same.
    #[cfg(target_os = "linux")]
    let _ = map.advise_range(memmap2::Advice::HugePage, aligned, paged);
    Some(Memory::Mapped { map, start: aligned + stagger })
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        match &self.memory {
            Memory::Heap(lines) => &bytemuck::cast_slice(lines)[..self.len],
            Memory::Mapped { map, start } => bytemuck::cast_slice(&map[*start..][..self.len * 8]),
        }
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        match &mut self.memory {
            Memory::Heap(lines) => &mut bytemuck::cast_slice_mut(lines)[..self.len],
            Memory::Mapped { map, start } => {
                bytemuck::cast_slice_mut(&mut map[*start..][..self.len * 8])
            }
        }
    }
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
