//! A pore's place in its plane, and how a sweep follows it without a branch.

use bytemuck::Pod;

/// It has two bytes where they suffice. It is stored doubled, since an address can be scaled by 8
/// but not by 16.
pub(super) trait Place: Pod + Send + Sync {
    /// No place reaches beyond so many values, if that number is small. A slice that is cut to it
    /// needs no check of its bounds.
    const WINDOW: usize;

    fn new(place: usize) -> Self;
    fn doubled(self) -> usize;

    #[inline(always)]
    fn get(self) -> usize {
        self.doubled() / 2
    }

    /// The value at this place. A clamp stands for the check, and vanishes within a window.
    #[inline(always)]
    fn fetch<T: Pod>(self, values: &[T]) -> T {
        debug_assert!(self.get() < values.len());
        let bytes = bytemuck::cast_slice::<T, u8>(values);
        let last = bytes.len().checked_sub(size_of::<T>()).expect("a plane has its solid place");
        let start = last.min(self.doubled() * (size_of::<T>() / 2));
        bytemuck::pod_read_unaligned(&bytes[start..start + size_of::<T>()])
    }

    /// For three planes of a ring.
    #[inline(always)]
    fn windows<T>([before, here, after]: [&[T]; 3]) -> [&[T]; 3] {
        match Self::WINDOW {
            0 => [before, here, after],
            len => [&before[..len], &here[..len], &after[..len]],
        }
    }
}

/// The most places that two bytes can tell apart.
pub(super) const NARROW: usize = 1 << 15;

macro_rules! place {
    ($integer:ty, $window:expr) => {
        impl Place for $integer {
            const WINDOW: usize = $window;

            #[inline(always)]
            fn new(place: usize) -> Self {
                debug_assert!(Self::try_from(2 * place).is_ok());
                (2 * place) as Self
            }

            #[inline(always)]
            fn doubled(self) -> usize {
                self as usize
            }
        }
    };
}

place!(u16, NARROW + 1);
place!(u32, 0);
