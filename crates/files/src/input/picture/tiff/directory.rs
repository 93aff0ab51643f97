//! What a TIFF's directory says about one page.

use std::io::{Read, Seek};

use tiff::TiffError;
use tiff::decoder::{ChunkType, Decoder};
use tiff::tags::{ByteOrder, Tag};

use super::codec::{Codec, SAVE_PLAINLY, unsupported};
use crate::fault::Fault;
use crate::input::element::{Dtype, Element, Kind};
use crate::input::limits::{COPY_AGAIN, check_claim, count_pixels};
use crate::input::picture::page::Colours;

const YCBCR: u16 = 6;
/// SGI's extension, which puts a whole volume under one directory.
const IMAGE_DEPTH: Tag = Tag::Unknown(32997);

#[derive(Clone)]
pub(super) struct Directory {
    /// Width and height.
    pub size: [usize; 2],
    pub bands: usize,
    /// The bits of a stored sample.
    pub depth: usize,
    /// The smallest that holds them.
    pub dtype: Dtype,
    pub colours: Colours,
    pub has_alpha: bool,
    pub orientation: u16,
    pub no_data: Option<f64>,
    pub codec: Codec,
    pub predictor: Predictor,
    pub has_reversed_bits: bool,
    /// Whether each band has chunks of its own.
    pub is_planar: bool,
    /// The width and height of a strip or a tile.
    pub chunk_size: [usize; 2],
    /// The offset and the length of each.
    pub chunks: Vec<(u64, u64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Predictor {
    None,
    Samples,
    FloatBytes,
}

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::UnsupportedError(what) => unsupported(what),
            _ => Fault::new(
                format!("it is not a TIFF file, or is damaged or truncated ({error})"),
                COPY_AGAIN,
            ),
        }
    }
}

/// A text tag, in whatever encoding. Damage to one does not harm the pixels.
pub(super) fn text(decoder: &mut Decoder<impl Read + Seek>, tag: Tag) -> Option<String> {
    const LONGEST: u64 = 16 << 20;
    let mut tags = decoder.image_ifd();
    let mut bytes = vec![0; tags.find_entry(tag)?.count().min(LONGEST) as usize];
    tags.find_tag_bytes(tag, &mut bytes, 0).ok()?;
    Some(String::from_utf8_lossy(&bytes).trim_end_matches('\0').to_owned())
}

fn first(decoder: &mut Decoder<impl Read + Seek>, tag: Tag, default: u16) -> Result<u16, Fault> {
    let all = decoder.find_tag_unsigned_vec(tag)?.unwrap_or_default();
    Ok(all.first().copied().unwrap_or(default))
}

impl Directory {
    pub fn read(decoder: &mut Decoder<impl Read + Seek>) -> Result<Self, Fault> {
        if let slices @ 2.. = decoder.find_tag_unsigned(IMAGE_DEPTH)?.unwrap_or(1u32) {
            return Err(Fault::new(
                format!("it keeps {slices} slices in one page"),
                "save it with a page for each slice; in tifffile, without `volumetric`",
            ));
        }
        let (size, chunk_size) = (decoder.dimensions()?, decoder.chunk_dimensions());
        let size = [size.0 as usize, size.1 as usize];
        let chunk_size = [chunk_size.0 as usize, (chunk_size.1 as usize).min(size[1])];
        let bands = usize::from(first(decoder, Tag::SamplesPerPixel, 1)?);
        // Tiles are decoded with their padding, so a huge one costs memory in a small picture too.
        for [width, height] in [size, chunk_size] {
            count_pixels(&[width, height])?;
            count_pixels(&[width, height, bands.div_ceil(4)])?;
        }
        let depth = usize::from(first(decoder, Tag::BitsPerSample, 1)?);
        let element = element(first(decoder, Tag::SampleFormat, 1)?, depth)?;
        let interpretation = first(decoder, Tag::PhotometricInterpretation, 1)?;
        let tables = decoder.find_tag(Tag::JPEGTables)?.map(|tag| tag.into_u8_vec()).transpose()?;
        let compression = first(decoder, Tag::Compression, 1)?;
        let codec = Codec::new(compression, depth * bands, tables, interpretation == YCBCR)?;
        let predictor = match first(decoder, Tag::Predictor, 1)? {
            1 => Predictor::None,
            _ if depth != 8 * element.size => {
                return Err(unsupported(format_args!("a predictor on samples of {depth} bits")));
            }
            2 => Predictor::Samples,
            _ => Predictor::FloatBytes,
        };
        let is_rgb = interpretation == 2 || interpretation == YCBCR && codec.is_jpeg();
        let extra = first(decoder, Tag::ExtraSamples, 0)?;
        let has_alpha = matches!((is_rgb, bands, extra), (true, 4.., 1 | 2) | (false, 2, 1 | 2))
            || is_rgb && bands == 4 && decoder.find_tag(Tag::ExtraSamples)?.is_none();
        let colours = match interpretation {
            _ if is_rgb && bands >= 3 => Colours::Rgb,
            0 | 1 if bands > 1 + usize::from(has_alpha) => Colours::Bands,
            0 if bands == 1 => Colours::WhiteIsZero,
            0 | 1 => Colours::Grey,
            3 if bands == 1 => palette(&decoder.get_tag_u16_vec(Tag::ColorMap)?, depth)?,
            5 => return Err(unsupported("CMYK pixels")),
            _ => return Err(unsupported(format_args!("colour space {interpretation}"))),
        };
        let [offsets, lengths] = match decoder.get_chunk_type() {
            ChunkType::Strip => [Tag::StripOffsets, Tag::StripByteCounts],
            ChunkType::Tile => [Tag::TileOffsets, Tag::TileByteCounts],
        };
        let offsets = decoder.get_tag_u64_vec(offsets)?.into_iter();
        let no_data = text(decoder, Tag::GdalNodata).and_then(|text| text.trim().parse().ok());
        Ok(Self {
            size,
            bands,
            depth,
            dtype: Dtype { element, is_big_endian: decoder.byte_order() == ByteOrder::BigEndian },
            colours,
            has_alpha,
            orientation: first(decoder, Tag::Orientation, 1)?,
            no_data: no_data.map(|value| element.rounded(value)),
            has_reversed_bits: first(decoder, Tag::FillOrder, 1)? == 2 && !codec.is_jpeg(),
            codec,
            predictor,
            is_planar: first(decoder, Tag::PlanarConfiguration, 1)? == 2,
            chunk_size,
            chunks: offsets.zip(decoder.get_tag_u64_vec(lengths)?).collect(),
        })
    }

