//! Reads at scattered places.

#![allow(unsafe_code)]

use crate::line::LANES;
use fearless_simd::{f32x8, prelude::*, u32x8};

/// The values at eight places. One check serves them all.
///
/// # Panics
///
/// If a place lies beyond the values.
#[inline(always)]
pub fn gather<S: Simd>(simd: S, values: &[f32], places: &[u32; LANES]) -> f32x8<S> {
    let (wanted, len) = (u32x8::from_slice(simd, places), values.len().min(u32::MAX as usize));
    assert!(!wanted.simd_ge(len as u32).any_true());
    // Taken out of the vector, the places would cost more than loading them again.
    let (places, mut lanes) = (places.as_ptr(), [0.0; LANES]);
    for (lane, value) in lanes.iter_mut().enumerate() {
        // SAFETY: there are as many places as lanes, and each is less than the number of values.
        *value = unsafe { *values.get_unchecked(places.add(lane).read_volatile() as usize) };
    }
    f32x8::from_slice(simd, &lanes)
}

/// Asks for the memory that lies so many items after this one to be brought into the cache.
#[inline(always)]
#[allow(unused_variables)]
pub fn prefetch_after<T>(item: &T, count: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).wrapping_add(count).cast());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fearless_simd::dispatch;

    fn gathered(places: [u32; LANES]) -> [f32; LANES] {
        dispatch!(crate::level(), simd => gather(simd, &[5.0, 6.0, 7.0], &places).to_array())
    }

    #[test]
    fn each_lane_gets_the_value_at_its_place() {
        assert_eq!(gathered([2, 0, 1, 1, 0, 2, 2, 0]), [7.0, 5.0, 6.0, 6.0, 5.0, 7.0, 7.0, 5.0]);
    }

    #[test]
    fn a_place_beyond_the_values_is_refused() {
        for place in [3, 1 << 31, u32::MAX] {
            assert!(std::panic::catch_unwind(|| gathered([0, 0, 0, 0, 0, place, 0, 0])).is_err());
        }
    }
}
