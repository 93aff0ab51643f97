//! Runs a command and turns its outcome into an exit code.

mod catalogue;
mod check;
mod destinations;
mod solve;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use clap_complete::Shell;

use crate::arguments::{Arguments, Command};
use crate::diagnostic::Diagnostic;
use crate::{console, signals};

#[derive(Clone, Copy)]
enum Exit {
    Success = 0,
    /// The run did not converge, or the derivatives disagree with differences.
    Unmet = 1,
    /// Bad input, or an output that cannot be written. `clap` exits with the same code.
    Refused = 2,
    Interrupted = 130,
}

/// The whole program.
pub fn run() -> ExitCode {
    signals::survive_file_size_limit();
    let outcome = match Arguments::parse().command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::List => catalogue::list(),
        Command::New { example } => catalogue::print_example(&example),
        Command::Completions { shell } => print_completions(shell),
    };
    let exit = outcome.inspect_err(console::error).unwrap_or(Exit::Refused);
    ExitCode::from(exit as u8)
}

fn print_completions(shell: Shell) -> Result<Exit, Diagnostic> {
    // The generator panics if its writer fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "rmtr", &mut script);
    console::print(String::from_utf8_lossy(&script)).map(|()| Exit::Success)
}
