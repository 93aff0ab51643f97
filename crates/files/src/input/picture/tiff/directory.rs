//! What a TIFF's directory says about one page.

use std::sync::Arc;

use tiff::tags::Tag;

use super::codec::{Codec, SAVE_PLAINLY, damaged, unsupported};
use super::tags::{Container, Entry, Tags};
use crate::fault::Fault;
use crate::input::element::{Dtype, Element, Kind};
use crate::input::limits::{COPY_AGAIN, MAX_PAGES, USE_NPY, check_claim, count_pixels};
use crate::input::picture::page::Colours;

const YCBCR: usize = 6;
/// SGI's extension, which puts a whole volume under one directory.
const IMAGE_DEPTH: Tag = Tag::Unknown(32997);
const TILE_DEPTH: Tag = Tag::Unknown(32998);

#[derive(Clone)]
pub(super) struct Directory {
    /// Width and height.
    pub size: [usize; 2],
    pub bands: usize,
    /// The bits of a stored sample.
    pub depth: usize,
    /// The smallest that holds them.
    pub dtype: Dtype,
    /// Unless there is a palette.
    pub colours: Colours,
    /// These two stay in the file until the page is decoded, since pages may share a large one.
    pub palette: Option<Entry>,
    pub jpeg_tables: Option<Entry>,
    pub has_alpha: bool,
    pub orientation: u16,
    pub no_data: Option<f64>,
    /// Zero where a pixel has no data.
    pub mask: Option<Arc<Directory>>,
    pub codec: Codec,
    pub predictor: Predictor,
    pub has_reversed_bits: bool,
    /// Whether each band has chunks of its own.
    pub is_planar: bool,
    /// The width and height of a strip or a tile.
    pub chunk_size: [usize; 2],
    /// The rows of other slices that each chunk starts with.
    pub rows_before: usize,
    /// The offset and the length of each.
    pub chunks: Arc<[(u64, u64)]>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Predictor {
    None,
    Samples,
    FloatBytes,
}

pub(super) fn too_many_pages() -> Fault {
    Fault::new(format!("it has more than {MAX_PAGES} pages"), USE_NPY)
}

impl Directory {
    /// One for each slice of the directory, which nearly always has one. Only the `first`
    /// directory of a file names its writer.
    pub fn read(tags: &Tags, first: &Tags) -> Result<Vec<Self>, Fault> {
        let mut page = Self::without_chunks(tags)?;
        page.predictor = page.read_predictor(tags, first)?;
        let slices = tags.first(IMAGE_DEPTH)?.unwrap_or(1).max(1);
        if slices > MAX_PAGES {
            return Err(too_many_pages());
        }
        let tile_depth = tags.first(TILE_DEPTH)?.unwrap_or(1).clamp(1, slices);
        let tile_height = tags.first(Tag::TileLength)?.unwrap_or(page.chunk_size[1]);
        if tile_depth > 1 {
            count_pixels(&[page.chunk_size[0], tile_height, tile_depth, page.bands.div_ceil(4)])?;
        }
        let [across, down] = page.chunk_counts();
        let (layers, planes) = (slices.div_ceil(tile_depth), page.bands / page.bands_in_chunk());
        let all = read_chunks(tags, across * down * layers * planes)?;
        let layers = Vec::from_iter((0..layers).map(|layer| {
            let of_each_band = all.chunks(across * down).skip(layer).step_by(layers);
            Arc::from_iter(of_each_band.flatten().copied())
        }));
        let slice = |slice: usize| Self {
            chunks: Arc::clone(&layers[slice / tile_depth]),
            rows_before: slice % tile_depth * tile_height,
            ..page.clone()
        };
        Ok((0..slices).map(slice).collect())
    }

