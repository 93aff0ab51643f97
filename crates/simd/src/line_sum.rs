//! Weighted sums of shifted lines.

use crate::line::{LANES, Line, LineMut, LineShape};
use crate::taps::{Cursor, Taps, read, within, write};
use fearless_simd::{dispatch, f64x8, prelude::*};
use smallvec::SmallVec;

/// `Σ weight · line[k + shift]` at every node `k`. Past its ends a line is zero, or wraps.
pub struct LineSum<'a> {
    shape: LineShape,
    taps: Taps<'a, f64>,
    wrapping: SmallVec<[(Line<'a>, isize, f64); 8]>,
}

impl<'a> LineSum<'a> {
    /// An empty sum.
    #[inline]
    pub fn new(shape: &LineShape) -> Self {
        Self { shape: *shape, taps: Taps::new(), wrapping: SmallVec::new() }
    }

    /// Empties the sum.
    #[inline]
    pub fn clear(&mut self) {
        self.taps.clear();
        self.wrapping.clear();
    }

    /// Adds a term.
    #[inline]
    pub fn push(&mut self, line: Line<'a>, shift: isize, weight: f64) {
        self.taps.push(Cursor::new(&self.shape, line, shift), weight);
        if shift != 0 && self.shape.is_periodic() {
            self.wrapping.push((line, shift, weight));
        }
    }

    /// Writes the sum to `out`.
    pub fn store(&self, out: LineMut) {
        self.write(out, false);
    }

    /// Writes the sum at the even nodes only to `out`, as a plain run. It does not wrap.
    pub fn store_even(&self, out: LineMut) {
        dispatch!(crate::level(), simd => self.half(simd, 0, out, false));
    }

    /// Adds the sum to `out`, or overwrites it.
    pub fn write(&self, out: LineMut, add: bool) {
        let shape = &self.shape;
        dispatch!(crate::level(), simd => for parity in 0..2 {
            self.half(simd, parity, &out[parity * shape.half()..], add);
        });
        for &(line, shift, weight) in &self.wrapping {
            for (node, neighbour) in shape.wrapped(shift) {
                out[shape.position(node)].update(|sum| sum + weight * shape.get(line, neighbour));
            }
        }
    }

    #[inline(always)]
    fn half<S: Simd>(&self, simd: S, parity: usize, out: LineMut, add: bool) {
        let count = self.shape.count(parity);
        let mut at = 0;
        while at + 4 * LANES <= count {
            let sums = self.block::<S, 4>(simd, parity, at, out, add);
            for (v, sum) in sums.into_iter().enumerate() {
                write(out, at + v * LANES, sum);
            }
            at += 4 * LANES;
        }
        while at < count {
            let [sum] = self.block::<S, 1>(simd, parity, at, out, add);
            let inside = within(simd, at, 0.0, count as f64);
            write(out, at, inside.select(sum, f64x8::splat(simd, 0.0)));
            at += LANES;
        }
    }

    #[inline(always)]
    fn block<S: Simd, const N: usize>(
        &self,
        simd: S,
        parity: usize,
        at: usize,
        out: LineMut,
        add: bool,
    ) -> [f64x8<S>; N] {
        let mut sums = [f64x8::splat(simd, 0.0); N];
        if add {
            for (v, sum) in sums.iter_mut().enumerate() {
                *sum = read(simd, out, at + v * LANES);
            }
        }
        self.taps.accumulate(simd, parity, at, &mut sums);
        sums
    }
}
