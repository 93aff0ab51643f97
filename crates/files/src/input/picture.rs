//! What PNG and TIFF share: limits, channels, luminance and which way is up.

use std::str::FromStr;

use ndarray::{Array3, ArrayViewMut2, Axis};

use super::{Input, MAX_VALUES, USE_NPY};
use crate::fault::{Fault, excerpt};
use crate::{memory, shape};

/// One channel of a picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Channel {
    Red,
    Green,
    Blue,
    Alpha,
}

impl FromStr for Channel {
    type Err = Fault;

    fn from_str(name: &str) -> Result<Self, Fault> {
        match name.to_ascii_lowercase().as_str() {
            "red" => Ok(Self::Red),
            "green" => Ok(Self::Green),
            "blue" => Ok(Self::Blue),
            "alpha" => Ok(Self::Alpha),
            _ => Err(Fault::new(
                format!("{} is not a channel", excerpt(name)),
                "use red, green, blue or alpha",
            )),
        }
    }
}

/// The samples of a pixel: grey, or red, green and blue; then perhaps alpha.
#[derive(Clone, Copy)]
pub(super) struct Samples {
    pub colour: bool,
    pub alpha: bool,
}

/// Pages of equal size on their way to becoming one array.
pub(super) struct Stack {
    values: Array3<f64>,
    channel: Option<Channel>,
    mixed_colours: bool,
    ignored_transparency: bool,
}

/// The number of pixels, if it is within the limit.
pub(super) fn count_pixels(shape: &[usize]) -> Result<usize, Fault> {
    match shape::count(shape) {
        Some(0) => Err(Fault::new("it has no pixels", "save it again")),
        Some(count) if count <= MAX_VALUES => Ok(count),
        _ => Err(Fault::new(
            format!("its {} pixels exceed the limit of {MAX_VALUES}", shape::display(shape)),
            USE_NPY,
        )),
    }
}

/// Refuses a header that claims more than the file can hold at the codec's best compression.
pub(super) fn check_claim(claimed: usize, file: usize, best_ratio: usize) -> Result<(), Fault> {
    if claimed > file.saturating_mul(best_ratio) {
        return Err(Fault::new(
            "it is truncated: its header claims more pixels than the file can hold",
            "copy or save it again",
        ));
    }
    Ok(())
}

impl Stack {
    /// The shape is width, height and pages.
    pub fn new(shape: [usize; 3], channel: Option<Channel>) -> Result<Self, Fault> {
        let values = memory::zeroed(count_pixels(&shape)?)?;
        let values = Array3::from_shape_vec(shape, values).expect("allocated for this shape");
        Ok(Self { values, channel, mixed_colours: false, ignored_transparency: false })
    }

    /// Fills a page from `sample(column, row, index)`, with rows counted from the top.
    pub fn fill(
        &mut self,
        page: usize,
        samples: Samples,
        sample: impl Fn(usize, usize, usize) -> f64,
    ) -> Result<(), Fault> {
        let alpha = if samples.colour { 3 } else { 1 };
        let only = match self.channel {
            Some(Channel::Alpha) if samples.alpha => Some(alpha),
            Some(Channel::Alpha) => {
                return Err(Fault::new("it has no alpha channel", "choose another `channel`"));
            }
            _ if !samples.colour => Some(0),
            chosen => chosen.map(|channel| channel as usize),
        };
        let watch_alpha = samples.alpha && self.channel.is_none();
        fill_upright(self.values.index_axis_mut(Axis(2), page), |column, row| {
            self.ignored_transparency |= watch_alpha && sample(column, row, alpha) < 1.0;
            if let Some(index) = only {
                return sample(column, row, index);
            }
            let [red, green, blue] = [0, 1, 2].map(|index| sample(column, row, index));
            // The weights do not sum to exactly one, and grey saved as colour must not change.
            if red == green && green == blue {
                return red;
            }
            self.mixed_colours = true;
            0.2126 * red + 0.7152 * green + 0.0722 * blue
        });
        Ok(())
    }

    pub fn finish(self) -> Input {
        let pages = self.values.len_of(Axis(2));
        let beyond_scale = self.values.iter().any(|&value| (value - 0.5).abs() > 0.5);
        let notes = [
            (self.mixed_colours, "colour became luminance; `channel` picks one channel instead"),
            (self.ignored_transparency, "transparency is ignored; `channel = \"alpha\"` reads it"),
            (beyond_scale, "values outside 0 to 1 are kept, but .png output clips them"),
            (pages > 1, "its pages are stacked along z"),
        ];
        let notes = notes.iter().filter(|note| note.0).map(|note| note.1.to_owned()).collect();
        let values = self.values.into_dyn();
        let values = if pages == 1 { values.remove_axis(Axis(2)) } else { values };
        Input { values, is_picture: true, notes }
    }
}

/// This is a transposition, so it goes by bands of rows that stay in cache.
fn fill_upright(mut page: ArrayViewMut2<f64>, mut pixel: impl FnMut(usize, usize) -> f64) {
    const BAND: usize = 32;
    let (width, height) = page.dim();
    for top in (0..height).step_by(BAND) {
        for column in 0..width {
            for row in top..height.min(top + BAND) {
                page[[column, height - 1 - row]] = pixel(column, row);
            }
        }
    }
}
