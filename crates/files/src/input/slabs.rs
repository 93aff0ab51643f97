//! Arrays that stay on the disk, so that each rank holds only the part that it works on.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::array::{self, Layout};
use super::format::Format;
use super::found::{Input, Traits};
use super::picture::{self, Stack};
use super::reading::{Axes, Reading};
use super::samples::{Coding, Samples};
use crate::fault::{Fault, FileError};
use crate::positioned::open_regular;

/// A rank's slab and its halo touch at most so many blocks, which are half a slab thick.
const BLOCKS_KEPT: usize = 4;

/// An open file that gives any run of its values. Threads may share it.
pub struct SlabReader {
    path: PathBuf,
    shape: Vec<usize>,
    source: Source,
}

enum Source {
    Binary { file: File, layout: Layout, coding: Coding },
    Pictures(Blocks),
}

/// A stack of pictures, decoded in blocks of planes along x.
struct Blocks {
    stack: Box<Stack<'static>>,
    planes: usize,
    /// By number, the one that was used last at the end.
    kept: Mutex<Vec<(usize, Arc<Samples>)>>,
}

/// Whether a file can be read by slabs.
pub enum Opened {
    /// It can.
    BySlabs(Input<SlabReader>),
    /// It must be read whole. If saving it otherwise would help, a note says how.
    Whole(Option<&'static str>),
}

/// Opens a file for one of so many ranks.
pub fn open_by_slabs(path: &Path, how: &Reading, ranks: usize) -> Result<Opened, FileError> {
    let format = Format::for_reading(path, how)?;
    let opened = format.admit(how).and_then(|()| match format {
        Format::Npy | Format::Raw if how.channel.is_none() => open_binary(path, format, how),
        Format::Slices => Ok(open_stack(path, picture::open_folder(path, how)?, ranks)),
        Format::Tiff => {
            Ok(open_stack(path, picture::open(open_regular(path)?, format, how)?, ranks))
        }
        _ => Ok(Opened::Whole(None)),
    });
    opened.map_err(|fault| fault.in_file(path))
}

fn open_binary(path: &Path, format: Format, how: &Reading) -> Result<Opened, Fault> {
    let file = open_regular(path)?;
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

fn open_stack(path: &Path, stack: Stack<'static>, ranks: usize) -> Opened {
    let shape = stack.shape();
    if shape.len() < 3 {
        return Opened::Whole(None);
    }
    let input = stack.preview();
    let planes = shape[0].div_ceil(2 * ranks);
    let source =
        Source::Pictures(Blocks { stack: Box::new(stack), planes, kept: Mutex::default() });
    Opened::BySlabs(input.map(|()| SlabReader { path: path.to_owned(), shape, source }))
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
            Source::Pictures(blocks) => blocks.read_run(&self.shape, first, values),
        };
        outcome.map_err(|fault| fault.in_file(&self.path))
    }
}

impl Blocks {
    fn read_run(
        &self,
        shape: &[usize],
        mut first: usize,
        mut run: &mut [f64],
    ) -> Result<(), Fault> {
        let length = self.planes * shape[1..].iter().product::<usize>();
        while !run.is_empty() {
            let (now, later) = run.split_at_mut(run.len().min(length - first % length));
            self.block(first / length, shape[0])?.read_run(first % length, now);
            (first, run) = (first + now.len(), later);
        }
        Ok(())
    }

    fn block(&self, number: usize, all_planes: usize) -> Result<Arc<Samples>, Fault> {
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let block = match kept.iter().position(|(known, _)| *known == number) {
            Some(place) => kept.remove(place).1,
            None => {
                if kept.len() == BLOCKS_KEPT {
                    kept.remove(0);
                }
                let first = number * self.planes;
                Arc::new(self.stack.planes(first..all_planes.min(first + self.planes))?)
            }
        };
        kept.push((number, Arc::clone(&block)));
        Ok(block)
    }
}
