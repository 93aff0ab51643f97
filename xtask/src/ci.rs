//! Every check. All use the dev profile, so that they share what they compile.

use crate::process::Run;
use crate::table::Table;
use crate::workspace::Workspace;
use crate::{examples, mpi, smoke};
use anyhow::{Result, ensure};
use clap::ValueEnum;
use std::process::Command;
use std::time::Instant;

/// In the order in which they run.
#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Step {
    Fmt,
    Clippy,
    Test,
    Simd,
    Mpi,
    Doc,
    Fuzz,
    Examples,
    Smoke,
    Python,
}

impl Step {
    fn run(self, workspace: &Workspace) -> Result<()> {
        let cargo = |words| workspace.cargo(words);
        match self {
            Self::Fmt => {
                cargo("fmt --all --check").run()?;
                cargo("fmt --check --manifest-path fuzz/Cargo.toml").run()
            }
            Self::Clippy => cargo("clippy --workspace --all-targets --locked -- -D warnings").run(),
            Self::Test => cargo("test --workspace --no-fail-fast").run(),
            // Selecting packages instead of test targets would change features, and so rebuild.
            Self::Simd => ["avx2", "baseline"].into_iter().try_for_each(|cap| {
                eprintln!("RMTR_SIMD={cap}");
                cargo("test --quiet --workspace")
                    .args(
                        ["simd", "grid", "stencil", "formula"].map(|name| format!("--test={name}")),
                    )
                    .env("RMTR_SIMD", cap)
                    .run()
            }),
            Self::Mpi => mpi::check(workspace),
            Self::Doc => {
                cargo("doc --workspace --no-deps").env("RUSTDOCFLAGS", "-D warnings").run()
            }
            // A check links nothing, so naming a libFuzzer spares compiling its C++. Without debug
            // information, the dependencies are those that Clippy has checked.
            Self::Fuzz => cargo("check --manifest-path fuzz/Cargo.toml")
                .env("CARGO_PROFILE_DEV_DEBUG", "false")
                .env("CUSTOM_LIBFUZZER_PATH", workspace.target.join("libunused.a"))
                .run(),
            Self::Examples => examples::run(workspace, &[]),
            Self::Smoke => smoke::run(workspace),
            Self::Python => check_python(workspace),
        }
    }
}

fn check_python(workspace: &Workspace) -> Result<()> {
    let lint = "clippy --locked --package rmtr-python --features extension -- -D warnings";
    workspace.cargo(lint).run()?;
    // Cargo's own variables for this task would make the build scripts rerun.
    let mut script = Command::new(workspace.root.join(".ci/python"));
    for (name, value) in workspace.cargo("").get_envs() {
        match value {
            Some(value) => script.env(name, value),
            None => script.env_remove(name),
        };
    }
    script.run()
}

/// Goes on after a failure, so that one run shows them all.
pub fn run(workspace: &Workspace, chosen: &[Step]) -> Result<()> {
    let steps = if chosen.is_empty() { Step::value_variants() } else { chosen };
    let mut table = Table::new(["Step", "Seconds", "Outcome"]);
    let mut failed = Vec::new();
    for step in steps {
        let name = format!("{step:?}").to_lowercase();
        eprintln!("\n== {name}");
        let start = Instant::now();
        let result = step.run(workspace);
        let seconds = format!("{:.1}", start.elapsed().as_secs_f64());
        let outcome = if result.is_ok() { "passed" } else { "FAILED" };
        if let Err(error) = result {
            eprintln!("error: {error:#}");
            failed.push(name.clone());
        }
        eprintln!("== {name} {outcome} in {seconds} s");
        table.row([name, seconds, outcome.into()]);
    }
    println!("\n{table}");
    ensure!(failed.is_empty(), "failed: {}", failed.join(", "));
    Ok(())
}
