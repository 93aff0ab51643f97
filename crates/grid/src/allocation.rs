//! Memory from the system: aligned to a cache line, on huge pages when it is large, and refused by
//! an unwinding that a solver turns into an error.

use bytemuck::{Pod, Zeroable};
use memmap2::MmapMut;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};

const HUGE_PAGE: usize = 2 << 20;
/// Arrays that start at one offset in their pages compete for the same cache sets.
const STAGGER: usize = 64 * 37;

static MAPPED_BYTES: AtomicUsize = AtomicUsize::new(0);

/// The payload of the unwinding that follows a failed allocation.
#[derive(Clone, Copy, Debug)]
pub struct OutOfMemory {
    /// The size that was refused.
    pub bytes: usize,
}

impl OutOfMemory {
    /// This is no bug, so it passes by the panic hook and its message.
    pub(crate) fn raise(self) -> ! {
        resume_unwind(Box::new(self))
    }
}

pub(crate) fn reserve<T>(capacity: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut values = Vec::new();
    let refused = OutOfMemory { bytes: capacity.saturating_mul(size_of::<T>()) };
    values.try_reserve_exact(capacity).map_or(Err(refused), |()| Ok(values))
}

/// All that this process has ever mapped, which a global allocator does not see.
pub fn mapped_bytes() -> usize {
    MAPPED_BYTES.load(Ordering::Relaxed)
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct CacheLine([f64; 8]);

/// A run of numbers.
pub(crate) enum Block {
    Heap { lines: Vec<CacheLine>, len: usize },
    Mapped { map: MmapMut, start: usize, len: usize },
}

impl Block {
    pub(crate) const EMPTY: Self = Self::Heap { lines: Vec::new(), len: 0 };

    pub(crate) fn zeros(len: usize) -> Result<Self, OutOfMemory> {
        Self::map(len).map(Ok).unwrap_or_else(|| {
            let mut lines = reserve(len.div_ceil(8))?;
            lines.resize(len.div_ceil(8), CacheLine::zeroed());
            Ok(Self::Heap { lines, len })
        })
    }

    /// Faults on small pages would cost as much as a multigrid cycle.
    fn map(len: usize) -> Option<Self> {
        static MAPS: AtomicUsize = AtomicUsize::new(0);
        let bytes = len.saturating_mul(size_of::<f64>());
        if !(HUGE_PAGE / 2..isize::MAX as usize).contains(&bytes) {
            return None;
        }
        let stagger = MAPS.fetch_add(1, Ordering::Relaxed) % 8 * STAGGER;
        // A short tail goes on small pages, so that it does not cost a whole huge one.
        let used = stagger + bytes;
        let paged = used.max((used + HUGE_PAGE * 3 / 4) / HUGE_PAGE * HUGE_PAGE);
        let map = MmapMut::map_anon(paged + HUGE_PAGE).ok()?;
        MAPPED_BYTES.fetch_add(bytes, Ordering::Relaxed);
        let aligned = map.as_ptr().align_offset(HUGE_PAGE);
        // Only a hint: without huge pages the memory works just the same.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, aligned, paged);
        Some(Self::Mapped { map, start: aligned + stagger, len })
    }

    pub(crate) fn len(&self) -> usize {
        let (Self::Heap { len, .. } | Self::Mapped { len, .. }) = *self;
        len
    }

    #[inline]
    pub(crate) fn values(&self) -> &[f64] {
        match self {
            Self::Heap { lines, len } => &bytemuck::cast_slice(lines)[..*len],
            Self::Mapped { map, start, len } => bytemuck::cast_slice(&map[*start..][..len * 8]),
        }
    }

    #[inline]
    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Heap { lines, len } => &mut bytemuck::cast_slice_mut(lines)[..*len],
            Self::Mapped { map, start, len } => {
                bytemuck::cast_slice_mut(&mut map[*start..][..*len * 8])
            }
        }
    }
}