    fn without_chunks(tags: &Tags) -> Result<Self, Fault> {
        let first = |tag, default| Ok::<_, Fault>(tags.first(tag)?.unwrap_or(default));
        let length = |tag| Ok::<_, Fault>(tags.require(tag, 1)?[0] as usize);
        let size = [length(Tag::ImageWidth)?, length(Tag::ImageLength)?];
        let chunk_size = match tags.entry(Tag::TileOffsets) {
            Some(_) => [length(Tag::TileWidth)?, length(Tag::TileLength)?.min(size[1])],
            None => [size[0], first(Tag::RowsPerStrip, size[1])?.min(size[1])],
        };
        let bands = first(Tag::SamplesPerPixel, 1)?;
        // Tiles are decoded with their padding, so a huge one costs memory in a small picture too.
        for [width, height] in [size, chunk_size] {
            count_pixels(&[width, height])?;
            count_pixels(&[width, height, bands.div_ceil(4)])?;
        }
        let (element, depth) = read_element(tags, bands)?;
        let interpretation = first(Tag::PhotometricInterpretation, 1)?;
        let codec =
            Codec::new(first(Tag::Compression, 1)?, depth * bands, interpretation == YCBCR)?;
        let is_rgb = interpretation == 2 || interpretation == YCBCR && codec.is_jpeg();
        let extra = tags.first(Tag::ExtraSamples)?;
        let has_alpha = matches!(
            (is_rgb, bands, extra),
            (true, 4.., Some(1 | 2)) | (true, 4, None) | (false, 2, Some(1 | 2))
        );
        let colours = match interpretation {
            _ if is_rgb && bands >= 3 => Colours::Rgb,
            0 | 1 if bands > 1 + usize::from(has_alpha) => Colours::Bands,
            0 if bands == 1 => Colours::WhiteIsZero,
            0 | 1 => Colours::Grey,
            3 | 4 if bands == 1 => Colours::Grey,
            5 => return Err(unsupported("CMYK pixels")),
            _ => return Err(unsupported(format_args!("colour space {interpretation}"))),
        };
        let no_data = tags.text(Tag::GdalNodata, 400).and_then(|text| text.trim().parse().ok());
        Ok(Self {
            size,
            bands,
            depth,
            dtype: Dtype { element, is_big_endian: tags.file.is_big_endian },
            colours,
            palette: (interpretation == 3).then(|| find_palette(tags, depth)).transpose()?,
            jpeg_tables: tags.entry(Tag::JPEGTables).filter(|_| codec.is_jpeg()),
            has_alpha,
            orientation: first(Tag::Orientation, 1)? as u16,
            no_data: no_data.map(|value| element.rounded(value)),
            mask: None,
            has_reversed_bits: first(Tag::FillOrder, 1)? == 2 && !codec.is_jpeg(),
            predictor: Predictor::None,
            codec,
            is_planar: first(Tag::PlanarConfiguration, 1)? == 2,
            chunk_size,
            rows_before: 0,
            chunks: Arc::new([]),
        })
    }

    fn read_predictor(&self, tags: &Tags, first: &Tags) -> Result<Predictor, Fault> {
        // libtiff keeps the tag beside any compression, but heeds it only with the first three.
        let is_heeded = match self.codec {
            Codec::Lzw | Codec::Deflate | Codec::Zstd => true,
            Codec::PackBits => first.text(Tag::Software, 8).is_some_and(|name| name == "tifffile"),
            Codec::None | Codec::Group4 | Codec::Jpeg { .. } => false,
        };
        match tags.first(Tag::Predictor)?.filter(|_| is_heeded) {
            None | Some(1) => Ok(Predictor::None),
            _ if self.depth != 8 * self.dtype.element.size => {
                Err(unsupported(format_args!("a predictor on samples of {} bits", self.depth)))
            }
            Some(2) => Ok(Predictor::Samples),
            Some(3) => Ok(Predictor::FloatBytes),
            Some(other) => Err(unsupported(format_args!("predictor {other}"))),
        }
    }

    pub fn bands_in_chunk(&self) -> usize {
        if self.is_planar { 1 } else { self.bands }
    }

    /// The bytes of one row of a chunk, once it is decompressed.
    pub fn row_bytes(&self) -> usize {
        (self.chunk_size[0] * self.bands_in_chunk() * self.depth).div_ceil(8)
    }

