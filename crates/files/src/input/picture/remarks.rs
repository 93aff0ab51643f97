//! What may surprise in the way that a picture became numbers.

use crate::input::element::Kind;
use crate::input::reading::Reading;
use crate::input::samples::{BATCH, Coding, Samples, Scaling};

/// A segmentation rarely has more phases, nor a photograph fewer shades.
const MOST_LABELS: usize = 32;

/// What decoding has met.
#[derive(Clone, Copy, Default)]
pub(super) struct Remarks {
    pub has_colours: bool,
    pub has_palette: bool,
    pub mixed_colours: bool,
    pub ignored_transparency: bool,
    pub is_white_zero: bool,
    pub turned: bool,
}

/// The samples before scaling, without those that stand for no data.
pub(super) struct Census {
    coding: Coding,
    least: f64,
    greatest: f64,
    /// Up to one more than [`MOST_LABELS`].
    distinct: Vec<f64>,
    count: usize,
    has_no_data: bool,
}

impl Remarks {
    /// For samples that are neither scaled nor turned.
    pub fn scan_notes(&self) -> Vec<String> {
        let notes = [
            (self.mixed_colours, "colour became luminance; `channel` picks one channel instead"),
            (self.ignored_transparency, "transparency is ignored; the `channel` alpha holds it"),
            (
                self.is_white_zero,
                "it is marked white-is-zero, so viewers show the label 0 as white",
            ),
        ];
        notes.iter().filter(|note| note.0).map(|note| note.1.to_owned()).collect()
    }

    pub fn notes(&self, census: &Census, how: &Reading) -> Vec<String> {
        let coding = census.coding;
        let is_default = how.scale().is_none();
        let is_float = coding.element.kind == Kind::Float;
        let beyond_scale = is_default && is_float && (census.least < 0.0 || census.greatest > 1.0);
        let plain = [
            (
                self.mixed_colours,
                "colour became luminance; `channel` picks one channel instead, \
                 and --colour solves for each",
            ),
            (self.ignored_transparency, "transparency is ignored; `channel = \"alpha\"` reads it"),
            (
                beyond_scale,
                "values outside 0 to 1 are kept, but .png output clips them \
                 unless `values = \"raw\"`",
            ),
            (
                self.is_white_zero && is_default,
                "it is marked white-is-zero, so its samples are inverted; \
                 `values = \"raw\"` keeps them",
            ),
            (
                self.turned,
                "it is turned as its orientation tag says; `axes = \"array\"` reads it as stored",
            ),
            (
                self.has_palette && is_default && how.channel.is_none() && census.has_few_values(),
                "its palette's colours were read; if they stand for labels, \
                 `values = \"raw\"` gives the indices",
            ),
        ];
        let mut notes = Vec::from_iter(plain.iter().filter(|n| n.0).map(|n| n.1.to_owned()));
        if let Some(no_data) = coding.no_data.filter(|_| census.has_no_data) {
            notes.push(format!("its no-data value {no_data:?} became NaN"));
        }
        if let Scaling::Between(range) = coding.scaling
            && is_default
            && !is_float
            && !self.has_colours
            && (census.is_no_brightness(range) || coding.no_data.is_some())
        {
            let scale = |sample: f64| (sample - range[0]) / (range[1] - range[0]) + 0.0;
            let Census { least, greatest, .. } = *census;
            notes.push(format!(
                "its integers {least} to {greatest} were scaled as brightness, to {:.4} to {:.4}; \
                 if they are labels or heights, `values = \"raw\"` or --values raw keeps them",
                scale(least),
                scale(greatest)
            ));
        }
        notes
    }
}

impl Census {
    pub fn new(coding: Coding) -> Self {
        let (least, greatest) = (f64::INFINITY, f64::NEG_INFINITY);
        Self { coding, least, greatest, distinct: vec![], count: 0, has_no_data: false }
    }

    /// Counts a page of this census's coding.
    pub fn add_page(&mut self, page: &Samples) {
        let (element, mut last) = (self.coding.element, f64::NAN);
        let mut buffer = vec![0.0; BATCH.min(page.bytes.len())];
        for bytes in page.bytes.chunks(BATCH * element.size) {
            let batch = &mut buffer[..bytes.len() / element.size];
            element.widen(bytes, batch);
            self.count += batch.len();
            for &sample in &*batch {
                if sample != std::mem::replace(&mut last, sample) {
                    self.add(sample);
                }
            }
        }
    }

    fn add(&mut self, sample: f64) {
        if self.coding.is_no_data(sample) {
            self.has_no_data = true;
            return;
        }
        (self.least, self.greatest) = (self.least.min(sample), self.greatest.max(sample));
        if self.distinct.len() <= MOST_LABELS && !self.distinct.contains(&sample) {
            self.distinct.push(sample);
        }
    }

    /// Few, and not merely because the picture is tiny.
    fn has_few_values(&self) -> bool {
        (2..=MOST_LABELS).contains(&self.distinct.len()) && self.count >= 2 * self.distinct.len()
    }

    /// Brightness is unsigned, has at most 16 bits, takes many values, and fills its range. A mask
    /// of black and white is brightness too.
    fn is_no_brightness(&self, range: [f64; 2]) -> bool {
        let [low, high] = [range[0].min(range[1]), range[0].max(range[1])];
        let is_mask = self.distinct.iter().all(|sample| range.contains(sample));
        !is_mask
            && (low < 0.0 || high > 65535.0 || self.greatest < high / 4.0 || self.has_few_values())
    }
}
