//! One decoded picture, and the single value that each of its pixels gives.

use std::borrow::Cow;
use std::sync::Arc;

use super::remarks::Remarks;
use crate::fault::Fault;
use crate::input::element::{Element, Kind};
use crate::input::metadata::Metadata;
use crate::input::reading::{Channel, Reading, Scale};
use crate::input::samples::{Coding, Move, Samples, Scaling};

/// Pictures that can be decoded one at a time, in any order.
pub(in crate::input) trait Pages: Send + Sync {
    fn count(&self) -> usize;

    fn decode(&self, page: usize) -> Result<Cow<'_, Page>, Fault>;

    /// Its voxel size has a height and a width, after a depth if that is known.
    fn metadata(&self) -> Metadata {
        Metadata::default()
    }

    /// What messages call a page.
    fn name(&self, page: usize) -> String {
        format!("page {page}")
    }
}

impl Pages for Vec<Page> {
    fn count(&self) -> usize {
        self.len()
    }

    fn decode(&self, page: usize) -> Result<Cow<'_, Page>, Fault> {
        Ok(Cow::Borrowed(&self[page]))
    }
}

#[derive(Clone)]
pub(in crate::input) struct Page {
    /// Indexed by row from the top, column and band, and not scaled.
    pub samples: Samples,
    /// The bits that count in each sample.
    pub depth: usize,
    pub colours: Colours,
    /// Whether the band after the colours is opacity.
    pub has_alpha: bool,
    /// As in TIFF and Exif: 1 is upright.
    pub orientation: u16,
}

/// Red, green, blue and alpha from 0 to 1 for each index.
pub(super) type Palette = Arc<[[f64; 4]]>;

#[derive(Clone, PartialEq)]
pub(in crate::input) enum Colours {
    Grey,
    WhiteIsZero,
    Rgb,
    Palette(Palette),
    /// Several measurements, none of which stands for the rest.
    Bands,
    /// The channel that the user chose, which the file keeps on pages of its own.
    Chosen,
}

impl Page {
    /// Upright grey or colour, by the number of bands.
    pub fn new(samples: Samples, depth: usize) -> Self {
        let bands = samples.shape[2];
        let colours = if bands >= 3 { Colours::Rgb } else { Colours::Grey };
        Self { samples, depth, colours, has_alpha: bands.is_multiple_of(2), orientation: 1 }
    }

    /// From rows and columns as stored to those that a viewer shows.
    pub fn upright(&self) -> Vec<Move> {
        let steps = [
            (matches!(self.orientation, 2 | 3 | 7 | 8), Move::Flip(1)),
            (matches!(self.orientation, 3 | 4 | 6 | 7), Move::Flip(0)),
            (matches!(self.orientation, 5..=8), Move::Swap(0, 1)),
        ];
        steps.into_iter().filter_map(|(is_needed, step)| is_needed.then_some(step)).collect()
    }

    /// One value a pixel, by row and column as stored.
    pub(super) fn values(&self, how: &Reading, remarks: &mut Remarks) -> Result<Samples, Fault> {
        let is_raw = how.scale() == Some(Scale::Raw);
        let band = self.band_of(how)?;
        let coding = self.coding(is_raw);
        if how.channel.is_none() && self.has_alpha && !remarks.ignored_transparency {
            remarks.ignored_transparency = self.has_transparency();
        }
        remarks.has_colours |= self.colours == Colours::Rgb;
        remarks.is_white_zero |= self.colours == Colours::WhiteIsZero;
        match (&self.colours, band) {
            (Colours::Palette(palette), _) if !is_raw || band.is_some() => {
                remarks.has_palette = true;
                let white = if is_raw { 255.0 } else { 1.0 };
                self.mix(self.samples.coding, |pixel| {
                    let colour = palette.get(pixel[0] as usize).unwrap_or(&[0.0, 0.0, 0.0, 1.0]);
                    white * band.map_or_else(|| luminance(colour, remarks), |band| colour[band])
                })
            }
            (Colours::Rgb, None) if !self.is_grey() => {
                self.mix(coding, |pixel| luminance(pixel, remarks))
            }
            (_, band) => {
                remarks.has_colours &= band.is_some();
                let mut plane = Samples::zeros(&self.samples.shape[..2], coding)?;
                plane.assign(None, &self.samples, &[Move::Pick(2, band.unwrap_or(0))]);
                Ok(plane)
            }
        }
    }

    fn alpha_band(&self) -> usize {
        if matches!(self.colours, Colours::Rgb | Colours::Palette(_)) { 3 } else { 1 }
    }

