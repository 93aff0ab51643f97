//! The developers' tasks, a module each. They drive `rmtr` from outside, as its users do.

mod bench;
mod ci;
mod examples;
mod mpi;
mod paper;
mod process;
mod product;
mod semver;
mod size;
mod smoke;
mod table;
mod workspace;

use clap::Parser;
use std::path::PathBuf;
use std::process::ExitCode;
use workspace::Workspace;

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about = "Checks, benchmarks and experiments for rmtr")]
enum Task {
    /// Runs every check, and times each
    Ci {
        /// Only these steps
        steps: Vec<ci::Step>,
    },
    /// Runs the commands and examples in pages of the documentation
    Examples {
        /// Default: the README and the tutorial
        pages: Vec<PathBuf>,
    },
    /// Measures the release build: a scaling study, unless a flag selects another
    Bench(Box<bench::Arguments>),
    /// Reruns the paper's Tables 4.1 to 4.12 into docs/paper.md
    Paper(paper::Arguments),
    /// Installs and uses the crates outside the checkout
    Smoke,
    /// Checks the libraries' public API against an earlier commit
    Semver {
        /// A commit, branch or tag
        commit: String,
    },
}

fn main() -> ExitCode {
    match run(Task::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(task: Task) -> anyhow::Result<()> {
    let workspace = Workspace::find()?;
    match task {
        Task::Ci { steps } => ci::run(&workspace, &steps),
        Task::Examples { pages } => examples::run(&workspace, &pages),
        Task::Bench(arguments) => bench::run(&workspace, &arguments),
        Task::Paper(arguments) => paper::run(&workspace, &arguments),
        Task::Smoke => smoke::run(&workspace),
        Task::Semver { commit } => semver::run(&workspace, &commit),
    }
}
