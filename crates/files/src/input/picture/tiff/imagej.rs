//! The lines of `key=value` with which ImageJ describes a TIFF.

use super::hyperstack::{Hyperstack, Role};
use super::resolution;
use super::tags::Tags;
use crate::input::calibration::Calibration;
use crate::input::metadata::Metadata;
use crate::input::voxel_size::VoxelSize;

pub(super) struct ImageJ<'a>(&'a str);

impl<'a> ImageJ<'a> {
    pub fn of(description: &'a str) -> Option<Self> {
        description.starts_with("ImageJ=").then_some(Self(description))
    }

    fn get(&self, key: &str) -> Option<&'a str> {
        self.0.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('=')).map(str::trim)
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.get(key)?.parse().ok()
    }

    pub fn hyperstack(&self, bands: usize) -> Hyperstack {
        let count = |key| self.get(key).and_then(|n| n.parse().ok()).unwrap_or(1usize).max(1);
        // ImageJ counts the colours of a pixel as channels and as images too.
        let within = if bands > 1 && count("channels") == bands { bands } else { 1 };
        let (channels, frames) = (count("channels") / within, count("frames"));
        let slices = count("slices").max(count("images") / within / channels / frames);
        let axes = vec![(Role::Channel, channels), (Role::Other, slices), (Role::Other, frames)];
        Hyperstack { axes, is_contiguous: true, directories: None }
    }

    pub fn metadata(&self, tags: &Tags, is_stack: bool) -> Metadata {
        let mut metadata = Metadata::default();
        let (spacing, unit) = (self.number("spacing"), self.get("unit").unwrap_or_default());
        let [height, width] = resolution::pixel_size(tags, spacing).map(|n| n.unwrap_or(1.0));
        let edge = |length, key| (length, self.get(key).unwrap_or(unit));
        // ImageJ leaves out a spacing of 1.
        let depth = spacing.or(is_stack.then_some(1.0)).map(|depth| edge(depth, "zunit"));
        let edges = depth.into_iter().chain([edge(height, "yunit"), (width, unit)]);
        // Without a unit, the resolution is a printer's.
        let is_calibrated = spacing.is_some() || !unit.is_empty();
        metadata.voxel_size = VoxelSize::stated(edges).filter(|_| is_calibrated);
        if is_stack && spacing.is_none() && width != 1.0 && metadata.voxel_size.is_some() {
            let note = "it states no spacing of its slices, which ImageJ takes to mean 1";
            metadata.notes.push(note.to_owned());
        }
        match (self.get("cf"), self.number("c1").zip(self.number("c0"))) {
            (Some("0"), Some((slope, intercept))) => {
                metadata.calibration = Calibration::new(slope, intercept);
            }
            (Some(_), _) => metadata.notes.push("its calibration curve is not applied".to_owned()),
            (None, _) => {}
        }
        metadata
    }
}