    /// The band of the channel that the user chose.
    fn band_of(&self, how: &Reading) -> Result<Option<usize>, Fault> {
        let bands = self.samples.shape[2];
        match (how.one_channel(), &self.colours) {
            (None, Colours::Rgb) if how.stacks_channels && !how.is_general => Err(Fault::new(
                "its colours lie side by side in each pixel, and are not stacked",
                "choose one with `channel`",
            )),
            (None, Colours::Bands) => Err(Fault::new(
                format!("it has {bands} bands"),
                format!("choose one with `channel`, from 0 to {}", bands - 1),
            )),
            (None, _) | (_, Colours::Chosen) => Ok(None),
            (Some(Channel::Alpha), _) if self.has_alpha => Ok(Some(self.alpha_band())),
            (Some(Channel::Alpha), _) => {
                Err(Fault::new("it has no alpha channel", "choose another `channel`"))
            }
            (Some(channel), Colours::Palette(_)) => channel.among(3).map(Some),
            (Some(channel), Colours::Rgb | Colours::Bands) => channel.among(bands).map(Some),
            (Some(channel @ Channel::Number(_)), _) if bands > 1 || !how.is_general => {
                channel.among(bands).map(Some)
            }
            (Some(_), _) => Ok(None),
        }
    }

    fn coding(&self, is_raw: bool) -> Coding {
        let coding = self.samples.coding;
        let scaling = match (coding.element.range(self.depth), &self.colours) {
            _ if is_raw => coding.scaling,
            (range, Colours::WhiteIsZero) => {
                let [least, greatest] = range.unwrap_or([0.0, 1.0]);
                Scaling::Between([greatest, least])
            }
            (range, _) => range.map_or(Scaling::None, Scaling::Between),
        };
        Coding { scaling, ..coding }
    }

    fn pixels(&self) -> std::slice::ChunksExact<'_, u8> {
        self.samples.bytes.chunks_exact(self.samples.shape[2] * self.samples.coding.element.size)
    }

    /// Whether it is grey saved as colour.
    fn is_grey(&self) -> bool {
        let size = self.samples.coding.element.size;
        self.pixels().all(|pixel| pixel[..2 * size] == pixel[size..3 * size])
    }

    fn has_transparency(&self) -> bool {
        if let Colours::Palette(palette) = &self.colours {
            let is_clear = |index: u8| palette.get(usize::from(index)).is_some_and(|c| c[3] < 1.0);
            return self.samples.bytes.iter().copied().any(is_clear);
        }
        let (coding, mut alpha) = (self.coding(false), [0.0]);
        self.pixels().any(|pixel| {
            coding.decode(&pixel[self.alpha_band() * coding.element.size..], &mut alpha);
            alpha[0] < 1.0
        })
    }

    fn mix(&self, coding: Coding, mut value: impl FnMut(&[f64]) -> f64) -> Result<Samples, Fault> {
        let (size, bands) = self.samples.shape.split_at(2);
        let mut plane = Samples::zeros(size, Coding::plain(Element::F64))?;
        let mut row = crate::memory::zeroed(size[1] * bands[0])?;
        let stored_rows = self.samples.bytes.chunks_exact(row.len() * coding.element.size);
        for (stored, mixed) in stored_rows.zip(plane.bytes.as_chunks_mut().0.chunks_mut(size[1])) {
            coding.decode(stored, &mut row);
            for (pixel, mixed) in row.chunks_exact(bands[0]).zip(mixed) {
                *mixed = value(pixel).to_ne_bytes();
            }
        }
        Ok(plane)
    }

    /// Whether each pixel is one bit, which the usual readers give as a boolean.
    pub fn is_bilevel(&self) -> bool {
        self.depth == 1 && matches!(self.colours, Colours::Grey | Colours::WhiteIsZero)
    }

    pub fn has_integers(&self) -> bool {
        self.samples.coding.element.kind != Kind::Float
    }
}

fn luminance(pixel: &[f64], remarks: &mut Remarks) -> f64 {
    let [red, green, blue] = [pixel[0], pixel[1], pixel[2]];
    // The weights do not sum to exactly one, and grey saved as colour must not change.
    if red == green && green == blue {
        return red;
    }
    remarks.mixed_colours = true;
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}

/// Spreads a row of samples of `depth` bits, packed from the high end, into whole elements.
pub(super) fn unpack(packed: &[u8], depth: usize, element: Element, row: &mut [u8]) {
    let (mut bytes, mut held, mut count) = (packed.iter(), 0u128, 0);
    for sample in row.chunks_exact_mut(element.size) {
        while count < depth {
            held = held << 8 | u128::from(bytes.next().copied().unwrap_or(0));
            count += 8;
        }
        count -= depth;
        let top = (held >> count) << (128 - depth);
        let value = match element.kind {
            Kind::Signed => (top.cast_signed() >> (128 - depth)).cast_unsigned(),
            _ => top >> (128 - depth),
        };
        sample.copy_from_slice(&value.to_le_bytes()[..element.size]);
        if cfg!(target_endian = "big") {
            sample.reverse();
        }
    }
}
