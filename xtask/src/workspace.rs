//! Where the workspace is, what it holds, and what Cargo builds from it.

use crate::process::Run;
use anyhow::{Context, Result};
use serde::Deserialize;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The part of `cargo metadata` that the tasks use.
#[derive(Deserialize)]
pub struct Workspace {
    #[serde(rename = "workspace_root")]
    pub root: PathBuf,
    #[serde(rename = "target_directory")]
    pub target: PathBuf,
    packages: Vec<Package>,
}

#[derive(Deserialize)]
pub struct Package {
    pub name: String,
    pub version: String,
    pub manifest_path: PathBuf,
    /// An empty list for `publish = false`.
    publish: Option<Vec<String>>,
}

/// The files that one run of Cargo built, or found fresh.
pub struct Artifacts(Vec<Artifact>);

#[derive(Deserialize)]
struct Artifact {
    target: Target,
    profile: Profile,
    filenames: Vec<PathBuf>,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    kind: Vec<String>,
}

#[derive(Deserialize)]
struct Profile {
    test: bool,
}

/// Cargo, with these words as its first arguments.
pub fn cargo_in(directory: &Path, words: &str) -> Command {
    let mut command = Command::new("cargo");
    command.current_dir(directory).args(words.split_whitespace());
    // `cargo run` describes this package in the environment. Build scripts that watch those
    // variables would rerun, and everything above them be rebuilt.
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(&name);
        }
    }
    command
}

impl Workspace {
    pub fn find() -> Result<Self> {
        let metadata = cargo_in(Path::new("."), "metadata --no-deps --format-version 1").read()?;
        Ok(serde_json::from_str(&metadata)?)
    }

    pub fn cargo(&self, words: &str) -> Command {
        let mut command = cargo_in(&self.root, words);
        // A relative value would otherwise mean another place from the root.
        command.env("CARGO_TARGET_DIR", &self.target);
        command
    }

    pub fn published(&self) -> impl Iterator<Item = &Package> {
        self.packages.iter().filter(|package| !package.publish.as_ref().is_some_and(Vec::is_empty))
    }

    pub fn build(&self, words: &str) -> Result<Artifacts> {
        let messages = self.cargo(words).arg("--message-format=json-render-diagnostics").read()?;
        Ok(Artifacts(messages.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()))
    }
}

impl Artifacts {
    /// The file of a `bin` or a `lib`.
    pub fn file(&self, kind: &str, name: &str) -> Result<PathBuf> {
        let wanted = |artifact: &&Artifact| {
            artifact.target.name == name && artifact.target.kind == [kind] && !artifact.profile.test
        };
        let file = self.0.iter().find(wanted).and_then(|artifact| artifact.filenames.first());
        file.cloned().with_context(|| format!("Cargo built no {kind} named `{name}`"))
    }
}
