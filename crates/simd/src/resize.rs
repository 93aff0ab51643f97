//! Linear transfers along a line, where coarse node `K` lies on fine node `2K`.

use crate::line::{LANES, Line, LineMut, LineShape};
use crate::taps::{Cursor, read, within, write};
use fearless_simd::{dispatch, f64x8, prelude::*};

/// Adds the interpolant of the first `intervals` coarse intervals to the first `2 · intervals`
/// fine nodes.
pub fn add_prolonged(
    (coarse_shape, coarse): (&LineShape, Line),
    (fine_shape, fine): (&LineShape, LineMut),
    intervals: usize,
) {
    let (here, next) = (Cursor::new(coarse_shape, coarse, 0), Cursor::new(coarse_shape, coarse, 1));
    let (even, odd) = fine.split_at(fine_shape.half());
    dispatch!(crate::level(), simd => for at in (0..intervals).step_by(2 * LANES) {
        let (a, b) = (here.load(simd, 0, at / 2), here.load(simd, 1, at / 2));
        let on_nodes = a.interleave(b);
        let between = ((a + b) * 0.5).interleave((b + next.load(simd, 1, at / 2)) * 0.5);
        for (at, on_node, between) in
            [(at, on_nodes.0, between.0), (at + LANES, on_nodes.1, between.1)]
        {
            if at < intervals {
                let inside = within(simd, at, 0.0, intervals as f64);
                let (old_even, old_odd) = (read(simd, even, at), read(simd, odd, at));
                write(even, at, inside.select(old_even + on_node, old_even));
                write(odd, at, inside.select(old_odd + between, old_odd));
            }
        }
    });
}

/// Sets every coarse node `K` to `fine[2K] + (fine[2K − 1] + fine[2K + 1]) / 2`, on as many
/// consecutive lines as `coarse` has.
pub fn restrict((fine_shape, fine): (&LineShape, Line), (shape, coarse): (&LineShape, LineMut)) {
    let (here, before) = (Cursor::new(fine_shape, fine, 0), Cursor::new(fine_shape, fine, -1));
    dispatch!(crate::level(), simd => {
        for (line, out) in coarse.chunks_exact(shape.stride()).enumerate() {
            store_split(simd, fine_shape.count(0), (shape, out), #[inline(always)] |at| {
                let at = at + line * fine_shape.stride();
                let sides = before.load(simd, 0, at) + here.load(simd, 1, at);
                sides.mul_add(0.5, here.load(simd, 0, at))
            });
        }
    });
}

/// Stores the first `count` values of a plain run, padded to whole vectors, as a line.
pub fn split(run: &[f64], count: usize, line: (&LineShape, LineMut)) {
    dispatch!(crate::level(), simd => {
        store_split(simd, count, line, #[inline(always)] |at| {
            f64x8::from_slice(simd, &run[at..at + LANES])
        });
    });
}

/// Nodes from `available` on become zero.
#[inline(always)]
fn store_split<S: Simd>(
    simd: S,
    available: usize,
    (shape, line): (&LineShape, LineMut),
    value: impl Fn(usize) -> f64x8<S>,
) {
    let (even, odd) = line.split_at(shape.half());
    let count = available.min(shape.nodes());
    let zero = f64x8::splat(simd, 0.0);
    let whole = count / (2 * LANES);
    for pair in 0..whole {
        let (a, b) = value(2 * pair * LANES).deinterleave(value((2 * pair + 1) * LANES));
        write(even, pair * LANES, a);
        write(odd, pair * LANES, b);
    }
    for at in (2 * whole * LANES..shape.nodes()).step_by(2 * LANES) {
        let mut pair = [zero; 2];
        for (v, vector) in pair.iter_mut().enumerate() {
            let at = at + v * LANES;
            if at < count {
                *vector = within(simd, at, 0.0, count as f64).select(value(at), zero);
            }
        }
        let (a, b) = pair[0].deinterleave(pair[1]);
        write(even, at / 2, a);
        write(odd, at / 2, b);
    }
}
