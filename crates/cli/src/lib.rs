//! The rmtr command line: minimise a grid energy stated in TOML.
