//! Reads a scan: its values as stored, along the axes that the format's usual reader gives.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::array::{Stored, doubt_about_colours};
use super::format::Format;
use super::metadata::Metadata;
use super::open::{self, Opened};
use super::picture::Stack;
use super::reading::{Axes, Purpose, Reading, Scale};
use super::samples::{Samples, Scaling};
use super::voxel_size::VoxelSize;
use super::voxels::Voxels;
use crate::error::Error;
use crate::fault::Fault;

/// A scan whose header has been read.
///
/// Its axes are those of the array that tifffile, imageio, NiBabel, SimpleITK, h5py or NumPy
/// returns for the file, and its values are never scaled to 0 to 1.
///
/// ```
/// use rmtr_files::{Reading, ScanFile, Voxels};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("core.nrrd");
/// let header = "NRRD0004\ntype: uint8\ndimension: 2\nsizes: 3 2\nspacings: 0.5 2\n";
/// std::fs::write(&path, format!("{header}encoding: ascii\n\n0 1 0\n1 1 0\n"))?;
///
/// let scan = ScanFile::open(&path, &Reading::default())?;
/// assert_eq!((scan.shape(), scan.axis_letters()), (&[2, 3][..], Some("yx")));
/// assert_eq!(scan.voxel_size().unwrap().lengths, [2.0, 0.5]);
/// assert!(matches!(scan.read()?.0, Voxels::U8(labels) if labels.sum() == 3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ScanFile {
    path: PathBuf,
    source: Source,
    shape: Vec<usize>,
    metadata: Metadata,
    has_labels: bool,
}

enum Source {
    Array(Box<Stored>),
    Pictures(Box<Stack>),
}

fn for_scan(how: &Reading) -> Reading {
    let (values, axes) = (Some(Scale::Raw), Some(Axes::Array));
    Reading { values, axes, purpose: Purpose::Scan, ..how.clone() }
}

impl ScanFile {
    /// Opens a file of any format, or a folder of slices. `values` and `axes` do not count.
    pub fn open(path: impl AsRef<Path>, how: &Reading) -> Result<Self, Error> {
        let (path, how) = (path.as_ref(), for_scan(how));
        let scan = open::open(path, &how).and_then(|opened| Self::new(path, opened, &how));
        Ok(scan.map_err(|fault| fault.in_file(path))?)
    }

    /// As [`Self::open`], for bytes in memory.
    #[doc(hidden)]
    pub fn parse(bytes: &[u8], format: Format, how: &Reading) -> Result<Self, Fault> {
        let how = for_scan(how);
        Self::new(Path::new("scan"), open::open_bytes(bytes, format, &how)?, &how)
    }

    fn new(path: &Path, opened: Opened, how: &Reading) -> Result<Self, Fault> {
        let (shape, mut metadata, source) = match opened {
            Opened::Array(mut stored) => {
                if !stored.choose_channel(how)? && !how.stacks_channels {
                    stored.metadata.notes.extend(doubt_about_colours(&stored.layout.shape));
                }
                if let Some(line) = stored.metadata.calibration.take_if(|_| how.is_calibrated) {
                    stored.coding.scaling = Scaling::Linear(line);
                }
                (stored.layout.shape.clone(), stored.metadata.clone(), Source::Array(stored))
            }
            Opened::Pictures(pages) => {
                let stack = Stack::new(pages, how)?;
                (stack.shape(), stack.metadata(), Source::Pictures(Box::new(stack)))
            }
        };
        metadata.notes.extend(metadata.calibration.map(|line| line.unused_note(Purpose::Scan)));
        Ok(Self { path: path.to_owned(), source, shape, metadata, has_labels: false })
    }

    /// Expects whole numbers. Where the file holds scaled integers, a value within half a step of a
    /// whole number then becomes it: NiBabel may save the labels 1 and 2 as 0.996 and 2.0000001.
    #[must_use]
    pub fn of_labels(self) -> Self {
        Self { has_labels: true, ..self }
    }

    /// One to four axes, none empty.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// With a length for each axis, if the file states them.
    pub fn voxel_size(&self) -> Option<&VoxelSize> {
        self.metadata.voxel_size.as_ref()
    }

    /// A letter for each axis, such as `zyx`, if the format names them.
    pub fn axis_letters(&self) -> Option<&str> {
        self.metadata.letters.as_deref()
    }

    /// The values, and the notes to show. Those do not name the file.
    pub fn read(&self) -> Result<(Voxels, Vec<String>), Error> {
        self.read_planes(0..self.shape[0])
    }

    /// As [`Self::read`], but only these indices of the first axis.
    ///
    /// # Panics
    ///
    /// If the range is empty or ends past the axis.
    pub fn read_planes(&self, planes: Range<usize>) -> Result<(Voxels, Vec<String>), Error> {
        assert!(!planes.is_empty() && planes.end <= self.shape[0], "no such planes: {planes:?}");
        let read = self.read_samples(planes).and_then(|(samples, mut notes)| {
            notes.extend_from_slice(&self.metadata.notes);
            Ok((Voxels::new(samples, self.has_labels)?, notes))
        });
        Ok(read.map_err(|fault| fault.in_file(&self.path))?)
    }

    fn read_samples(&self, planes: Range<usize>) -> Result<(Samples, Vec<String>), Fault> {
        match &self.source {
            Source::Array(stored) => {
                let shape = [&[planes.len()], &self.shape[1..]].concat();
                let mut samples = Samples::zeros(&shape, stored.coding)?;
                stored.read_planes(planes, &mut samples.bytes)?;
                Ok((samples, Vec::new()))
            }
            Source::Pictures(stack) => stack.read_as_scan(planes),
        }
    }
}

impl fmt::Debug for ScanFile {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("ScanFile").field(&self.path).field(&self.shape).finish()
    }
}
