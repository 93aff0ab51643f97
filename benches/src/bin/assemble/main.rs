//! Writes the linear system of a quadratic problem file for `benches/peers/petsc_system.c`.

mod petsc_file;
mod system;

use clap::Parser;
use rmtr_benches::{ProblemArguments, exit_with};
use serde_json::json;
use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use system::System;

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// Gets the matrix, the load and the positions of the nodes, in PETSc's binary format
    #[arg(long)]
    output: PathBuf,
}

fn main() -> ExitCode {
    exit_with(run(&Arguments::parse()))
}

fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let system = System::of(&arguments.problem.load()?)?;
    petsc_file::write(&arguments.output, &system)?;
    let summary = json!({
        "fields": system.fields,
        "rows": system.rows.len(),
        "entries": system.entries(),
        "energy_at_start": system.energy_at_start,
    });
    println!("{summary}");
    Ok(())
}
