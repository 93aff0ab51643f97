//! Reads arrays as people save them, indexed `[i, j, k]` along x, y, z.

mod array;
mod element;
mod format;
mod found;
mod limits;
mod picture;
mod reading;
mod samples;
mod slabs;

use std::path::Path;

pub use self::element::Dtype;
pub use self::format::Format;
pub use self::found::{Input, Traits};
pub use self::limits::{MAX_FILE_BYTES, MAX_VALUES};
pub use self::reading::{Axes, Channel, Reading, Scale};
pub use self::samples::Samples;
pub use self::slabs::{Opened, SlabReader, open_by_slabs};
use crate::fault::{Fault, FileError};
use crate::positioned::{ReadAt, open_regular};

/// Reads a whole array.
pub fn read(path: &Path, how: &Reading) -> Result<Input, FileError> {
    let input = match Format::for_reading(path, how)? {
        format @ Format::Slices => {
            format.admit(how).and_then(|()| picture::open_folder(path, how)?.read())
        }
        format => open_regular(path).and_then(|file| parse(file, format, how)),
    };
    input.map_err(|fault| fault.in_file(path))
}

/// Reads a whole array from an open file or from memory.
pub fn parse(
    source: impl ReadAt + Send + Sync,
    format: Format,
    how: &Reading,
) -> Result<Input, Fault> {
    format.admit(how)?;
    limits::refuse_empty(&source)?;
    match format {
        Format::Png | Format::Jpeg | Format::Tiff => picture::open(source, format, how)?.read(),
        _ => array::read(&source, format, how),
    }
}
