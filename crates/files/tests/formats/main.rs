//! Every format, on fixtures that the tests generate.

mod bmp;
mod checkpoint;
mod folders;
mod hdf5;
mod hyperstacks;
mod input;
mod itk;
mod jpeg;
mod matrix;
mod memory;
mod npy;
mod output;
mod pictures;
mod rasters;
#[cfg(unix)]
mod safe_file;
mod slabs;
mod text;
mod tiff_file;
mod volumes;
mod voxel_sizes;
mod vtk;

use std::fmt::{Debug, Display};

use ndarray::ArrayD;

#[track_caller]
fn assert_refused<T: Debug, E: Display>(result: Result<T, E>, expected: &str) {
    let message = result.expect_err(expected).to_string();
    assert!(message.contains(expected), "`{message}` does not say `{expected}`");
}

/// 0, 1, 2, … in C order.
fn counting(shape: &[usize]) -> ArrayD<f64> {
    let values = (0..shape.iter().product::<usize>()).map(|index| index as f64);
    ArrayD::from_shape_vec(shape, values.collect()).unwrap()
}
