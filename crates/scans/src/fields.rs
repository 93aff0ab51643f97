//! The fields of a measurement, and what they are beyond the body that was solved for.

use ndarray::{ArrayD, ArrayViewD, Axis, Dimension};

use crate::mask::Mask;
use crate::sample::Sample;

/// Values under a unit mean gradient or strain along one axis. They are zero in voids, and in
/// pieces that touch neither face.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// Such as `flux`. If several axes were measured, that of the load follows: `flux_axis0`.
    pub name: String,
    /// One for each voxel, or for each corner if it is a displacement. The components of a vector
    /// are an extra first axis.
    pub values: ArrayD<f64>,
}

pub(crate) fn named<const N: usize>(names: [&str; N], values: [ArrayD<f64>; N]) -> Vec<Field> {
    let field = |(name, values): (&str, _)| Field { name: name.to_owned(), values };
    Vec::from_iter(names.into_iter().zip(values).map(field))
}

/// The first so many values along each axis.
pub(crate) fn trimmed(values: ArrayViewD<f64>, shape: &[usize]) -> ArrayD<f64> {
    let part = values.slice_each_axis(|axis| (..shape[axis.axis.index()]).into());
    part.as_standard_layout().into_owned()
}

/// Adds what falls with slope 1 along an axis, to zero at the last face.
pub(crate) fn add_unit_fall(values: &mut ArrayD<f64>, sample: &Sample, axis: usize) {
    for (index, mut plane) in values.axis_iter_mut(Axis(axis)).enumerate() {
        plane += sample.length(axis) - (index as f64 + 0.5) * sample.voxel_size[axis];
    }
}

/// Sets the voxels that are in a mask, or those that are not.
pub(crate) fn set_where(values: &mut ArrayD<f64>, mask: &Mask, is_member: bool, to: f64) {
    for (row, mut values) in values.rows_mut().into_iter().enumerate() {
        let chosen = values.iter_mut().enumerate();
        chosen.filter(|(at, _)| mask.contains(row, *at) == is_member).for_each(|(_, v)| *v = to);
    }
}

pub(crate) fn clear_beyond(values: &mut ArrayD<f64>, body: &Mask) {
    set_where(values, body, false, 0.0);
}

/// Whether each corner belongs to a voxel of the mask, in this period or the next.
pub(crate) fn corners_of(mask: &Mask, axes: usize, wraps: impl Fn(usize) -> bool) -> ArrayD<bool> {
    let [planes, rows, columns] = mask.dims();
    let voxels = if axes == 3 { vec![planes, rows, columns] } else { vec![planes, columns] };
    let mut corners = ArrayD::from_shape_fn(Vec::from_iter(voxels.iter().map(|n| n + 1)), |at| {
        let row = if axes == 3 { at[0] * rows + at[1] } else { at[0] };
        at.slice().iter().zip(&voxels).all(|(at, len)| at < len) && mask.contains(row, at[axes - 1])
    });
    for axis in 0..axes {
        for mut line in corners.lanes_mut(Axis(axis)) {
            (1..line.len()).rev().for_each(|at| line[at] |= line[at - 1]);
            if wraps(axis) {
                let is_either = line[0] || line[voxels[axis]];
                (line[0], line[voxels[axis]]) = (is_either, is_either);
            }
        }
    }
    corners
}

pub(crate) fn clear_corners_beyond(
    vectors: &mut ArrayD<f64>,
    body: &Mask,
    wraps: impl Fn(usize) -> bool,
) {
    let corners = corners_of(body, vectors.ndim() - 1, wraps);
    vectors.zip_mut_with(&corners, |value, &is_kept| *value = if is_kept { *value } else { 0.0 });
}
