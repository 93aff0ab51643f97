//! Runs the `rmtr` binary and reads its JSON report.

use crate::process::Run;
use crate::size::Size;
use crate::workspace::Workspace;
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Product(pub PathBuf);

#[derive(Clone, Deserialize, Serialize)]
pub struct Report {
    pub nodes: Vec<usize>,
    pub unknowns: u64,
    pub status: String,
    pub objective: Option<f64>,
    pub iterations: u64,
    pub seconds: f64,
    pub threads: usize,
    pub simd: String,
    pub peak_memory_bytes: Option<u64>,
    pub traffic: Option<Traffic>,
    pub work: f64,
    pub levels: Vec<Level>,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Traffic {
    pub halos: u64,
    pub halo_bytes: u64,
    pub reductions: u64,
    pub reduction_bytes: u64,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Level {
    pub nodes: Vec<usize>,
    pub sweeps: u64,
    pub products: u64,
    pub values: u64,
    pub gradients: u64,
    pub hessians: u64,
}

impl Product {
    /// The given binary, or else a plain release build.
    pub fn release(workspace: &Workspace, binary: Option<&Path>) -> Result<Self> {
        Ok(Self(match binary {
            Some(path) => std::path::absolute(path)?,
            None => workspace.build("build --release")?.file("bin", "rmtr")?,
        }))
    }

    pub fn command(&self) -> Command {
        Command::new(&self.0)
    }

    pub fn solve(&self, problem: impl AsRef<OsStr>) -> Command {
        let mut command = self.command();
        command.args(["solve", "--json"]).arg(problem);
        command
    }

    pub fn solve_builtin(&self, name: &str, size: &Size) -> Command {
        let mut command = self.solve(name);
        command.args(["--size", &size.argument()]);
        command
    }

    /// Writes a bundled example into a directory.
    pub fn example(&self, name: &str, directory: &Path) -> Result<PathBuf> {
        let path = directory.join(name).with_extension("toml");
        std::fs::write(&path, self.command().args(["new", name]).read()?)?;
        Ok(path)
    }
}

impl Report {
    /// Runs a solve. One that does not converge has a report too.
    pub fn of(solve: &mut Command) -> Result<Self> {
        let line = solve.line();
        let output = solve.output().with_context(|| format!("cannot start `{line}`"))?;
        let message = String::from_utf8_lossy(&output.stderr);
        ensure!(
            matches!(output.status.code(), Some(0 | 1)),
            "`{line}` ended with {}: {}",
            output.status,
            message.trim()
        );
        serde_json::from_slice(&output.stdout).with_context(|| format!("no report from `{line}`"))
    }

    /// The fastest report of each solve. They take turns, so that a busy moment hits all alike.
    pub fn best_of(rounds: usize, solves: &mut [Command]) -> Result<Vec<Self>> {
        let mut best = solves.iter_mut().map(Self::of).collect::<Result<Vec<_>>>()?;
        for _ in 1..rounds {
            for (solve, best) in solves.iter_mut().zip(&mut best) {
                let report = Self::of(solve)?;
                if report.seconds < best.seconds {
                    *best = report;
                }
            }
        }
        Ok(best)
    }

    pub fn converged(&self) -> bool {
        self.status == "converged"
    }

    pub fn nanoseconds_per_unknown(&self) -> f64 {
        1e9 * self.seconds / self.unknowns as f64
    }

    /// NaN where the system does not tell.
    pub fn peak_bytes(&self) -> f64 {
        self.peak_memory_bytes.map_or(f64::NAN, |bytes| bytes as f64)
    }

    pub fn bytes_per_unknown(&self) -> f64 {
        self.peak_bytes() / self.unknowns as f64
    }
}
