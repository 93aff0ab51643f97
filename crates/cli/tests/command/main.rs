//! The `rmtr` binary from the outside, as a script sees it.

#[cfg(target_os = "linux")]
mod bad_days;
mod bad_input;
mod cases;
mod checkpoints;
mod commands;
mod compatibility;
mod measure;
mod messages;
mod pictures;
mod problem_files;
mod support;
mod voxels;
