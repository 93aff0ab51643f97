//! The problem files in `benches/workloads`, and the scans that two of them read.

use super::Bench;
use crate::process::Run;
use crate::size::Size;
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A workload whose voxels come from a file.
#[derive(Clone, Copy, PartialEq)]
pub enum Scan {
    Electrode,
    Bone,
}

/// A problem file with its size or its scan.
pub struct Workload {
    pub file: PathBuf,
    /// For `rmtr solve`, and for the binaries in `benches` alike.
    pub flags: [OsString; 2],
}

impl Workload {
    /// The file's own nodes, less `--shrink`.
    pub fn nodes(bench: &Bench, name: &str) -> Result<Size> {
        let text = fs::read_to_string(file(bench, name))?;
        let list = text.lines().find_map(|line| line.strip_prefix("nodes = "));
        let nodes = list.and_then(|list| serde_json::from_str(list).ok());
        let nodes = nodes.with_context(|| format!("`{name}.toml` has no line `nodes = [...]`"))?;
        Ok(Size(nodes).shrunk(bench.arguments.shrink.get()))
    }

    pub fn on_nodes(bench: &Bench, name: &str, nodes: &Size) -> Self {
        Self { file: file(bench, name), flags: ["--nodes".into(), nodes.argument().into()] }
    }

    pub fn on_scan(bench: &Bench, scan: Scan, voxels: &Path) -> Self {
        let mut entry = OsString::from("scan=");
        entry.push(voxels);
        Self { file: file(bench, scan.name()), flags: ["--data".into(), entry] }
    }
}

impl Scan {
    pub fn name(self) -> &'static str {
        match self {
            Self::Electrode => "electrode",
            Self::Bone => "bone",
        }
    }

    /// Those of the real scan that its stand-in imitates.
    pub fn voxels(self) -> Size {
        match self {
            Self::Electrode => Size::cube(256, 3),
            Self::Bone => Size(vec![108, 108, 126]),
        }
    }

    pub fn write_stand_in(self, bench: &Bench, voxels: &Size, path: &Path) -> Result<()> {
        let mut command = Command::new(bench.tool("stand_in")?);
        command.args([self.name(), "--voxels", &voxels.argument(), "--output"]).arg(path).run()
    }
}

fn file(bench: &Bench, name: &str) -> PathBuf {
    bench.workspace.root.join(format!("benches/workloads/{name}.toml"))
}
