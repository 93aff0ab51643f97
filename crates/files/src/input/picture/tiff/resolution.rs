//! The size of a pixel, from the tags that count pixels to a unit.

use tiff::tags::Tag;

use super::tags::Tags;
use crate::input::voxel_size::{VoxelSize, to_digits};

/// Height and width. A length is taken to be the `likely` one if its fraction allows that.
pub(super) fn pixel_size(tags: &Tags, likely: Option<f64>) -> [Option<f64>; 2] {
    [Tag::YResolution, Tag::XResolution].map(|tag| match tags.optional(tag, 1)[..] {
        [pixels, units] if pixels > 0.0 && units > 0.0 => Some(length(pixels, units, likely)),
        _ => None,
    })
}

/// A fraction may have been cut off: ImageJ saves 2.25 as 444444/1000000 pixels a unit. The
/// shortest length that gives the same fraction keeps cubic voxels cubic.
fn length(pixels: f64, units: f64, likely: Option<f64>) -> f64 {
    let step = match pixels.max(units) {
        1e6.. => 1.0 / units,
        _ if 1e6 % units == 0.0 => 1e-6,
        _ => 0.0,
    };
    let shortest_first = (1..=15).map(|digits| to_digits(units / pixels, digits));
    let fits = |length: &f64| (1.0 / length - pixels / units).abs() < step;
    likely.into_iter().chain(shortest_first).find(fits).unwrap_or(units / pixels)
}

/// Instruments state centimetres. Dots an inch are for printers, and say nothing of a sample.
pub(super) fn in_centimetres(tags: &Tags) -> Option<VoxelSize> {
    const CENTIMETRE: f64 = 3.0;
    let [height, width] = pixel_size(tags, None);
    let is_stated = tags.optional(Tag::ResolutionUnit, 1) == [CENTIMETRE];
    VoxelSize::stated([(height?, "cm"), (width?, "cm")]).filter(|_| is_stated)
}
