//! From a path to a file whose header has been read.

use std::path::Path;

use super::array::{self, Stored};
use super::format::{self, Format};
use super::located::Located;
use super::picture::{self, Pages};
use super::reading::Reading;
use crate::fault::Fault;

/// The two families of formats.
pub(super) enum Opened {
    Array(Box<Stored>),
    Pictures(Box<dyn Pages>),
}

/// As [`Format::of`], but a folder holds slices, and a stated shape or type means raw samples.
pub(super) fn format_for_reading(path: &Path, how: &Reading) -> Result<Format, Fault> {
    let is_stated = how.describes_raw_samples();
    match Format::of(path).map_err(|error| error.fault) {
        _ if path.is_dir() => Ok(Format::Slices),
        Err(_) if is_stated => Ok(Format::Raw),
        Err(_) if !path.exists() => {
            Err(Fault::new("there is no such file or folder", "check the path"))
        }
        // That extension is used for text and for raw samples alike.
        _ if is_stated && format::extension(path).0 == "dat" => {
            let is_meant_raw = how.dtype.is_some() && !how.is_general;
            let is_raw = is_meant_raw || Located::at(path, Format::Raw)?.is_binary()?;
            Ok(if is_raw { Format::Raw } else { Format::Matrix })
        }
        format => format,
    }
}

pub(super) fn open(path: &Path, how: &Reading) -> Result<Opened, Fault> {
    match format_for_reading(path, how)? {
        format @ Format::Slices => {
            format.admit(how)?;
            picture::open_folder(path, how).map(Opened::Pictures)
        }
        format => open_located(Located::at(path, format)?, how),
    }
}

pub(super) fn open_bytes(bytes: &[u8], format: Format, how: &Reading) -> Result<Opened, Fault> {
    open_located(Located::new(bytes.to_vec().into(), format, None)?, how)
}

fn open_located(file: Located, how: &Reading) -> Result<Opened, Fault> {
    file.format.admit(how)?;
    match file.format.is_picture() {
        true => picture::open(&file, how).map(Opened::Pictures),
        false => array::open(file, how).map(|stored| Opened::Array(Box::new(stored))),
    }
}
