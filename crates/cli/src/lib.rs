//! The plumbing of the `rmtr` command line, shared with its fuzz targets. Not a stable API.
#![doc(hidden)]

pub mod checkpoint;
pub mod error;
pub mod input;
pub mod memory;
pub mod output;
pub mod positioned;
pub mod safe_file;
pub mod shape;
pub mod text;
