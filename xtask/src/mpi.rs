//! Launches ranks on this machine, and checks the feature `mpi`.

use crate::process::Run;
use crate::workspace::Workspace;
use anyhow::{Result, ensure};
use std::process::Command;

/// Whatever the user, the cores and the network.
const LAUNCH_FLAGS: &str = "--allow-run-as-root --oversubscribe --bind-to none \
    --mca plm isolated --mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,vader";
/// The whole workspace, or its dependencies would get other features and be built again.
const WITH_MPI: &str = "--workspace --features rmtr-cli/mpi --locked";
/// The feature makes Cargo build these again, and optimising them would take longer than the tests.
const UNOPTIMISED: [&str; 2] = ["rmtr", "rmtr-problems"];

/// Open MPI's `mpirun`, ready for a program and its arguments.
pub fn launcher(ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command.args(LAUNCH_FLAGS.split_whitespace()).args(["-n", &ranks.to_string()]);
    command
}

pub fn require_installed() -> Result<()> {
    ensure!(
        ["mpicc", "mpirun"].iter().all(|tool| Command::new(tool).arg("--version").works()),
        "this needs Open MPI; on Debian, `apt-get install libopenmpi-dev openmpi-bin libclang-dev`"
    );
    Ok(())
}

/// The step of CI.
pub fn check(workspace: &Workspace) -> Result<()> {
    require_installed()?;
    let targets = "--test mpi --example own_communicator";
    workspace.cargo(&format!("clippy {WITH_MPI} --bins {targets} -- -D warnings")).run()?;
    let quick = UNOPTIMISED.map(|name| format!("--config profile.dev.package.{name}.opt-level=0"));
    let flags = format!("{WITH_MPI} {}", quick.join(" "));
    let built = workspace.build(&format!("build {flags} {targets}"))?;
    workspace.cargo(&format!("test {flags} --test mpi")).run()?;
    launcher(4).args(["--timeout", "120"]).arg(built.file("example", "own_communicator")?).run()
}
