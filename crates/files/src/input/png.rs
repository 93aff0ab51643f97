//! PNG pictures of any depth and colour type.

use std::io::Cursor;

use png::{BitDepth, Decoder, DecodingError, Transformations};

use super::picture::{Samples, Stack, check_claim, count_pixels};
use super::{Channel, Input};
use crate::fault::Fault;
use crate::memory;

/// Deflate spends at least two bits on 258 bytes.
pub(super) const BEST_DEFLATE_RATIO: usize = 1032;

pub(super) fn read(bytes: &[u8], channel: Option<Channel>) -> Result<Input, Fault> {
    if !bytes.starts_with(b"\x89PNG") {
        return Err(Fault::new(
            "it is not a PNG file",
            "convert it to PNG; renaming is not enough",
        ));
    }
    let mut decoder = Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(damaged)?;
    let (width, height) = (header.width as usize, header.height as usize);
    let pixels = count_pixels(&[width, height])?;
    check_claim(pixels / 8 * header.bits_per_pixel(), bytes.len(), BEST_DEFLATE_RATIO)?;

    let mut reader = decoder.read_info().map_err(damaged)?;
    // The decoder panics on a palette that is not up to 256 whole colours.
    let palette_bytes = reader.info().palette.as_ref().map_or(0, |palette| palette.len());
    if palette_bytes % 3 != 0 || palette_bytes > 3 * 256 {
        return Err(Fault::new("its palette is damaged", "copy or save it again"));
    }
    let mut raster = memory::zeroed(reader.output_buffer_size().unwrap_or(usize::MAX))?;
    let frame = reader.next_frame(&mut raster).map_err(damaged)?;
    if (frame.width as usize, frame.height as usize) != (width, height) {
        return Err(Fault::new("it is an animation", "save one frame as a still picture"));
    }

    let per_pixel = frame.color_type.samples();
    let samples = Samples { colour: per_pixel >= 3, alpha: per_pixel % 2 == 0 };
    let mut stack = Stack::new([width, height, 1], channel)?;
    stack.fill(0, samples, |column, row, index| {
        let at = (row * width + column) * per_pixel + index;
        match frame.bit_depth {
            BitDepth::Sixteen => {
                f64::from(u16::from_be_bytes([raster[2 * at], raster[2 * at + 1]])) / 65535.0
            }
            _ => f64::from(raster[at]) / 255.0,
        }
    })?;
    Ok(stack.finish())
}

fn damaged(error: DecodingError) -> Fault {
    Fault::new(format!("the PNG is damaged or truncated ({error})"), "copy or save it again")
}
