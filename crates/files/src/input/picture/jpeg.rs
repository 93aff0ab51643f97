//! JPEG pictures of eight bits, baseline or progressive.

use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::exif;
use super::page::Page;
use crate::fault::Fault;
use crate::input::element::Element;
use crate::input::format;
use crate::input::limits::{check_claim, count_pixels};
use crate::input::samples::{Coding, Samples};

/// A block of 64 pixels takes at least one bit.
pub(super) const MOST_PIXELS_A_BYTE: usize = 512;

pub(super) fn read(bytes: &[u8]) -> Result<Page, Fault> {
    if !bytes.starts_with(b"\xff\xd8") {
        return Err(format::mismatch(bytes, "JPEG"));
    }
    decode(bytes, true)
}

/// Unless it `converts` them to red, green and blue, the components stay as they are stored.
pub(super) fn decode(bytes: &[u8], converts: bool) -> Result<Page, Fault> {
    // A lenient decoder would fill a truncated picture with grey.
    let options = DecoderOptions::default().set_strict_mode(true);
    let options = options.set_max_width(u16::MAX.into()).set_max_height(u16::MAX.into());
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    decoder.decode_headers().map_err(damaged)?;
    let (width, height) = decoder.dimensions().unwrap_or_default();
    check_claim(count_pixels(&[width, height])?, bytes.len(), MOST_PIXELS_A_BYTE)?;
    let colours = match decoder.input_colorspace() {
        Some(ColorSpace::Luma) => ColorSpace::Luma,
        Some(stored) if !converts => stored,
        _ => ColorSpace::RGB,
    };
    decoder.set_options(options.jpeg_set_out_colorspace(colours));
    let shape = [height, width, colours.num_components()];
    let mut samples = Samples::zeros(&shape, Coding::plain(Element::U8))?;
    decoder.decode_into(&mut samples.bytes).map_err(damaged)?;
    let orientation = exif::orientation(decoder.exif().map(Vec::as_slice));
    Ok(Page { orientation, ..Page::new(samples, 8) })
}

fn damaged(error: DecodeErrors) -> Fault {
    let error = error.to_string();
    let cause = format!("the JPEG is damaged, truncated or of a rare kind ({})", error.trim());
    Fault::new(cause, "copy it again, or save it as PNG")
}