    /// Across and down.
    fn chunk_counts(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.size[axis].div_ceil(self.chunk_size[axis]))
    }

    /// The band, the first row and the first column of a chunk.
    pub fn corner(&self, chunk: usize) -> [usize; 3] {
        let [across, down] = self.chunk_counts();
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
        let listed = if self.rows_before == 0 { self.chunks.len() } else { 0 };
        self.codec.least_bytes(rows, self.row_bytes()) + listed
    }

    /// This page and those that follow it without directories, in a file of `size` bytes.
    pub fn repeated(&self, count: usize, size: usize) -> Result<Vec<Self>, Fault> {
        if count > MAX_PAGES {
            return Err(too_many_pages());
        }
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

    /// A grey page for each band of a planar one.
    pub fn split_bands(&self) -> Vec<Self> {
        let grey = Self { bands: 1, colours: Colours::Grey, has_alpha: false, ..self.clone() };
        let of_each_band = self.chunks.chunks(self.chunks.len() / self.bands);
        of_each_band.map(|chunks| Self { chunks: chunks.into(), ..grey.clone() }).collect()
    }

    /// Reads the palette, if there is one: all reds, then all greens, then all blues.
    pub fn read_colours(&self, file: &Container) -> Result<Colours, Fault> {
        let Some(palette) = self.palette else { return Ok(self.colours.clone()) };
        let entries = file.numbers(palette, 3 << self.depth)?;
        // Entries have sixteen bits, but Pillow and ImageJ fill only the high byte.
        let white = if entries.iter().all(|entry| entry % 256.0 == 0.0) { 0xff00 } else { 0xffff };
        let unit = |band: usize, index| entries[(band << self.depth) + index] / f64::from(white);
        let colour = |index: usize| [unit(0, index), unit(1, index), unit(2, index), 1.0];
        Ok(Colours::Palette((0..1 << self.depth).map(colour).collect()))
    }
}

fn read_chunks(tags: &Tags, count: usize) -> Result<Vec<(u64, u64)>, Fault> {
    let [offsets, lengths] = match tags.entry(Tag::TileOffsets) {
        Some(_) => [Tag::TileOffsets, Tag::TileByteCounts],
        None => [Tag::StripOffsets, Tag::StripByteCounts],
    };
    let pairs = tags.require(offsets, count)?.into_iter().zip(tags.require(lengths, count)?);
    Ok(pairs.take(count).map(|(offset, length)| (offset as u64, length as u64)).collect())
}

/// Also the bits of a stored sample.
fn read_element(tags: &Tags, bands: usize) -> Result<(Element, usize), Fault> {
    let of_all_bands = |tag| {
        let values = tags.entry(tag).map(|entry| tags.file.numbers(entry, bands.min(4)));
        match values.transpose()?.unwrap_or_default()[..] {
            [] => Ok(1),
            [first, ref rest @ ..] if rest.iter().all(|&other| other == first) => {
                Ok(first as usize)
            }
            _ => Err(unsupported("bands of several types")),
        }
    };
    let (format, depth) = (of_all_bands(Tag::SampleFormat)?, of_all_bands(Tag::BitsPerSample)?);
    let size = depth.min(128).div_ceil(8).next_power_of_two();
    let element = match format {
        _ if depth == 0 => None,
        1 | 4 => Element::new(Kind::Unsigned, size),
        2 => Element::new(Kind::Signed, size),
        3 if depth == 8 * size => Element::new(Kind::Float, size),
        5 | 6 => return Err(unsupported("complex numbers")),
        _ => None,
    };
    let refusal = || unsupported(format_args!("sample format {format}, {depth} bits"));
    Ok((element.ok_or_else(refusal)?, depth))
}

fn find_palette(tags: &Tags, depth: usize) -> Result<Entry, Fault> {
    match tags.entry(Tag::ColorMap) {
        Some(entry) if depth <= 16 && entry.count == 3 << depth => Ok(entry),
        Some(_) => Err(Fault::new("its palette is damaged", SAVE_PLAINLY)),
        None => Err(damaged("its palette is missing")),
    }
}