    pub fn bands_in_chunk(&self) -> usize {
        if self.is_planar { 1 } else { self.bands }
    }

    /// The bytes of one row of a chunk, once it is decompressed.
    pub fn row_bytes(&self) -> usize {
        (self.chunk_size[0] * self.bands_in_chunk() * self.depth).div_ceil(8)
    }

    /// The band, the first row and the first column of a chunk.
    pub fn corner(&self, chunk: usize) -> [usize; 3] {
        let [across, down] = [0, 1].map(|axis| self.size[axis].div_ceil(self.chunk_size[axis]));
        let row = chunk / across % down * self.chunk_size[1];
        [chunk / (across * down), row, chunk % across * self.chunk_size[0]]
    }

    /// The rows of a chunk that lie in the picture.
    pub fn rows(&self, chunk: usize) -> usize {
        self.chunk_size[1].min(self.size[1] - self.corner(chunk)[1])
    }

    /// GDAL leaves out a chunk that holds nothing.
    pub fn is_left_out(&self, chunk: usize) -> bool {
        self.chunks[chunk] == (0, 0)
    }

    /// The size of the page at the best ratio that its compression can reach.
    pub fn least_stored_bytes(&self) -> usize {
        let stored = (0..self.chunks.len()).filter(|&chunk| !self.is_left_out(chunk));
        let rows = stored.map(|chunk| self.rows(chunk)).sum();
        self.codec.least_bytes(rows, self.row_bytes()) + self.chunks.len()
    }

    /// This page and those that follow it without directories, in a file of `size` bytes.
    pub fn repeated(&self, count: usize, size: usize) -> Result<Vec<Self>, Fault> {
        if !matches!(self.codec, Codec::None) || self.chunk_size[0] != self.size[0] {
            let cause = format!("it describes {count} pages, but holds one");
            return Err(Fault::new(cause, COPY_AGAIN));
        }
        let rows: usize = (0..self.chunks.len()).map(|chunk| self.rows(chunk)).sum();
        let page_bytes = rows * self.row_bytes();
        check_claim(page_bytes.saturating_mul(count), size, 1)?;
        let shifted = |page: usize| {
            let shift = |&(at, length): &(u64, u64)| {
                (at.saturating_add((page * page_bytes) as u64), length)
            };
            Self { chunks: self.chunks.iter().map(shift).collect(), ..self.clone() }
        };
        Ok((0..count).map(shifted).collect())
    }
}

fn element(sample_format: u16, depth: usize) -> Result<Element, Fault> {
    let size = depth.div_ceil(8).next_power_of_two();
    let element = match sample_format {
        1 | 4 => Element::new(Kind::Unsigned, size),
        2 => Element::new(Kind::Signed, size),
        3 if depth == 8 * size => Element::new(Kind::Float, size),
        _ => None,
    };
    element.ok_or_else(|| unsupported(format_args!("sample format {sample_format}, {depth} bits")))
}

/// All reds, then all greens, then all blues.
fn palette(entries: &[u16], depth: usize) -> Result<Colours, Fault> {
    if depth > 16 || entries.len() != 3 << depth {
        return Err(Fault::new("its palette is damaged", SAVE_PLAINLY));
    }
    // Entries have sixteen bits, but Pillow and ImageJ fill only the high byte.
    let white = if entries.iter().all(|entry| entry & 0xff == 0) { 0xff00 } else { 0xffff };
    let unit = |band: usize, index| f64::from(entries[(band << depth) + index]) / f64::from(white);
    let colour = |index: usize| [unit(0, index), unit(1, index), unit(2, index), 1.0];
    Ok(Colours::Palette((0..1 << depth).map(colour).collect()))
}
