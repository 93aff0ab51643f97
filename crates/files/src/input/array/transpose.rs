//! From a stream in Fortran order to an array in C order, without a second copy of it.

use std::io::Read;
use std::ops::Range;

use ndarray::{Array2, ArrayView4, ArrayViewMut4, Axis, s};

use super::layout::Layout;
use crate::fault::Fault;
use crate::input::streams::damaged;
use crate::memory;

const CACHE_LINE_BYTES: usize = 64;
/// A batch takes at most one part in so many of the array's memory.
const LEAST_BATCHES: usize = 16;
/// Indices of the first axis that are turned at a time: they stay in cache.
const TILE: usize = 256;

/// Reads all samples, and keeps some indices of the first of two to four axes.
pub(super) fn read(
    stream: &mut impl Read,
    layout: &Layout,
    planes: Range<usize>,
    out: &mut [u8],
) -> Result<(), Fault> {
    // Axes of one index in the middle change neither order.
    let mut shape = layout.shape.clone();
    shape.splice(1..1, vec![1; 4 - shape.len()]);
    let shape = [shape[0], shape[1], shape[2], shape[3]];
    match layout.dtype.element.size {
        1 => read_words::<1>(stream, shape, planes, out),
        2 => read_words::<2>(stream, shape, planes, out),
        4 => read_words::<4>(stream, shape, planes, out),
        _ => read_words::<8>(stream, shape, planes, out),
    }
}

fn read_words<const N: usize>(
    stream: &mut impl Read,
    [first, second, third, last]: [usize; 4],
    planes: Range<usize>,
    out: &mut [u8],
) -> Result<(), Fault> {
    const FITS: &str = "the bytes fit the shape";
    let to = ArrayViewMut4::from_shape([planes.len(), second, third, last], out.as_chunks_mut().0);
    let mut to: ArrayViewMut4<[u8; N]> = to.expect(FITS);
    let (depth, slab) =
        ((last / LEAST_BATCHES).clamp(1, CACHE_LINE_BYTES / N), first * second * third);
    let mut batch: Vec<u8> = memory::zeroed(depth * slab * N)?;
    // Rows of the batch may be a power of two apart, and so evict each other.
    let mut tile = Array2::from_elem([depth, TILE], [0; N]);
    for mut to in to.axis_chunks_iter_mut(Axis(3), depth) {
        let depth = to.len_of(Axis(3));
        let batch = &mut batch[..depth * slab * N];
        stream.read_exact(batch).map_err(damaged)?;
        let from = ArrayView4::from_shape([depth, third, second, first], batch.as_chunks().0);
        let from: ArrayView4<[u8; N]> =
            from.expect(FITS).slice_move(s![.., .., .., planes.clone()]);
        for (k, j) in ndarray::indices([third, second]) {
            let (from, mut to) = (from.slice(s![.., k, j, ..]), to.slice_mut(s![.., j, k, ..]));
            let pieces = from.axis_chunks_iter(Axis(1), TILE);
            for (from, mut to) in pieces.zip(to.axis_chunks_iter_mut(Axis(0), TILE)) {
                let mut tile = tile.slice_mut(s![..depth, ..from.ncols()]);
                tile.assign(&from);
                to.assign(&tile.t());
            }
        }
    }
    Ok(())
}
