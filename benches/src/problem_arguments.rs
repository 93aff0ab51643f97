//! A problem file on a command line, with the flags that `rmtr solve` has for it.

use rmtr::Problem;
use rmtr_files::{Overrides, ProblemFile};
use std::error::Error;
use std::path::PathBuf;

/// Which problem to load.
#[derive(clap::Args)]
pub struct ProblemArguments {
    /// A .toml problem file
    file: PathBuf,
    /// Nodes on each axis, such as 65x33
    #[arg(long, value_delimiter = 'x')]
    nodes: Vec<usize>,
    /// A file for an entry of `[data]`
    #[arg(long, value_name = "NAME=FILE")]
    data: Vec<String>,
}

impl ProblemArguments {
    /// Reads the file and its data.
    pub fn load(&self) -> Result<Problem, Box<dyn Error>> {
        let mut overrides = Overrides::default();
        if !self.nodes.is_empty() {
            overrides = overrides.nodes(&self.nodes);
        }
        for entry in &self.data {
            let (name, path) = entry.split_once('=').ok_or("--data takes NAME=FILE")?;
            overrides = overrides.data_file(name, path);
        }
        Ok(ProblemFile::read(&self.file)?.load(&overrides)?.problem().clone())
    }
}
