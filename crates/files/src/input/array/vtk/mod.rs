//! VTK's image data, in the XML and the legacy format.

mod base64;
mod blocks;
pub(super) mod legacy;
mod markup;
pub(super) mod xml;

use crate::input::voxel_size::VoxelSize;

/// The length of each axis of an array, x first. Last axes without any extent are left out.
fn shape_from_x(points: [usize; 3], is_on_cells: bool) -> Vec<usize> {
    let axes = points.iter().rposition(|&count| count != 1).map_or(1, |axis| axis + 1);
    let length = |&count: &usize| if is_on_cells && count > 1 { count - 1 } else { count };
    points[..axes].iter().map(length).collect()
}

/// VTK knows no units.
fn voxel_size(lengths: impl Iterator<Item = f64>) -> Option<VoxelSize> {
    VoxelSize::stated(lengths.map(|length| (length, "")))
}

fn numbers<T: std::str::FromStr, const N: usize>(text: &str) -> Option<[T; N]> {
    let all = text.split_whitespace().map(|word| word.parse().ok());
    all.collect::<Option<Vec<T>>>()?.try_into().ok()
}
