//! The `rmtr` command, for programs that ship it under their own launcher.
//!
//! This is not a public API: it may change in any release. To solve from Rust, use the crate
//! `rmtr`; to read its files, `rmtr-files`.
#![doc(hidden)]

mod arenas;
mod arguments;
mod commands;
mod console;
mod counts;
mod examples;
mod job;
mod json;
mod measure_arguments;
mod ranks;
mod signals;
mod watch;

pub use commands::run;
