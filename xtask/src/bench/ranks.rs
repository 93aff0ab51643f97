//! Ranks against threads: time, memory, and the messages that the model of scaling rests on.

use super::Bench;
use super::workload::{Scan, Workload};
use crate::mpi;
use crate::product::{Product, Report};
use crate::size::Size;
use crate::table::{Table, figure};
use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use std::process::Command;

/// A problem, its side and its axes.
const CASES: [(&str, usize, usize); 3] =
    [("poisson", 255, 3), ("surf", 2047, 2), ("electrode", 256, 3)];
const MOST_TIME: f64 = 1.25;
const MOST_MEMORY: f64 = 0.35;

struct Case<'a> {
    product: &'a Product,
    problem: &'static str,
    size: Size,
    /// Unless the problem is built in.
    scan: Option<Workload>,
}

pub fn run(bench: &Bench) -> Result<()> {
    mpi::require_installed()?;
    let product = &match &bench.arguments.binary {
        Some(_) => bench.product()?,
        None => {
            let built = bench.workspace.build("build --release --features rmtr-cli/mpi")?;
            Product(built.file("bin", "rmtr")?)
        }
    };
    let (scratch, mut cases) = (tempfile::tempdir_in(&bench.out)?, Vec::new());
    for (problem, side, axes) in CASES {
        let mut case = Case { product, problem, size: bench.cube(side, axes), scan: None };
        if !bench.selects(&case.label()) {
            continue;
        }
        if problem == Scan::Electrode.name() {
            let stand_in = scratch.path().join("scan.npy");
            if bench.arguments.electrode.is_none() {
                Scan::Electrode.write_stand_in(bench, &case.size, &stand_in)?;
            }
            let path = bench.arguments.electrode.as_ref().unwrap_or(&stand_in);
            case.scan = Some(Workload::on_scan(bench, Scan::Electrode, path));
        }
        cases.push(case);
    }
    ensure!(!cases.is_empty(), "no row matches; rows read like `surf 2047^2`");

    let mut costs =
        Table::new(["Figure", "Case", "Ranks", "One process", "Ratio", "Target", "Outcome"]);
    let mut messages = Table::new([
        "Case",
        "Ranks",
        "Iterations",
        "Halo messages",
        "MB in them",
        "In planes of the grid",
        "Reductions",
        "MB in them",
    ]);
    let mut results = Vec::new();
    for case in cases {
        eprintln!("{}", case.label());
        results.push(case.compare(bench.rounds(), &mut costs)?);
        if case.scan.is_none() {
            results.push(case.count_messages(&mut messages)?);
        }
    }
    println!(
        "{}.\n\n{costs}\nWhat the busiest rank sends in a solve.\n\n{messages}",
        bench.conditions()
    );
    bench.save_json("ranks", json!({ "rows": results }))
}

impl Case<'_> {
    fn label(&self) -> String {
        format!("`{}` {}", self.problem, self.size)
    }

    fn solve(&self, ranks: usize, threads: usize) -> Command {
        let mut solve = match &self.scan {
            Some(workload) => self.product.solve(&workload.file),
            None => self.product.solve_builtin(self.problem, &self.size),
        };
        solve.args(self.scan.iter().flat_map(|workload| &workload.flags));
        solve.args(["--threads", &threads.to_string()]);
        if ranks == 1 {
            return solve;
        }
        let mut launched = mpi::launcher(ranks);
        launched.arg(solve.get_program()).args(solve.get_args());
        launched
    }

    fn compare(&self, rounds: usize, table: &mut Table) -> Result<Value> {
        let mut runs = Report::best_of(rounds, &mut [self.solve(1, 2), self.solve(2, 1)])?;
        runs.push(Report::of(&mut self.solve(4, 1))?);
        ensure!(runs.iter().all(Report::converged), "{} did not converge", self.label());
        let seconds = [runs[1].seconds, runs[0].seconds];
        let megabytes = [&runs[2], &runs[0]].map(|run| run.peak_bytes() / 1e6);
        for (what, [ranks, alone], most) in [
            ("Seconds, 2 ranks against 2 threads", seconds, MOST_TIME),
            ("Peak MB, the largest of 4 ranks", megabytes, MOST_MEMORY),
        ] {
            let outcome = if ranks / alone <= most { "met" } else { "MISSED" };
            let figures = [ranks, alone, ranks / alone].map(figure);
            let verdict = [format!("at most {most}"), outcome.into()];
            table.row([what.into(), self.label()].into_iter().chain(figures).chain(verdict));
        }
        Ok(json!({ "case": self.label(), "runs": runs }))
    }

    /// Smaller sizes show how the counts grow with the levels, and more ranks with the slabs.
    fn count_messages(&self, table: &mut Table) -> Result<Value> {
        let mut runs = Vec::new();
        for (factor, ranks) in [(4, 4), (2, 4), (1, 4), (1, 8), (1, 16)] {
            let case = Self { size: self.size.shrunk(factor), scan: None, ..*self };
            let report = Report::of(&mut case.solve(ranks, 1))?;
            let sent = report.traffic.as_ref().context("the report counts no messages")?;
            let plane_bytes = 8.0 * report.nodes[1..].iter().product::<usize>() as f64;
            table.row([
                case.label(),
                ranks.to_string(),
                report.iterations.to_string(),
                sent.halos.to_string(),
                figure(sent.halo_bytes as f64 / 1e6),
                figure(sent.halo_bytes as f64 / plane_bytes),
                sent.reductions.to_string(),
                figure(sent.reduction_bytes as f64 / 1e6),
            ]);
            runs.push(json!({ "ranks": ranks, "run": report }));
        }
        Ok(json!({ "case": self.label(), "messages": runs }))
    }
}
