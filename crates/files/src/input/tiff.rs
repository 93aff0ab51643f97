//! TIFF pictures, and stacks of them as 3D arrays.

use std::borrow::Cow;
use std::io::Cursor;

use num_traits::{AsPrimitive, Bounded};
use tiff::decoder::{BufferLayoutPreference, ChunkType, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use super::picture::{Samples, Stack, check_claim, count_pixels};
use super::png::BEST_DEFLATE_RATIO;
use super::{Channel, Input};
use crate::fault::Fault;
use crate::memory;

type Decoder<'a> = tiff::decoder::Decoder<Cursor<&'a [u8]>>;

const MAX_PAGES: usize = 1 << 16;
const SAVE_PLAINLY: &str = "save it as a grey or RGB TIFF with no, LZW or deflate compression";
const BLACK_IS_ZERO: u16 = 1;
const PALETTE: u16 = 3;

/// A directory of the file that is a page of the picture, not a thumbnail.
struct Page {
    directory: usize,
    /// Where the directory starts, if the pixels are indices into a palette.
    palette_directory_at: Option<u64>,
}

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::UnsupportedError(what) => {
                Fault::new(format!("this kind of TIFF is not supported ({what})"), SAVE_PLAINLY)
            }
            _ => Fault::new(
                format!("it is not a TIFF file, or is damaged or truncated ({error})"),
                "copy or save it again",
            ),
        }
    }
}

pub(super) fn read(bytes: &[u8], channel: Option<Channel>) -> Result<Input, Fault> {
    let (pages, [width, height]) = survey(bytes)?;
    let mut bytes = Cow::Borrowed(bytes);
    for directory_at in pages.iter().filter_map(|page| page.palette_directory_at) {
        relabel_as_grey(bytes.to_mut(), directory_at as usize);
    }
    let mut decoder = open(&bytes)?;
    let orientation = decoder.find_tag_unsigned(Tag::Orientation)?.unwrap_or(1u16);
    let shown = if matches!(orientation, 5..=8) { [height, width] } else { [width, height] };
    let mut stack = Stack::new([shown[0], shown[1], pages.len()], channel)?;
    for (number, page) in pages.iter().enumerate() {
        decoder.seek_to_image(page.directory)?;
        let raster = Raster::decode(&mut decoder, page.palette_directory_at.is_some())?;
        stack.fill(number, raster.samples, |column, row, index| {
            let (column, row) = stored_position(orientation, [width, height], column, row);
            raster.sample(column, row, index)
        })?;
    }
    Ok(stack.finish())
}

fn open(bytes: &[u8]) -> Result<Decoder<'_>, Fault> {
    let mut limits = Limits::default();
    // The default refuses a large picture that is stored as a single strip.
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(bytes.len());
    // This bounds the tags; pixels go to a buffer of ours.
    limits.decoding_buffer_size = bytes.len().saturating_mul(64);
    Ok(Decoder::new(Cursor::new(bytes))?.with_limits(limits))
}

/// Finds the pages and their common size, and checks their claims before any pixel is decoded.
fn survey(bytes: &[u8]) -> Result<(Vec<Page>, [usize; 2]), Fault> {
    let mut decoder = open(bytes)?;
    let size = decoder.dimensions()?;
    let (width, height) = (size.0 as usize, size.1 as usize);
    let mut pages = Vec::new();
    let mut least_file_bytes = 0usize;
    for directory in 0..MAX_PAGES {
        let kind = decoder.find_tag_unsigned(Tag::NewSubfileType)?.unwrap_or(0u32);
        let is_thumbnail_or_mask = kind & 0b101 != 0;
        if directory == 0 || !is_thumbnail_or_mask {
            if decoder.dimensions()? != size {
                return Err(Fault::new("its pages differ in size", "save one page on its own"));
            }
            count_pixels(&[width, height, pages.len() + 1])?;
            least_file_bytes += least_stored_bytes(&mut decoder, width, height)?;
            check_claim(least_file_bytes, bytes.len(), 1)?;
            let colours = decoder.find_tag_unsigned(Tag::PhotometricInterpretation)?;
            let palette = decoder.ifd_pointer().filter(|_| colours == Some(PALETTE));
            pages.push(Page { directory, palette_directory_at: palette.map(|at| at.0) });
        }
        if !decoder.more_images() {
            return Ok((pages, [width, height]));
        }
        decoder.next_image()?;
    }
    Err(Fault::new(format!("it has more than {MAX_PAGES} pages"), super::USE_NPY))
}

