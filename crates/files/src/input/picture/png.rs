//! PNG pictures of any depth and colour type, and the frames of an animated one.

use std::io::Cursor;

use png::{BlendOp, ColorType, Decoder, DecodingError, DisposeOp, FrameControl, Info};
use png::{OutputInfo, Transformations};

use super::exif;
use super::page::{Colours, Page, Palette, unpack};
use crate::fault::Fault;
use crate::input::element::{Dtype, Element};
use crate::input::format;
use crate::input::limits::{BEST_DEFLATE_RATIO, COPY_AGAIN, MAX_PAGES, check_claim, count_pixels};
use crate::input::samples::{Coding, Samples};
use crate::memory;

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Page>, Fault> {
    if !bytes.starts_with(b"\x89PNG") {
        return Err(format::mismatch(bytes, "PNG"));
    }
    let mut decoder = Decoder::new(Cursor::new(bytes));
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(damaged)?;
    let size = [header.width as usize, header.height as usize];
    let pixels = count_pixels(&size)?;
    check_claim(pixels / 8 * header.bits_per_pixel(), bytes.len(), BEST_DEFLATE_RATIO)?;
    // This turns a transparent colour into an alpha band. Indices and small samples stay as stored.
    if header.color_type != ColorType::Indexed && header.bit_depth as u8 >= 8 {
        decoder.set_transformations(Transformations::EXPAND);
    }

    let mut reader = decoder.read_info().map_err(damaged)?;
    let palette = palette(reader.info())?;
    let animation = reader.info().animation_control;
    let frames = animation.map_or(1, |animation| animation.num_frames.max(1) as usize);
    if frames > MAX_PAGES {
        return Err(Fault::new(format!("it has more than {MAX_PAGES} frames"), "save fewer"));
    }
    count_pixels(&[size[0], size[1], frames])?;
    let mut raster = memory::zeroed(reader.output_buffer_size().unwrap_or(usize::MAX))?;
    if animation.is_some() && reader.info().frame_control.is_none() {
        // A still picture for viewers that cannot animate, which is no frame.
        reader.next_frame(&mut raster).map_err(damaged)?;
    }
    let (mut pages, mut canvas) = (Vec::new(), None);
    for _ in 0..frames {
        let stored = reader.next_frame(&mut raster).map_err(damaged)?;
        let mut page = Page::new(spread(&raster, &stored)?, stored.bit_depth as usize);
        if let Some(palette) = &palette {
            page.has_alpha = reader.info().trns.is_some();
            page.colours = Colours::Palette(palette.clone());
        }
        if let Some(control) = reader.info().frame_control {
            page.samples = compose(&mut canvas, size, &page, &control)?;
        }
        pages.push(page);
    }
    // The tag may follow the pixels. Those are whole, so damage after them does not matter.
    _ = reader.finish();
    let orientation = exif::orientation(reader.info().exif_metadata.as_deref());
    pages.iter_mut().for_each(|page| page.orientation = orientation);
    Ok(pages)
}

/// Small greys with a transparent one count as a palette too.
fn palette(info: &Info) -> Result<Option<Palette>, Fault> {
    let unit = |byte: u8| f64::from(byte) / 255.0;
    let (depth, transparency) = (info.bit_depth as u8, info.trns.as_deref());
    if let (ColorType::Grayscale, 1..8, Some([.., clear])) = (info.color_type, depth, transparency)
    {
        let white = (1u8 << depth) - 1;
        let entry = |grey: u8| {
            let shade = f64::from(grey) / f64::from(white);
            [shade, shade, shade, f64::from(grey != *clear)]
        };
        return Ok(Some((0..=white).map(entry).collect()));
    }
    if info.color_type != ColorType::Indexed {
        return Ok(None);
    }
    let (colours, rest) = info.palette.as_deref().unwrap_or_default().as_chunks::<3>();
    if !rest.is_empty() || !(1..=256).contains(&colours.len()) {
        return Err(Fault::new("its palette is damaged", COPY_AGAIN));
    }
    let alphas = transparency.unwrap_or_default().iter().chain(std::iter::repeat(&255));
    let entry = |(&[red, green, blue], &alpha): (&[u8; 3], _)| [red, green, blue, alpha].map(unit);
    Ok(Some(colours.iter().zip(alphas).map(entry).collect()))
}

