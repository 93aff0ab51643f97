//! The values of a `.npy` file, whole or in runs.

use std::fs::File;
use std::path::{Path, PathBuf};

use ndarray::{ArrayD, ArrayViewMut, Axis};

use super::npy_header::Header;
use super::{Channel, Input, refuse_channel};
use crate::fault::{Fault, FileError};
use crate::memory;
use crate::positioned::{ReadAt, open_regular};

/// Values to a read: few system calls, yet the buffer stays in cache.
const BATCH: usize = 1 << 15;

/// An open `.npy` file that holds no values in memory. Threads may share it.
#[derive(Debug)]
pub struct NpyReader {
    path: PathBuf,
    array: Stored<File>,
}

impl NpyReader {
    /// Checks the header against the size of the file.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let array = open_regular(path).and_then(Stored::new).map_err(|f| f.in_file(path))?;
        Ok(Self { path: path.to_owned(), array })
    }

    /// One to four axes, none empty.
    pub fn shape(&self) -> &[usize] {
        &self.array.header.shape
    }

    /// Whether the values lie in C order, so that a slab is in one piece.
    pub fn is_in_c_order(&self) -> bool {
        self.array.is_in_c_order()
    }

    /// Reads values that are consecutive in the file, from value number `first` on.
    pub fn read_run(&self, first: usize, values: &mut [f64]) -> Result<(), FileError> {
        self.array.read_run(first, values).map_err(|fault| fault.in_file(&self.path))
    }
}

pub(super) fn read(source: impl ReadAt, channel: Option<Channel>) -> Result<Input, Fault> {
    refuse_channel(channel)?;
    let array = Stored::new(source)?;
    let shape = array.header.shape.as_slice();
    let mut values = memory::zeroed(shape.iter().product())?;
    if array.is_in_c_order() {
        array.read_run(0, &mut values)?;
    } else {
        array.read_columns(&mut values)?;
    }
    let values = ArrayD::from_shape_vec(shape, values).expect("allocated for this shape");
    Ok(Input { values, is_picture: false, notes: Vec::new() })
}

#[derive(Debug)]
struct Stored<S> {
    source: S,
    header: Header,
}

impl<S: ReadAt> Stored<S> {
    fn new(source: S) -> Result<Self, Fault> {
        Ok(Self { header: Header::read(&source)?, source })
    }

    fn is_in_c_order(&self) -> bool {
        let long_axes = self.header.shape.iter().filter(|&&length| length > 1).count();
        !self.header.fortran_order || long_axes <= 1
    }

    /// Reads values that are consecutive in the file.
    fn read_run(&self, first: usize, values: &mut [f64]) -> Result<(), Fault> {
        let element = self.header.element;
        let mut buffer = vec![0; values.len().min(BATCH) * element.size];
        let mut offset = self.header.data_offset + (first * element.size) as u64;
        for batch in values.chunks_mut(BATCH) {
            let bytes = &mut buffer[..batch.len() * element.size];
            self.source.fill_at(offset, bytes).map_err(Fault::reading)?;
            element.convert(bytes, batch);
            offset += bytes.len() as u64;
        }
        Ok(())
    }

    /// In Fortran order the file is a sequence of columns along the first axis.
    fn read_columns(&self, values: &mut [f64]) -> Result<(), Fault> {
        let shape = self.header.shape.as_slice();
        let (height, total) = (shape[0], values.len() / shape[0]);
        let per_read = BATCH.div_ceil(height);
        let target = ArrayViewMut::from_shape(shape, values).expect("allocated for this shape");
        let mut target = target.reversed_axes();
        let last_axis = Axis(target.ndim() - 1);
        let mut buffer = memory::zeroed(per_read.min(total) * height)?;
        for (column, mut lane) in target.lanes_mut(last_axis).into_iter().enumerate() {
            if column % per_read == 0 {
                let run = &mut buffer[..per_read.min(total - column) * height];
                self.read_run(column * height, run)?;
            }
            lane.assign(&ndarray::aview1(&buffer[column % per_read * height..][..height]));
        }
        Ok(())
    }
}
