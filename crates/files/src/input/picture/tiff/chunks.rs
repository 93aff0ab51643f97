//! Puts a page together from its strips or tiles.

use super::codec::{Codec, damaged};
use super::directory::{Directory, Predictor};
use super::tags::Container;
use crate::fault::Fault;
use crate::input::element::Dtype;
use crate::input::picture::page::unpack;
use crate::input::samples::{Coding, Samples};
use crate::memory;

/// Indexed by row, column and band.
pub(super) fn assemble(file: &Container, page: &Directory) -> Result<Samples, Fault> {
    let ([width, height], element) = (page.size, page.dtype.element);
    let no_data = page.no_data.filter(|value| !value.is_nan());
    let coding = Coding { no_data, ..Coding::plain(element) };
    let mut samples = Samples::zeros(&[height, width, page.bands], coding)?;
    let (pixel_bytes, piece) = (page.bands * element.size, page.bands_in_chunk() * element.size);
    let tables = page.jpeg_tables.map(|tables| file.bytes(tables, 1 << 16)).transpose()?;
    let (tables, before) = (tables.unwrap_or_default(), page.rows_before * page.row_bytes());
    let mut packed = memory::zeroed(before + page.chunk_size[1] * page.row_bytes())?;
    let mut row = memory::zeroed(page.chunk_size[0] * piece)?;
    let blank = element.encode(page.no_data.unwrap_or(0.0));
    for chunk in 0..page.chunks.len() {
        let [band, top, left] = page.corner(chunk);
        let packed = &mut packed[..before + page.rows(chunk) * page.row_bytes()];
        if page.is_left_out(chunk) {
            row.chunks_exact_mut(element.size).for_each(|sample| sample.copy_from_slice(&blank));
        } else {
            decompress(file, page, &tables, chunk, packed)?;
        }
        let columns = page.chunk_size[0].min(width - left);
        for (number, packed) in (top..).zip(packed[before..].chunks_exact_mut(page.row_bytes())) {
            if !page.is_left_out(chunk) {
                restore_row(page, packed, &mut row);
            }
            let first = (number * width + left) * pixel_bytes;
            let target = &mut samples.bytes[first..][..columns * pixel_bytes];
            if piece == pixel_bytes {
                target.copy_from_slice(&row[..target.len()]);
                continue;
            }
            for (pixel, sample) in target.chunks_exact_mut(pixel_bytes).zip(row.chunks(piece)) {
                pixel[band * piece..][..piece].copy_from_slice(sample);
            }
        }
    }
    Ok(samples)
}

fn decompress(
    file: &Container,
    page: &Directory,
    tables: &[u8],
    chunk: usize,
    out: &mut [u8],
) -> Result<(), Fault> {
    let (offset, stated) = page.chunks[chunk];
    let held = file.contents.size().saturating_sub(offset);
    // Some writers state a wrong length where the size of the picture tells it anyway.
    let length = if matches!(page.codec, Codec::None) { out.len() as u64 } else { stated };
    if held == 0 {
        return Err(damaged("its pixels lie past its end"));
    }
    let mut stored = memory::zeroed(length.min(held) as usize)?;
    file.contents.fill_at(offset, &mut stored)?;
    if page.has_reversed_bits {
        stored.iter_mut().for_each(|byte: &mut u8| *byte = byte.reverse_bits());
    }
    page.codec.decode(&stored, tables, [page.chunk_size[0], page.row_bytes()], out)
}

/// From a decompressed row, which it may change, to whole samples in this machine's byte order.
fn restore_row(page: &Directory, packed: &mut [u8], row: &mut [u8]) {
    let (element, bands) = (page.dtype.element, page.bands_in_chunk());
    if page.depth != 8 * element.size {
        // Samples of 24 bits are a stream of bits too, whatever the byte order of the file.
        return unpack(packed, page.depth, element, row);
    }
    match page.predictor {
        Predictor::None => {
            row.copy_from_slice(packed);
            page.dtype.make_native(row);
        }
        Predictor::Samples => {
            row.copy_from_slice(packed);
            if page.dtype.is_big_endian {
                row.chunks_exact_mut(element.size).for_each(<[u8]>::reverse);
            }
            add_up(row, element.size, bands);
            Dtype { element, is_big_endian: false }.make_native(row);
        }
        // The row holds the highest byte of every sample, then the next, and so on.
        Predictor::FloatBytes => {
            add_up(packed, 1, bands);
            for (place, plane) in packed.chunks_exact(row.len() / element.size).enumerate() {
                row[place..].iter_mut().step_by(element.size).zip(plane).for_each(|(a, b)| *a = *b);
            }
            Dtype { element, is_big_endian: true }.make_native(row);
        }
    }
}

/// Adds to each little-endian integer of `size` bytes the one that is `distance` before it.
fn add_up(row: &mut [u8], size: usize, distance: usize) {
    let back = size * distance;
    for first in (back..row.len()).step_by(size) {
        let mut carry = 0;
        for at in first..first + size {
            [row[at], carry] =
                (u16::from(row[at]) + u16::from(row[at - back]) + u16::from(carry)).to_le_bytes();
        }
    }
}
