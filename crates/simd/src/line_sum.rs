//! Weighted sums of shifted lines.

use crate::line::{LANES, Line, LineMut, LineShape};
use crate::taps::{Cursor, Offsets, Taps, Weighted, read, within, write_block};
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
        let even = (0, self.shape.count(0));
        dispatch!(crate::level(), simd => write_half(simd, &self.taps, even, out, false));
    }

    /// Adds the sum to `out`, or overwrites it.
    pub fn write(&self, out: LineMut, add: bool) {
        let shape = &self.shape;
        write_line(&self.taps, shape, out, add);
        for &(line, shift, weight) in &self.wrapping {
            for (node, neighbour) in shape.wrapped(shift) {
                out[shape.position(node)].update(|sum| sum + weight * shape.get(line, neighbour));
            }
        }
    }
}

/// A sum over the lines of one block that is made once, and taken of many blocks. It does not wrap.
pub struct PlannedSum {
    shape: LineShape,
    taps: Offsets,
}

impl PlannedSum {
    /// Each term is a line's index, its shift and its weight.
    pub fn new(shape: &LineShape, terms: impl Iterator<Item = (usize, isize, f64)>) -> Self {
        let tap = |(line, shift, weight): (usize, isize, f64)| {
            ([0, 1].map(|parity| line * shape.stride() + shape.neighbours(parity, shift)), weight)
        };
        Self { shape: *shape, taps: Offsets::new(terms.map(tap).collect()) }
    }

    /// Whether it holds for such lines.
    #[inline]
    pub fn fits(&self, shape: &LineShape) -> bool {
        self.shape == *shape && !shape.is_periodic()
    }

    /// Adds `scale` times the sum to `out`, or overwrites it.
    #[inline]
    pub fn write(&self, (block, scale): (Line, f64), out: LineMut, add: bool) {
        write_line(&self.taps.within(block, scale), &self.shape, out, add);
    }
}

#[inline(always)]
fn write_line(taps: &impl Weighted, shape: &LineShape, out: LineMut, add: bool) {
    dispatch!(crate::level(), simd => for parity in 0..2 {
        write_half(simd, taps, (parity, shape.count(parity)), &out[parity * shape.half()..], add);
    });
}

/// A lone vector would wait for each of its own additions, so the last few go together.
#[inline(always)]
fn write_half<S: Simd>(
    simd: S,
    taps: &impl Weighted,
    (parity, count): (usize, usize),
    out: LineMut,
    add: bool,
) {
    let mut at = 0;
    while count - at > 5 * LANES {
        write_block(out, at, sums::<S, 4>(simd, taps, (parity, at), out, add));
        at += 4 * LANES;
    }
    macro_rules! finish {
        ($vectors:literal) => {{
            let mut sums = sums::<S, $vectors>(simd, taps, (parity, at), out, add);
            let inside = within(simd, at + ($vectors - 1) * LANES, 0.0, count as f64);
            sums[$vectors - 1] = inside.select(sums[$vectors - 1], f64x8::splat(simd, 0.0));
            write_block(out, at, sums);
        }};
    }
    match (count - at).div_ceil(LANES) {
        0 => {}
        1 => finish!(1),
        2 => finish!(2),
        3 => finish!(3),
        4 => finish!(4),
        _ => finish!(5),
    }
}

#[inline(always)]
fn sums<S: Simd, const N: usize>(
    simd: S,
    taps: &impl Weighted,
    (parity, at): (usize, usize),
    out: LineMut,
    add: bool,
) -> [f64x8<S>; N] {
    let mut sums = [f64x8::splat(simd, 0.0); N];
    if add {
        for (v, sum) in sums.iter_mut().enumerate() {
            *sum = read(simd, out, at + v * LANES);
        }
    }
    taps.accumulate(simd, parity, at, &mut sums);
    sums
}