/// The size of the page at the best ratio that its compression can reach.
fn least_stored_bytes(decoder: &mut Decoder, width: usize, height: usize) -> Result<usize, Fault> {
    let depths = decoder.find_tag_unsigned_vec::<u8>(Tag::BitsPerSample)?.unwrap_or_default();
    let depth = depths.first().map_or(1, |&bits| usize::from(bits));
    let per_pixel = decoder.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.map_or(1, usize::from);
    if per_pixel > 4 {
        return Err(Fault::new(format!("it has {per_pixel} bands"), "save one band on its own"));
    }
    // Tiles are decoded with their padding, so a huge one costs memory in a small picture too.
    let (chunk_width, chunk_height) = decoder.chunk_dimensions();
    count_pixels(&[chunk_width as usize, (chunk_height as usize).min(height)])?;
    let raw = width.max(chunk_width as usize).saturating_mul(height * per_pixel * depth) / 8;
    Ok(match decoder.find_tag_unsigned(Tag::Compression)?.unwrap_or(1u16) {
        1 => raw,
        // Fax: a blank row of any width takes one bit.
        4 if depth * per_pixel == 1 => height / 8,
        // LZW: a twelve-bit code stands for at most 4096 bytes.
        5 => raw / 2731,
        _ => raw / BEST_DEFLATE_RATIO,
    })
}

/// The decoder refuses palettes, but returns their indices if the page is labelled as grey.
fn relabel_as_grey(file: &mut [u8], directory_at: usize) {
    let encode = if file.starts_with(b"II") { u16::to_le_bytes } else { u16::to_be_bytes };
    let is_big_tiff = file[2..4] == encode(43);
    let (count_size, entry_size, value_at) = if is_big_tiff { (8, 20, 12) } else { (2, 12, 8) };
    let entries = file.get_mut(directory_at + count_size..).unwrap_or_default();
    let tag = encode(Tag::PhotometricInterpretation.to_u16());
    if let Some(entry) = entries.chunks_exact_mut(entry_size).find(|entry| entry[..2] == tag) {
        entry[value_at..][..2].copy_from_slice(&encode(BLACK_IS_ZERO));
    }
}

/// Where the file keeps the pixel that viewers show at `column` and `row`.
fn stored_position(
    orientation: u16,
    [width, height]: [usize; 2],
    column: usize,
    row: usize,
) -> (usize, usize) {
    let (across, down) = if matches!(orientation, 5..=8) { (row, column) } else { (column, row) };
    (
        if matches!(orientation, 2 | 3 | 7 | 8) { width - 1 - across } else { across },
        if matches!(orientation, 3 | 4 | 6 | 7) { height - 1 - down } else { down },
    )
}

/// One decoded page.
struct Raster {
    bytes: Vec<u8>,
    samples: Samples,
    depth: usize,
    /// Reads a sample of whole bytes on the scale from 0 to 1.
    scale: fn(&[u8]) -> f64,
    row_bytes: usize,
    pixel_bits: usize,
    /// Set if each kind of sample has its own plane.
    plane_bytes: Option<usize>,
    /// All reds, then all greens, then all blues.
    palette: Option<Vec<f64>>,
}

