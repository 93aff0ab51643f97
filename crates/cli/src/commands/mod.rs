//! Runs a command and turns its outcome into an exit code.

mod catalogue;
mod check;
mod colour;
mod destinations;
mod measure;
mod solve;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};
use clap_complete::Shell;
use rmtr_files::internal::checkpoint::Fingerprint;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::memory;

use crate::arguments::{Arguments, Command};
use crate::ranks::{self, Ranks};
use crate::{arenas, console, signals};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Success = 0,
    /// The run did not converge, or the derivatives disagree with differences.
    Unmet = 1,
    /// Bad input, or an output that cannot be written.
    Refused = 2,
    Interrupted = 130,
}

/// The whole program: takes the command line, the program's name first, and returns the exit code.
///
/// It keeps the process's signal handlers and rayon's global pool, so exit when it returns.
pub fn run(words: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let words = Vec::from_iter(words.into_iter().map(Into::into));
    arenas::share_arena_if_limited();
    signals::survive_file_size_limit();
    let exit = ranks::launch(|ranks| {
        dispatch(&words, ranks).inspect_err(console::error).unwrap_or(Exit::Refused)
    });
    exit as u8
}

fn dispatch(words: &[OsString], ranks: Result<Ranks, Diagnostic>) -> Result<Exit, Diagnostic> {
    if let Ok(ranks) = &ranks {
        let mut line = Fingerprint::default();
        words.iter().skip(1).for_each(|word| _ = line.text(&word.to_string_lossy()));
        ranks.require_same("command lines", line.finish())?;
        memory::share_among(ranks.on_machine());
    }
    match Arguments::try_parse_from(words).map(|arguments| arguments.command) {
        Ok(Command::Solve(arguments)) => solve::run(&arguments, &ranks?),
        Ok(Command::Measure(arguments)) => measure::run(&arguments, &ranks?),
        Ok(Command::Check(arguments)) => check::run(&arguments, &ranks?),
        Ok(Command::List) => catalogue::list(),
        Ok(Command::New { example }) => catalogue::print_example(&example),
        Ok(Command::Completions { shell }) => print_completions(shell),
        Err(usage) => Ok(print_usage(&usage)),
    }
}

/// Help, the version, or what is wrong with the arguments.
fn print_usage(usage: &clap::Error) -> Exit {
    if !console::is_muted() {
        _ = usage.print();
    }
    if usage.use_stderr() { Exit::Refused } else { Exit::Success }
}

fn print_completions(shell: Shell) -> Result<Exit, Diagnostic> {
    // The generator panics if its writer fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "rmtr", &mut script);
    console::print(String::from_utf8_lossy(&script)).map(|()| Exit::Success)
}
