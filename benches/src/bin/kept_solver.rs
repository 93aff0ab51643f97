//! Solves a problem file under one load after another with the same `Solver`, for
//! `cargo xtask bench --targets`. It reports the last solve as `rmtr solve --json` would.

use clap::Parser;
use rmtr::ndarray::ArrayD;
use rmtr::{Options, Region, Report, Solver, Values};
use rmtr_benches::{ProblemArguments, exit_with};
use serde_json::{Value, json};
use std::error::Error;
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::time::Instant;

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    problem: ProblemArguments,
    /// Each has a load of its own on the field `u`, beside the file's
    #[arg(long)]
    solves: NonZeroUsize,
    #[arg(long)]
    threads: usize,
    /// For each solve
    #[arg(long)]
    max_seconds: f64,
}

fn main() -> ExitCode {
    exit_with(run(&Arguments::parse()))
}

fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let problem = arguments.problem.load()?;
    let nodes = problem.grid().nodes().to_vec();
    let problem = problem.data("added", load(&nodes, 0)).formula(Region::Nodes, "-added*u");
    let options = Options::default().threads(arguments.threads).max_seconds(arguments.max_seconds);

    let began = Instant::now();
    let mut solver = Solver::new(&problem, &options)?;
    let mut solution = solver.solve()?;
    let mut seconds = began.elapsed().as_secs_f64();
    for turn in 1..arguments.solves.get() {
        let (load, began) = (load(&nodes, turn), Instant::now());
        // The earlier answer lives through this solve, as it would for a caller who compares them.
        solution = solver.set_data("added", load)?.solve()?;
        seconds = began.elapsed().as_secs_f64();
    }
    println!("{}", to_json(solution.report(), seconds));
    Ok(())
}

/// A bump that moves with each turn, so that no answer is a multiple of an earlier one.
fn load(nodes: &[usize], turn: usize) -> Values {
    let bump = ArrayD::from_shape_fn(nodes, |index| {
        let offsets = nodes.iter().enumerate().map(|(axis, &count)| {
            index[axis] as f64 / count as f64 - 0.5 - 0.25 * ((2 * turn + axis) as f64).cos()
        });
        10.0 * (-20.0 * offsets.map(|offset| offset * offset).sum::<f64>()).exp()
    });
    bump.into()
}

fn to_json(report: &Report, seconds: f64) -> Value {
    json!({
        "nodes": report.nodes,
        "unknowns": report.unknowns,
        "status": report.status.to_string(),
        "objective": report.objective,
        "iterations": report.iterations,
        "seconds": seconds,
        "threads": report.threads,
        "simd": report.simd,
        "work": report.work(),
        "levels": Value::from_iter(report.levels.iter().map(|level| json!({
            "nodes": level.nodes,
            "sweeps": level.sweeps,
            "products": level.products,
            "values": level.values,
            "gradients": level.gradients,
            "hessians": level.hessians,
        }))),
    })
}
