//! Reads to plain arrays, which tests can compare.

use std::path::Path;

use ndarray::ArrayD;
use rmtr_files::internal::fault::{Fault, FileError};
use rmtr_files::internal::input::{self, Format};
use rmtr_files::{Axes, Channel, Reading, Scale};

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
