//! Prints the work of a solve over its longest path, as JSON: counted, and in processor time.

use clap::Parser;
use rmtr::Options;
use rmtr::internal::{Clock, counted, record};
use rmtr_benches::exit_with;
use rmtr_files::{Overrides, ProblemFile};
use rmtr_problems::Builtin;
use rustix::time::{ClockId, clock_gettime};
use std::error::Error;
use std::process::ExitCode;

#[derive(Parser)]
struct Arguments {
    /// A built-in problem or a .toml problem file
    problem: String,
    /// As --size of a built-in problem, or --nodes of a file
    #[arg(long, value_delimiter = 'x', required = true)]
    size: Vec<usize>,
    /// They may be more than the cores
    #[arg(long)]
    threads: usize,
}

fn processor_nanoseconds() -> u64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

fn measure(Arguments { problem, size, threads }: Arguments) -> Result<(), Box<dyn Error>> {
    let problem = match Builtin::named(&problem) {
        Some(builtin) => builtin.problem(&size)?,
        None => {
            ProblemFile::read(&problem)?.load(&Overrides::default().nodes(&size))?.problem().clone()
        }
    };
    let ratio = |clock: Clock| {
        let (solved, schedule) =
            record(clock, || rmtr::minimize(&problem, &Options::default().threads(threads)));
        solved.map(|_| schedule.work as f64 / schedule.longest_path as f64)
    };
    println!(
        "{}",
        serde_json::json!({ "counted": ratio(counted)?, "timed": ratio(processor_nanoseconds)? })
    );
    Ok(())
}

fn main() -> ExitCode {
    exit_with(measure(Arguments::parse()))
}
