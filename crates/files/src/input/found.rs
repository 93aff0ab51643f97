//! What reading a file gives.

use super::reading::Axes;
use super::samples::Samples;
use super::voxel_size::VoxelSize;
use crate::fault::{Fault, excerpt};

/// An array, and what was learnt while reading it.
#[derive(Debug, Clone)]
pub struct Input<V = Samples> {
    /// Indexed along x, y and z.
    pub values: V,
    /// What it is like.
    pub traits: Traits,
    /// Interpretations that the user should hear of. They do not name the file.
    pub notes: Vec<String>,
    /// Along x, y and z, if the file states it.
    pub voxel_size: Option<VoxelSize>,
}

/// What a problem needs to know about an array beside its values.
#[derive(Debug, Clone, Copy, Default)]
pub struct Traits {
    /// Whether the values are brightnesses, so that output should be grey on the same scale.
    pub is_picture: bool,
    /// Whether integers were scaled to 0 to 1 though the user did not ask for it.
    pub is_scaled_by_default: bool,
    /// How the axes were taken, if that was left to the format and another way would differ.
    pub default_axes: Option<Axes>,
}

impl<V> Input<V> {
    /// The same findings about values that are held in another way.
    pub fn map<W>(self, convert: impl FnOnce(V) -> W) -> Input<W> {
        let Self { values, traits, notes, voxel_size } = self;
        Input { values: convert(values), traits, notes, voxel_size }
    }
}

/// The place of the array that is `wanted` among those of a file, or of its only one.
pub(super) fn choose_by_name(names: &[&str], wanted: Option<&str>) -> Result<usize, Fault> {
    const LONGEST_LIST: usize = 20;
    let cause = match (wanted, names.len()) {
        (_, 0) => return Err(Fault::new("it holds no array", "save it again")),
        (None, 1) => return Ok(0),
        (None, count) => format!("it holds {count} arrays"),
        (Some(wanted), _) => match names.iter().position(|&name| name == wanted) {
            Some(index) => return Ok(index),
            None => format!("it holds no array named {}", excerpt(wanted)),
        },
    };
    let list = Vec::from_iter(names.iter().take(LONGEST_LIST).map(|name| excerpt(name))).join(", ");
    Err(Fault::new(cause, format!("choose one with `name`: {list}")))
}
