//! Reads to plain arrays, which tests can compare.

use std::io::Write;
use std::path::Path;

use flate2::write::{GzEncoder, ZlibEncoder};
use ndarray::{ArrayD, Axis};
use rmtr_files::internal::fault::{Fault, FileError};
use rmtr_files::internal::input::{self, Format};
use rmtr_files::{Axes, Channel, Reading, Scale, ScanFile, Voxels};

#[derive(Debug)]
pub struct Input {
    pub values: ArrayD<f64>,
    pub is_picture: bool,
    pub notes: Vec<String>,
}

impl Input {
    fn new(input: input::Input) -> Self {
        let values = input.values.to_array().unwrap();
        Self { values, is_picture: input.traits.is_picture, notes: input.notes }
    }
}

pub fn how(change: impl FnOnce(&mut Reading)) -> Reading {
    let mut how = Reading::default();
    change(&mut how);
    how
}

/// Neither scaled nor turned.
pub fn stored() -> Reading {
    how(|how| (how.values, how.axes) = (Some(Scale::Raw), Some(Axes::Array)))
}

pub fn as_stored(bytes: &[u8], format: Format) -> ArrayD<f64> {
    parse_as(bytes, format, &stored()).unwrap().values
}

pub fn parse(bytes: &[u8], format: Format, channel: Option<Channel>) -> Result<Input, Fault> {
    parse_as(bytes, format, &how(|how| how.channel = channel))
}

pub fn parse_as(bytes: &[u8], format: Format, how: &Reading) -> Result<Input, Fault> {
    input::parse(bytes, format, how).map(Input::new)
}

pub fn read(path: &Path, channel: Option<Channel>) -> Result<Input, FileError> {
    read_as(path, &how(|how| how.channel = channel))
}

pub fn read_as(path: &Path, how: &Reading) -> Result<Input, FileError> {
    input::read(path, how).map(Input::new)
}

/// A scan, with its values widened and its voxel size as it displays.
#[derive(Debug)]
pub struct Scan {
    pub values: ArrayD<f64>,
    pub voxel_size: Option<String>,
    pub notes: String,
}

impl Scan {
    /// Also checks that the later planes on their own are the same.
    pub fn read(file: &ScanFile) -> Result<Self, String> {
        let read = |planes| file.read_planes(planes).map_err(|error| error.to_string());
        let (count, voxel_size) = (file.shape()[0], file.voxel_size().map(ToString::to_string));
        let (voxels, notes) = read(0..count)?;
        let (values, later) = (widened(voxels), widened(read(count / 2..count)?.0));
        let expected = values.slice_axis(Axis(0), (count / 2..).into());
        assert_eq!(later.mapv(f64::to_bits), expected.mapv(f64::to_bits));
        Ok(Self { values, voxel_size, notes: notes.join("\n") })
    }
}

fn widened(voxels: Voxels) -> ArrayD<f64> {
    match voxels {
        Voxels::Bool(values) => values.mapv(f64::from),
        Voxels::U8(values) => values.mapv(f64::from),
        Voxels::U16(values) => values.mapv(f64::from),
        Voxels::F32(values) => values.mapv(f64::from),
        Voxels::F64(values) => values,
    }
}

pub fn scan(bytes: &[u8], format: Format) -> Result<Scan, String> {
    scan_as(bytes, format, &Reading::default())
}

pub fn scan_as(bytes: &[u8], format: Format, how: &Reading) -> Result<Scan, String> {
    Scan::read(&ScanFile::parse(bytes, format, how).map_err(|fault| fault.to_string())?)
}

pub fn scan_at(path: &Path, how: &Reading) -> Result<Scan, String> {
    Scan::read(&ScanFile::open(path, how).map_err(|error| error.to_string())?)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

/// A folder with these files.
pub fn folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    folder
}
