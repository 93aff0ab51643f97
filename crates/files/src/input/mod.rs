//! Reads arrays as people save them: for a problem, indexed `[i, j, k]` along x, y, z, or as a
//! scan, with the axes that the format's usual reader gives.

mod array;
mod calibration;
mod contents;
mod element;
mod format;
mod found;
mod gzip;
mod limits;
mod located;
mod metadata;
mod open;
mod picture;
mod reading;
mod samples;
mod scan;
mod slabs;
mod streams;
mod voxel_size;
mod voxels;

use std::path::Path;

pub use self::element::Dtype;
pub use self::format::Format;
pub use self::found::{Input, Traits};
pub use self::limits::{MAX_FILE_BYTES, MAX_VALUES};
use self::open::Opened;
use self::picture::Stack;
pub use self::reading::{Axes, Channel, ChannelKey, Reading, Scale, ValuesKey};
pub use self::samples::Samples;
pub use self::scan::ScanFile;
pub use self::slabs::{SlabReader, Slabs, open_by_slabs};
pub use self::voxel_size::{Unit, VoxelSize};
pub use self::voxels::Voxels;
use crate::fault::{Fault, FileError};

/// Reads a whole array.
pub fn read(path: &Path, how: &Reading) -> Result<Input, FileError> {
    let opened = open::open(path, how);
    opened.and_then(|opened| interpret(opened, how)).map_err(|fault| fault.in_file(path))
}

/// Reads a whole array from memory.
pub fn parse(bytes: &[u8], format: Format, how: &Reading) -> Result<Input, Fault> {
    interpret(open::open_bytes(bytes, format, how)?, how)
}

fn interpret(opened: Opened, how: &Reading) -> Result<Input, Fault> {
    match opened {
        Opened::Array(stored) => array::Interpreted::new(*stored, how)?.read(),
        Opened::Pictures(pages) => Stack::new(pages, how)?.read(),
    }
}
