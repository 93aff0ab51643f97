//! Reads arrays as people save them, to `f64` indexed `[i, j, k]` along x, y, z.

mod matrix;
mod npy;
mod npy_header;
mod picture;
mod png;
mod tiff;

use std::path::Path;

use ndarray::ArrayD;

pub use self::npy::NpyReader;
pub use self::picture::Channel;
use crate::fault::{Fault, FileError};
use crate::memory::{self, Bytes};
use crate::positioned::{ReadAt, open_regular};

/// The largest text matrix or picture file. `.npy` files are streamed and have no limit.
pub const MAX_FILE_BYTES: u64 = 2 << 30;
/// The most values in a text matrix or a picture: 16384².
pub const MAX_VALUES: usize = 1 << 28;

const USE_NPY: &str = "save data this large as .npy";

/// An array and what was learnt while reading it.
#[derive(Debug, Clone)]
pub struct Input {
    /// In standard layout, with one to four axes, none empty. May hold NaN and infinities.
    pub values: ArrayD<f64>,
    /// Whether the values are brightnesses, so that output should be grey on the same scale.
    pub is_picture: bool,
    /// Interpretations that the user should hear of. They do not name the file.
    pub notes: Vec<String>,
}

/// The formats that arrays are read from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// NumPy's binary format.
    Npy,
    /// Rows of numbers as text.
    Matrix,
    /// A PNG picture.
    Png,
    /// A TIFF picture, or a stack of them.
    Tiff,
}

impl Format {
    /// Chooses by extension, in any letter case.
    pub fn of(path: &Path) -> Result<Self, FileError> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("npy") => Ok(Self::Npy),
            Some("csv" | "txt" | "tsv" | "dat") => Ok(Self::Matrix),
            Some("png") => Ok(Self::Png),
            Some("tif" | "tiff") => Ok(Self::Tiff),
            _ => Err(Fault::new(
                "its extension names no known array format",
                "save it as .npy, .csv, .txt, .png or .tif",
            )
            .in_file(path)),
        }
    }
}

/// Reads a whole array. `channel` picks one channel of a picture.
pub fn read(path: &Path, channel: Option<Channel>) -> Result<Input, FileError> {
    let format = Format::of(path)?;
    let input = match format {
        Format::Npy => open_regular(path).and_then(|file| npy::read(file, channel)),
        _ => read_bytes(path, MAX_FILE_BYTES, USE_NPY)
            .and_then(|bytes| parse(&bytes, format, channel)),
    };
    input.map_err(|fault| fault.in_file(path))
}

/// Reads a whole array from memory.
pub fn parse(bytes: &[u8], format: Format, channel: Option<Channel>) -> Result<Input, Fault> {
    if bytes.is_empty() {
        return Err(Fault::new("it is empty", "save it again"));
    }
    match format {
        Format::Npy => npy::read(bytes, channel),
        Format::Matrix => refuse_channel(channel).and_then(|()| matrix::read(bytes)),
        Format::Png => png::read(bytes, channel),
        Format::Tiff => tiff::read(bytes, channel),
    }
}

fn refuse_channel(channel: Option<Channel>) -> Result<(), Fault> {
    match channel {
        Some(_) => Err(Fault::new("it is not a picture and has no channels", "remove `channel`")),
        None => Ok(()),
    }
}

pub(crate) fn read_bytes(path: &Path, limit: u64, cure: &str) -> Result<Vec<u8>, Fault> {
    let file = open_regular(path)?;
    let size = file.size().map_err(Fault::reading)?;
    if size > limit {
        let cause = format!("its {} exceed the limit of {}", Bytes(size), Bytes(limit));
        return Err(Fault::new(cause, cure));
    }
    let mut bytes = memory::zeroed(size as usize)?;
    file.fill_at(0, &mut bytes).map_err(Fault::reading)?;
    Ok(bytes)
}
