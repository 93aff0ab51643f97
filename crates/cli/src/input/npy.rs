//! The values of a `.npy` file, whole or by slabs of the first axis.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use ndarray::{ArrayD, ArrayViewMut, Axis};

use super::npy_header::Header;
use super::{Channel, Input, refuse_channel};
use crate::error::{Fault, FileError};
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

    /// In Fortran order a slab is scattered over the whole file: ask for many slabs at once.
    pub fn is_fortran_order(&self) -> bool {
        self.array.header.fortran_order
    }

    /// Reads one index of the first axis, in C order. Panics as [`Self::read_slabs`] does.
    pub fn read_slab(&self, index: usize, values: &mut [f64]) -> Result<(), FileError> {
        self.read_slabs(index..index + 1, values)
    }

    /// Reads a range of the first axis, in C order.
    ///
    /// # Panics
    /// If `slabs` leaves the array, or `values` is not exactly as long as they are.
    pub fn read_slabs(&self, slabs: Range<usize>, values: &mut [f64]) -> Result<(), FileError> {
        self.array.read_slabs(slabs, values).map_err(|fault| fault.in_file(&self.path))
    }
}

pub(super) fn read(source: impl ReadAt, channel: Option<Channel>) -> Result<Input, Fault> {
    refuse_channel(channel)?;
    let array = Stored::new(source)?;
    let shape = array.header.shape.as_slice();
    let mut values = memory::zeroed(shape.iter().product())?;
    array.read_slabs(0..shape[0], &mut values)?;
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

    fn read_slabs(&self, slabs: Range<usize>, values: &mut [f64]) -> Result<(), Fault> {
        let shape = &self.header.shape;
        let slab_length: usize = shape[1..].iter().product();
        assert!(slabs.end <= shape[0] && values.len() == slabs.len() * slab_length);
        if self.header.fortran_order && slab_length > 1 && !slabs.is_empty() {
            self.gather_columns(slabs, values)
        } else {
            self.read_run(slabs.start * slab_length, values)
        }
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
    fn gather_columns(&self, slabs: Range<usize>, values: &mut [f64]) -> Result<(), Fault> {
        /// Reading through a gap this short is cheaper than another system call.
        const SHORT_GAP: usize = 512;
        let mut shape = self.header.shape.clone();
        let (height, wanted) = (shape[0], slabs.len());
        let total = values.len() / wanted;
        let per_read = if height - wanted <= SHORT_GAP { BATCH.div_ceil(height) } else { 1 };
        let span = |columns: usize| (columns - 1) * height + wanted;

        shape[0] = wanted;
        let target = ArrayViewMut::from_shape(shape, values).expect("length checked");
        let mut target = target.reversed_axes();
        let last_axis = Axis(target.ndim() - 1);
        let mut buffer = memory::zeroed(span(per_read.min(total)))?;
        for (column, mut lane) in target.lanes_mut(last_axis).into_iter().enumerate() {
            if column % per_read == 0 {
                let run = &mut buffer[..span(per_read.min(total - column))];
                self.read_run(column * height + slabs.start, run)?;
            }
            lane.assign(&ndarray::aview1(&buffer[column % per_read * height..][..wanted]));
        }
        Ok(())
    }
}
