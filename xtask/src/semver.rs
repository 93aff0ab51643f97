//! Compares the libraries' public API with that of an earlier commit.

use crate::process::Run;
use crate::workspace::Workspace;
use anyhow::{Result, ensure};
use std::process::Command;

pub fn run(workspace: &Workspace, commit: &str) -> Result<()> {
    ensure!(
        workspace.cargo("semver-checks --version").works(),
        "cargo-semver-checks is missing; install it with \
         `cargo install --locked cargo-semver-checks`"
    );
    let has_file = |name: &str| {
        Command::new("git").current_dir(&workspace.root).args(["cat-file", "-e", name]).works()
    };
    ensure!(has_file(&format!("{commit}:Cargo.toml")), "`{commit}` is no commit of this workspace");
    // Optional features may need system libraries.
    let mut check = workspace.cargo("semver-checks --default-features");
    check.arg(format!("--baseline-rev={commit}"));
    // The command line promises its flags and formats; its library serves its own tests.
    for package in workspace.published().filter(|package| package.name != "rmtr-cli") {
        // A crate that is newer than the commit has promised nothing.
        if has_file(&format!(
            "{commit}:{}",
            package.manifest_path.strip_prefix(&workspace.root)?.display()
        )) {
            check.args(["--package", &package.name]);
        }
    }
    check.run()
}
