//! Arrays that stay on the disk, so that each rank holds only the part that it works on.

use std::path::{Path, PathBuf};

use super::array::Interpreted;
use super::format::Format;
use super::found::Input;
use super::open::{self, Opened};
use super::picture::{Slab, Stack};
use super::reading::Reading;
use crate::fault::{Fault, FileError};

/// An open file that gives any run of its values. Threads may share it.
pub struct SlabReader {
    path: PathBuf,
    shape: Vec<usize>,
    source: Source,
}

enum Source {
    Array(Box<Interpreted>),
    Pictures(Box<Slab>),
}

/// Whether a file can be read by slabs.
pub enum Slabs {
    /// It can.
    Separate(Input<SlabReader>),
    /// It must be read whole. If saving it otherwise would help, a note says how.
    Whole(Option<&'static str>),
}

/// Opens a file for one of so many ranks.
pub fn open_by_slabs(
    path: &Path,
    how: &Reading,
    rank: usize,
    ranks: usize,
) -> Result<Slabs, FileError> {
    use Format::{MetaImage, Npy, Nrrd, Raw, Slices, Tiff};
    let slabs = open::format_for_reading(path, how).and_then(|format| {
        if !matches!(format, Npy | Raw | MetaImage | Nrrd | Tiff | Slices) {
            return Ok(Slabs::Whole(None));
        }
        match open::open(path, how)? {
            Opened::Array(stored) => Ok(of_array(path, Interpreted::new(*stored, how)?)),
            Opened::Pictures(pages) => of_stack(path, Stack::new(pages, how)?, rank, ranks),
        }
    });
    slabs.map_err(|fault| fault.in_file(path))
}

fn of_array(path: &Path, array: Interpreted) -> Slabs {
    if let Err(reason) = array.check_runs_lie_in_file() {
        return Slabs::Whole(reason);
    }
    Slabs::Separate(array.describe().map(|()| SlabReader {
        path: path.to_owned(),
        shape: array.stored_shape().to_vec(),
        source: Source::Array(Box::new(array)),
    }))
}

fn of_stack(path: &Path, stack: Stack, rank: usize, ranks: usize) -> Result<Slabs, Fault> {
    let shape = stack.shape();
    if shape.len() < 3 {
        return Ok(Slabs::Whole(None));
    }
    Ok(Slabs::Separate(Slab::read(stack, rank, ranks)?.map(|slab| SlabReader {
        path: path.to_owned(),
        shape,
        source: Source::Pictures(Box::new(slab)),
    })))
}

impl SlabReader {
    /// One to four axes, none empty.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Reads values that are consecutive in C order, from value number `first` on.
    pub fn read_run(&self, first: usize, values: &mut [f64]) -> Result<(), FileError> {
        let outcome = match &self.source {
            Source::Array(array) => array.read_run(first, values),
            Source::Pictures(slab) => slab.read_run(&self.shape, first, values),
        };
        outcome.map_err(|fault| fault.in_file(&self.path))
    }
}
