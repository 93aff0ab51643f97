//! One bit for each value of a block of lines, so one byte for each vector.

use crate::line::{LANES, LineShape};
use fearless_simd::{dispatch, f64x8, mask64x8, prelude::*};
use std::cell::Cell;

/// The bits of a line and of those after it, from one guard's length before it.
#[derive(Clone, Copy)]
pub struct Bits<'a>(&'a [u8]);

impl Bits<'_> {
    /// The bits of the vector at a place, counted from the start of the line.
    #[inline(always)]
    pub(crate) fn vector(&self, shape: &LineShape, at: usize) -> u8 {
        self.0[(shape.guard() + at) / LANES]
    }
}

impl LineShape {
    /// The bits of line `index` of a block.
    #[inline]
    pub fn bits<'a>(&self, block: &'a [u8], index: usize) -> Bits<'a> {
        Bits(&block[index * self.stride() / LANES..])
    }

    /// The bit of a node.
    #[inline]
    pub fn bit(&self, bits: Bits, node: usize) -> bool {
        let at = self.position(node);
        bits.vector(self, at) >> (at % LANES) & 1 == 1
    }

    /// Gives each node of a line the bit of the node `shift` further on. Past its ends a line is
    /// clear, or wraps. The bits of the padding are arbitrary.
    pub fn shift_bits(&self, bits: Bits, shift: isize, out: &mut [u8]) {
        for (parity, out) in out.chunks_exact_mut(self.half() / LANES).enumerate() {
            let first = self.neighbours(parity, shift);
            for (byte, pair) in out.iter_mut().zip(bits.0[first / LANES..].windows(2)) {
                *byte = (u16::from_le_bytes([pair[0], pair[1]]) >> (first % LANES)) as u8;
            }
        }
        for (node, neighbour) in self.wrapped(shift) {
            let at = self.position(node);
            out[at / LANES] |= u8::from(self.bit(bits, neighbour)) << (at % LANES);
        }
    }
}

/// Sets the bit of each value that is not zero, and clears the others.
pub fn pack(values: &[f64], bits: &mut [u8]) {
    dispatch!(crate::level(), simd => {
        for (vector, byte) in values.as_chunks::<LANES>().0.iter().zip(bits) {
            *byte = !(f64x8::from_slice(simd, vector).simd_eq(0.0).to_bitmask() as u8);
        }
    });
}

/// Zeroes each value whose bit is clear.
pub fn keep_set(values: &[Cell<f64>], bits: &[u8]) {
    dispatch!(crate::level(), simd => {
        for (vector, &byte) in values.as_chunks::<LANES>().0.iter().zip(bits) {
            let kept = mask64x8::from_bitmask(simd, byte.into());
            let old = crate::taps::read(simd, vector, 0);
            crate::taps::write(vector, 0, kept.select(old, f64x8::splat(simd, 0.0)));
        }
    });
}