fn spread(raster: &[u8], frame: &OutputInfo) -> Result<Samples, Fault> {
    let depth = frame.bit_depth as usize;
    let element = if depth == 16 { Element::U16 } else { Element::U8 };
    let shape = [frame.height as usize, frame.width as usize, frame.color_type.samples()];
    count_pixels(&shape[..2])?;
    let mut samples = Samples::zeros(&shape, Coding::plain(element))?;
    let rows = samples.bytes.chunks_exact_mut(shape[1] * shape[2] * element.size);
    for (row, stored) in rows.zip(raster.chunks_exact(frame.line_size)) {
        match depth {
            8.. => row.copy_from_slice(stored),
            _ => unpack(stored, depth, element, row),
        }
    }
    Dtype { element, is_big_endian: true }.make_native(&mut samples.bytes);
    Ok(samples)
}

/// Draws a frame on the canvas, returns what then shows, and readies the canvas for the next.
fn compose(
    canvas: &mut Option<Samples>,
    [width, height]: [usize; 2],
    frame: &Page,
    control: &FrameControl,
) -> Result<Samples, Fault> {
    let Samples { shape, coding, bytes } = &frame.samples;
    let mut shown = Samples::zeros(&[height, width, shape[2]], *coding)?;
    let is_first = canvas.is_none();
    let canvas = canvas.get_or_insert_with(|| shown.clone());
    shown.bytes.copy_from_slice(&canvas.bytes);
    let (left, top) = (control.x_offset as usize, control.y_offset as usize);
    if left + shape[1] > width || top + shape[0] > height {
        return Err(Fault::new("one of its frames lies outside the picture", COPY_AGAIN));
    }
    let is_blended = control.blend_op == BlendOp::Over && frame.has_alpha && !is_first;
    let pixel_bytes = shape[2] * coding.element.size;
    for (index, pixel) in bytes.chunks_exact(pixel_bytes).enumerate() {
        let at = ((top + index / shape[1]) * width + left + index % shape[1]) * pixel_bytes;
        let place = at..at + pixel_bytes;
        if !is_blended || covers(frame, pixel)? {
            shown.bytes[place.clone()].copy_from_slice(pixel);
        }
        match control.dispose_op {
            DisposeOp::None => canvas.bytes[place.clone()].copy_from_slice(&shown.bytes[place]),
            DisposeOp::Background => canvas.bytes[place].fill(0),
            DisposeOp::Previous => {}
        }
    }
    Ok(shown)
}

/// Whether a pixel is opaque, as opposed to clear. A blend would be no sample of the file.
fn covers(frame: &Page, pixel: &[u8]) -> Result<bool, Fault> {
    let alpha = &pixel[pixel.len() - frame.samples.coding.element.size..];
    let (is_clear, is_opaque) = match &frame.colours {
        Colours::Palette(palette) => {
            let alpha = palette.get(usize::from(pixel[0])).map_or(1.0, |colour| colour[3]);
            (alpha == 0.0, alpha == 1.0)
        }
        _ => (alpha.iter().all(|&byte| byte == 0), alpha.iter().all(|&byte| byte == 255)),
    };
    match is_clear || is_opaque {
        true => Ok(is_opaque),
        false => Err(Fault::new("its frames are blended", "save them as a TIFF stack")),
    }
}

fn damaged(error: DecodingError) -> Fault {
    Fault::new(format!("the PNG is damaged or truncated ({error})"), COPY_AGAIN)
}
