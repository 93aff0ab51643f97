//! The inside of the `rmtr` command, shared with its tests and fuzz targets.
//!
//! This is not a public API: it may change in any release. To solve from Rust, use the crate `rmtr`.
#![doc(hidden)]

mod arguments;
pub mod checkpoint;
pub mod commands;
mod console;
pub mod diagnostic;
pub mod error;
mod examples;
pub mod input;
pub mod job;
mod json;
pub mod memory;
pub mod output;
pub mod positioned;
pub mod problem_file;
pub mod safe_file;
pub mod shape;
mod signals;
pub mod source;
mod team;
pub mod text;
mod watch;
