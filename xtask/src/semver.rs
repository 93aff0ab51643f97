//! Compares the libraries' public API with that of an earlier commit.

use crate::process::Run;
use crate::workspace::Workspace;
use anyhow::{Result, ensure};

pub fn run(workspace: &Workspace, commit: &str) -> Result<()> {
    ensure!(
        workspace.cargo("semver-checks --version").works(),
        "cargo-semver-checks is missing; install it with `cargo install --locked cargo-semver-checks`"
    );
    // Optional features may need system libraries.
    let mut check = workspace.cargo("semver-checks --default-features");
    check.arg(format!("--baseline-rev={commit}"));
    // The command line promises its flags and formats; its library serves its own tests.
    for package in workspace.published().filter(|package| package.name != "rmtr-cli") {
        check.args(["--package", &package.name]);
    }
    check.run()
}
