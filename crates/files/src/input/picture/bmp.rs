//! Windows bitmaps, in which many CT scanners save their slices.
//!
//! Image libraries turn a palette's indices into colours, but labels need the indices.

use super::page::{Colours, Page, unpack};
use crate::fault::Fault;
use crate::input::element::Element;
use crate::input::format;
use crate::input::limits::{COPY_AGAIN, check_claim, count_pixels};
use crate::input::samples::{Coding, Samples};

const FILE_HEADER_BYTES: usize = 14;
/// Two bytes stand for up to 255 pixels.
const BEST_RUN_RATIO: usize = 128;

struct Header<'a> {
    size: [usize; 2],
    is_top_down: bool,
    depth: usize,
    has_runs: bool,
    /// The byte of a pixel that holds red, green, blue and perhaps alpha.
    bands: Vec<usize>,
    /// Red, green and blue.
    palette: Vec<[u8; 3]>,
    pixels: &'a [u8],
}

fn damaged(what: &str) -> Fault {
    Fault::new(format!("the BMP is damaged or truncated ({what})"), COPY_AGAIN)
}

fn unsupported(what: String) -> Fault {
    let cause = format!("this kind of BMP is not supported ({what})");
    Fault::new(cause, "save it with 8 or 24 bits a pixel, or as PNG")
}

pub(super) fn read(bytes: &[u8]) -> Result<Page, Fault> {
    if !bytes.starts_with(b"BM") {
        return Err(format::mismatch(bytes, "BMP"));
    }
    let header = Header::read(bytes)?;
    let [width, height] = header.size;
    let stride = (width * header.depth).div_ceil(32) * 4;
    match header.has_runs {
        true => check_claim(width * height, header.pixels.len(), BEST_RUN_RATIO)?,
        // Some writers leave out the padding of the last row.
        false => check_claim(stride * height - 3, header.pixels.len(), 1)?,
    }
    let shape = [height, width, header.bands.len().max(1)];
    let mut samples = Samples::zeros(&shape, Coding::plain(Element::U8))?;
    let mut rows = Vec::from_iter(samples.bytes.chunks_exact_mut(width * shape[2]));
    if !header.is_top_down {
        rows.reverse();
    }
    let filled = match header.has_runs {
        true => expand_runs(header.pixels, header.depth, &mut rows),
        false => header.copy_rows(stride, &mut rows),
    };
    filled.ok_or_else(|| damaged("its pixels end early"))?;
    Ok(header.page(samples))
}

impl<'a> Header<'a> {
    fn read(bytes: &'a [u8]) -> Result<Self, Fault> {
        let number = |at: usize, size: usize| {
            let word = bytes.get(at..at + size).ok_or_else(|| damaged("its header ends early"))?;
            Ok::<_, Fault>(word.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte)))
        };
        let (offset, length) = (number(10, 4)?, number(14, 4)?);
        let (width, height, depth, compression, colours) = match length {
            12 => (number(18, 2)?, number(20, 2)? as i32, number(24, 2)?, 0, 0),
            40.. => {
                let height = number(22, 4)? as i32;
                (number(18, 4)?, height, number(28, 2)?, number(30, 4)?, number(46, 4)?)
            }
            _ => return Err(unsupported(format!("a header of {length} bytes"))),
        };
        let size = [width, height.unsigned_abs() as usize];
        count_pixels(&size)?;
        let bands = match (depth, compression) {
            (1 | 2 | 4 | 8, 0) | (8, 1) | (4, 2) => Vec::new(),
            (24 | 32, 0) => vec![2, 1, 0],
            (32, 3) => {
                let masks = (0..if length >= 56 { 4 } else { 3 }).map(|n| number(54 + 4 * n, 4));
                bands_of(masks.collect::<Result<_, _>>()?)?
            }
            _ => return Err(unsupported(format!("{depth} bits, compression {compression}"))),
        };
        let before = bytes.get(FILE_HEADER_BYTES.saturating_add(length)..offset);
        let before =
            before.ok_or_else(|| damaged("its pixels lie past its end or in its header"))?;
        let entries = before.chunks_exact(if length == 12 { 3 } else { 4 });
        let colours = if (1..=256).contains(&colours) { colours } else { 1 << depth.min(8) };
        let palette = entries.take(colours).map(|entry| [entry[2], entry[1], entry[0]]).collect();
        let (is_top_down, has_runs) = (height < 0, matches!(compression, 1 | 2));
        Ok(Self { size, is_top_down, depth, has_runs, bands, palette, pixels: &bytes[offset..] })
    }

    fn copy_rows(&self, stride: usize, rows: &mut [&mut [u8]]) -> Option<()> {
        for (number, row) in rows.iter_mut().enumerate() {
            let length = (self.size[0] * self.depth).div_ceil(8);
            let stored = self.pixels.get(number * stride..)?.get(..length)?;
            match self.depth {
                ..8 => unpack(stored, self.depth, Element::U8, row),
                8 => row.copy_from_slice(stored),
                _ => {
                    let pixels = stored.chunks_exact(self.depth / 8);
                    let samples = pixels.flat_map(|pixel| self.bands.iter().map(|&at| pixel[at]));
                    row.iter_mut().zip(samples).for_each(|(to, sample)| *to = sample);
                }
            }
        }
        Some(())
    }

    /// A grey picture is saved with a palette of all greys in order.
    fn page(&self, samples: Samples) -> Page {
        let page = Page::new(samples, self.depth.min(8));
        let step = 255 / ((1 << page.depth) - 1);
        let is_ramp =
            |(index, entry): (usize, &[u8; 3])| entry.map(usize::from) == [index * step; 3];
        if self.depth > 8 || self.palette.iter().enumerate().all(is_ramp) {
            return page;
        }
        let colour = |&[r, g, b]: &[u8; 3]| [r, g, b, 255].map(|byte| f64::from(byte) / 255.0);
        Page { colours: Colours::Palette(self.palette.iter().map(colour).collect()), ..page }
    }
}

/// From the masks of red, green, blue and perhaps alpha.
fn bands_of(mut masks: Vec<usize>) -> Result<Vec<usize>, Fault> {
    if masks.get(3) == Some(&0) {
        masks.pop();
    }
    let bytes = masks.into_iter().map(|mask| (0..4).find(|byte| mask == 0xff << (8 * byte)));
    bytes.collect::<Option<_>>().ok_or_else(|| unsupported("colours of other than 8 bits".into()))
}

/// Pixels that the runs pass over keep the index 0.
fn expand_runs(mut stored: &[u8], depth: usize, rows: &mut [&mut [u8]]) -> Option<()> {
    let (mut row, mut column, mut run) = (0, 0, [0; 255]);
    while row < rows.len() {
        let &[count, code] = stored.split_off(..2)? else { return None };
        let length = usize::from(if count > 0 { count } else { code });
        match (count, code) {
            (0, 0) => (row, column) = (row + 1, 0),
            (0, 1) => break,
            (0, 2) => {
                let step = stored.split_off(..2)?;
                (row, column) = (row + usize::from(step[1]), column + usize::from(step[0]));
            }
            _ => {
                let literal = (length * depth).div_ceil(16) * 2;
                let packed = if count > 0 { &[code; 255] } else { stored.split_off(..literal)? };
                unpack(packed, depth, Element::U8, &mut run[..length]);
                let rest = rows[row].iter_mut().skip(column);
                rest.zip(&run[..length]).for_each(|(to, &index)| *to = index);
                column += length;
            }
        }
    }
    Some(())
}
