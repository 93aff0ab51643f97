//! Starts the binary on several ranks.

use std::process::{Command, Stdio};
use std::{env, fs};

use serde_json::Value;

use crate::support::{Folder, HIDDEN, RMTR, Run};

/// Local, on any number of cores, and without the launcher's own remarks on an exit code. The time
/// limit turns a hang into a failure.
const LAUNCHER: &str = "--quiet --allow-run-as-root --oversubscribe --bind-to none --timeout 240 \
    --mca plm isolated --mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,vader \
    --mca mpi_yield_when_idle 1 --mca odls_base_sigkill_timeout 0";

impl Folder {
    pub fn launcher(&self) -> Command {
        let mut command = self.start("mpirun");
        command.envs(env::vars_os().filter(|(name, _)| name == "PATH" || name == "HOME"));
        // Launchers that start at once would race to make one session directory.
        fs::create_dir_all(self.path(HIDDEN)).unwrap();
        command.env("TMPDIR", self.path(HIDDEN)).stdin(Stdio::null());
        command.args(LAUNCHER.split_whitespace());
        command
    }

    /// The arguments are split at spaces.
    pub fn command_on(&self, ranks: usize, arguments: &str) -> Command {
        let mut command = self.launcher();
        command.args(["-n", &ranks.to_string(), RMTR]).args(arguments.split_whitespace());
        command
    }

    pub fn run_on(&self, ranks: usize, arguments: &str) -> Run {
        self.command_on(ranks, arguments).output().unwrap().into()
    }

    /// On three ranks, of which the last runs a line of shell first.
    pub fn command_with_odd_rank(&self, prelude: &str, arguments: &str) -> Command {
        let script = format!("{prelude} && exec \"$0\" \"$@\"");
        let mut command = self.command_on(2, arguments);
        command.args([":", "-n", "1", "/bin/sh", "-c", &script, RMTR]);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run_with_odd_rank(&self, prelude: &str, arguments: &str) -> Run {
        self.command_with_odd_rank(prelude, arguments).output().unwrap().into()
    }

    /// The report of a solve that must converge. It parses only if a single rank has printed it.
    #[track_caller]
    pub fn solve_on(&self, ranks: usize, arguments: &str) -> Value {
        let report = self.run_on(ranks, &format!("solve {arguments} --json")).exits(0).json();
        assert_eq!(report["ranks"], ranks);
        report
    }
}

impl Run {
    /// Exit code 2, and this cause in the only message.
    #[track_caller]
    pub fn refuses_once(self, cause: &str) -> Self {
        assert_eq!(self.stderr.matches("error: ").count(), 1, "\n{}", self.stderr);
        self.refuses(cause)
    }
}