impl Raster {
    fn decode(decoder: &mut Decoder, has_palette: bool) -> Result<Self, Fault> {
        let colours = decoder.colortype()?;
        let unsupported =
            || Fault::new(format!("{colours:?} pixels are not supported"), SAVE_PLAINLY);
        let (colour, alpha) = match colours {
            ColorType::Gray(_) => (has_palette, false),
            _ if has_palette => return Err(unsupported()),
            ColorType::Multiband { num_samples: 2, .. } if has_alpha(decoder)? => (false, true),
            ColorType::RGB(_) => (true, false),
            ColorType::RGBA(_) => (true, true),
            _ => return Err(unsupported()),
        };
        let depth = usize::from(colours.bit_depth());
        let layout = decoder.image_buffer_layout()?;
        let scale = scale_for(&layout).filter(|_| depth.is_power_of_two());
        let scale = scale.ok_or_else(unsupported)?;
        let palette = has_palette.then(|| decoder.get_tag_u16_vec(Tag::ColorMap)).transpose()?;
        if palette.as_ref().is_some_and(|palette| depth > 8 || palette.len() != 3 << depth) {
            return Err(Fault::new("its palette is damaged or over 8 bits deep", SAVE_PLAINLY));
        }
        // The decoder overruns its buffer on the padding of such tiles.
        if layout.planes > 1 && decoder.get_chunk_type() == ChunkType::Tile {
            let cause = "tiles with a separate plane for each colour are not supported";
            return Err(Fault::new(cause, "save it in strips, or with interleaved colours"));
        }
        let mut bytes = memory::zeroed(layout.complete_len)?;
        decoder.read_image_bytes(&mut bytes)?;
        let plane_bytes = layout.plane_stride.filter(|_| layout.planes > 1).map(usize::from);
        let interleaved = if plane_bytes.is_some() { 1 } else { colours.num_samples().into() };
        Ok(Self {
            bytes,
            samples: Samples { colour, alpha },
            depth,
            scale,
            row_bytes: layout.row_stride.map_or(0, usize::from),
            pixel_bits: interleaved * depth,
            plane_bytes,
            palette: palette.as_deref().map(scale_palette),
        })
    }

    fn sample(&self, column: usize, row: usize, index: usize) -> f64 {
        let pixel = 8 * row * self.row_bytes + column * self.pixel_bits;
        if let Some(palette) = &self.palette {
            let entry = (index << self.depth) + usize::from(self.small_sample(pixel));
            return palette[entry];
        }
        let bit = pixel + index * self.plane_bytes.map_or(self.depth, |bytes| 8 * bytes);
        if self.depth < 8 {
            f64::from(self.small_sample(bit)) / f64::from((1 << self.depth) - 1)
        } else {
            (self.scale)(&self.bytes[bit / 8..][..self.depth / 8])
        }
    }

    /// A sample of up to eight bits, packed from the high end of its byte.
    fn small_sample(&self, bit: usize) -> u8 {
        (self.bytes[bit / 8] << (bit % 8)) >> (8 - self.depth)
    }
}

/// Entries have sixteen bits, but Pillow and ImageJ fill only the high byte.
fn scale_palette(entries: &[u16]) -> Vec<f64> {
    let white = if entries.iter().all(|entry| entry & 0xff == 0) { 0xff00 } else { 0xffff };
    entries.iter().map(|&entry| f64::from(entry) / f64::from(white)).collect()
}

fn has_alpha(decoder: &mut Decoder) -> Result<bool, Fault> {
    let extra = decoder.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?;
    Ok(matches!(extra.as_deref(), Some([1 | 2])))
}

fn scale_for(layout: &BufferLayoutPreference) -> Option<fn(&[u8]) -> f64> {
    use tiff::decoder::DecodingSampleType::*;
    Some(match layout.sample_type? {
        U8 => integer::<u8>,
        U16 => integer::<u16>,
        U32 => integer::<u32>,
        U64 => integer::<u64>,
        I8 => integer::<i8>,
        I16 => integer::<i16>,
        I32 => integer::<i32>,
        I64 => integer::<i64>,
        F16 => unscaled::<half::f16>,
        F32 => unscaled::<f32>,
        F64 => unscaled::<f64>,
    })
}

fn unscaled<T: bytemuck::Pod + AsPrimitive<f64>>(bytes: &[u8]) -> f64 {
    bytemuck::pod_read_unaligned::<T>(bytes).as_()
}

fn integer<T: bytemuck::Pod + AsPrimitive<f64> + Bounded>(bytes: &[u8]) -> f64 {
    let (black, white) = (T::min_value().as_(), T::max_value().as_());
    (unscaled::<T>(bytes) - black) / (white - black)
}
