//! What a header says beside the shape and the type.

use super::calibration::Calibration;
use super::voxel_size::VoxelSize;

/// Axes are in the order of the array that the format's usual reader returns.
#[derive(Debug, Clone, Default)]
pub(super) struct Metadata {
    pub voxel_size: Option<VoxelSize>,
    /// One for each axis, such as `zyx`.
    pub letters: Option<String>,
    /// One that the usual reader does not apply.
    pub calibration: Option<Calibration>,
    /// Those that hold however the samples are used.
    pub notes: Vec<String>,
}

/// The letters of so many axes of which x is the last.
pub(super) fn letters_ending_in_x(axes: usize) -> Option<String> {
    "tzyx".get(4usize.checked_sub(axes)?..).map(str::to_owned)
}

/// The letters of so many axes of which x is the first.
pub(super) fn letters_from_x(axes: usize) -> Option<String> {
    "xyzt".get(..axes).map(str::to_owned)
}
