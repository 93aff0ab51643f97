//! Arrays that stay on the disk, so that each rank holds only the part that it works on.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::array::{self, Layout};
use super::format::Format;
use super::found::{Input, Traits};
use super::limits::refuse_empty;
use super::picture::{self, Slab, Stack};
use super::reading::{Axes, Reading};
use super::samples::Coding;
use crate::fault::{Fault, FileError};
use crate::positioned::open_regular;

/// An open file that gives any run of its values. Threads may share it.
pub struct SlabReader {
    path: PathBuf,
    shape: Vec<usize>,
    source: Source,
}

enum Source {
    Binary { file: File, layout: Layout, coding: Coding },
    Pictures(Box<Slab>),
}

/// Whether a file can be read by slabs.
pub enum Opened {
    /// It can.
    BySlabs(Input<SlabReader>),
    /// It must be read whole. If saving it otherwise would help, a note says how.
    Whole(Option<&'static str>),
}

/// Opens a file for one of so many ranks.
pub fn open_by_slabs(
    path: &Path,
    how: &Reading,
    rank: usize,
    ranks: usize,
) -> Result<Opened, FileError> {
    let format = Format::for_reading(path, how)?;
    let opened = format.admit(how).and_then(|()| match format {
        Format::Npy | Format::Raw if how.channel.is_none() => open_binary(path, format, how),
        Format::Slices => open_stack(path, picture::open_folder(path, how)?, rank, ranks),
        Format::Tiff => {
            open_stack(path, picture::open(open_filled(path)?, format, how)?, rank, ranks)
        }
        _ => Ok(Opened::Whole(None)),
    });
    opened.map_err(|fault| fault.in_file(path))
}

fn open_filled(path: &Path) -> Result<File, Fault> {
    let file = open_regular(path)?;
    refuse_empty(&file).map(|()| file)
}

fn open_binary(path: &Path, format: Format, how: &Reading) -> Result<Opened, Fault> {
    let file = open_filled(path)?;
    let layout = array::layout(&file, format, how)?;
    let shape = layout.shape.clone();
    if how.axes == Some(Axes::Picture) && shape.len() > 1 {
        return Ok(Opened::Whole(Some(
            "its axes are a picture's, so every rank reads all of it; \
             with `axes = \"array\"` it is read by slabs",
        )));
    }
    if !layout.is_in_c_order() {
        return Ok(Opened::Whole(Some(
            "it is in Fortran order, so every rank reads all of it; \
             save `numpy.ascontiguousarray` of it to have it read by slabs",
        )));
    }
    let plain = Coding::plain(layout.dtype.element);
    let coding = array::scaled(plain, how);
    let traits = Traits {
        is_picture: coding != plain,
        is_scaled_by_default: false,
        default_axes: (how.axes.is_none() && shape.len() > 1).then_some(Axes::Array),
    };
    let notes = Vec::from_iter(array::doubt_about_colours(&shape, how));
    let source = Source::Binary { file, layout, coding };
    let values = SlabReader { path: path.to_owned(), shape, source };
    Ok(Opened::BySlabs(Input { values, traits, notes }))
}

fn open_stack(
    path: &Path,
    stack: Stack<'static>,
    rank: usize,
    ranks: usize,
) -> Result<Opened, Fault> {
    let shape = stack.shape();
    if shape.len() < 3 {
        return Ok(Opened::Whole(None));
    }
    Ok(Opened::BySlabs(Slab::read(stack, rank, ranks)?.map(|slab| SlabReader {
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
            Source::Binary { file, layout, coding } => layout.read_run(file, coding, first, values),
            Source::Pictures(slab) => slab.read_run(&self.shape, first, values),
        };
        outcome.map_err(|fault| fault.in_file(&self.path))
    }
}
