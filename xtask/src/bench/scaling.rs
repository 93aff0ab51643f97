//! Time, work and memory per unknown as the grid grows, and time as threads are added.

use super::Bench;
use super::plot::Plot;
use crate::process::Run;
use crate::product::{Product, Report};
use crate::size::Size;
use crate::table::{Table, figure};
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::json;
use std::path::Path;

/// What `rmtr check` tells of the problem at its own size.
#[derive(Deserialize)]
struct Shape {
    nodes: Vec<usize>,
}

/// One size, with a report for each number of threads.
type Row = (Size, Vec<Report>);

pub fn run(bench: &Bench) -> Result<()> {
    let (product, arguments, threads) = (bench.product()?, bench.arguments, bench.threads());
    let problem = &arguments.problem;
    let size_flag = if problem.to_lowercase().ends_with(".toml") { "--nodes" } else { "--size" };

    let (mut rows, mut stopped) = (Vec::<Row>::new(), None);
    for size in sizes(bench, &product)? {
        eprintln!("{problem} {size}");
        let mut solves = Vec::from_iter(threads.iter().map(|count| {
            let mut solve = product.solve(problem);
            solve.args([size_flag, &size.argument(), "--threads", &count.to_string()]);
            solve.args(&arguments.flags);
            solve
        }));
        match Report::best_of(bench.rounds(), &mut solves) {
            Ok(reports) => rows.push((size, reports)),
            Err(error) if rows.is_empty() => return Err(error),
            // The smaller sizes are still worth having.
            Err(error) => {
                stopped = Some((size, error));
                break;
            }
        }
    }
    ensure!(!rows.is_empty(), "the sizes begin at 1e4 unknowns; give smaller ones with --sizes");

    let command = [std::slice::from_ref(problem), &arguments.flags].concat().join(" ");
    println!("`{command}`, {}; {}.\n", rows[0].1[0].simd, bench.conditions());
    println!("{}\n{}", by_size(&rows), by_threads(&rows, &threads));
    let name = Path::new(problem).file_stem().context("the problem has no name")?.to_string_lossy();
    let reports = Vec::from_iter(rows.iter().flat_map(|(_, reports)| reports));
    bench.save_json(
        &name,
        json!({ "problem": problem, "flags": arguments.flags, "runs": reports }),
    )?;
    for (suffix, plot) in plots(&command, &rows, &threads) {
        bench.save(&format!("{name}-{suffix}.svg"), &plot.to_string())?;
    }

    match stopped {
        Some((size, error)) if error.to_string().contains("of memory") => {
            println!("{size} does not fit in memory.");
            Ok(())
        }
        Some((_, error)) => Err(error),
        None => Ok(()),
    }
}

/// Two sizes to a decade, in the proportions of the problem's own grid.
fn sizes(bench: &Bench, product: &Product) -> Result<Vec<Size>> {
    let arguments = bench.arguments;
    if !arguments.sizes.is_empty() {
        return Ok(arguments.sizes.clone());
    }
    let shape = match arguments.axes {
        Some(axes) => Size::cube(1, axes.into()),
        None => {
            let check = product.command().args(["check", "--json", &arguments.problem]).read()?;
            Size(serde_json::from_str::<Shape>(&check)?.nodes)
        }
    };
    let counts = (8..24).map(|half_decades| 10_f64.powf(f64::from(half_decades) / 2.0));
    let scaled = |count: f64| {
        let factor = (count / shape.count()).powf(1.0 / shape.0.len() as f64);
        Size(shape.0.iter().map(|&side| (side as f64 * factor).round().max(2.0) as usize).collect())
    };
    Ok(counts.take_while(|count| count.floor() <= arguments.max_unknowns).map(scaled).collect())
}

/// On the most threads.
fn by_size(rows: &[Row]) -> Table {
    let mut table = Table::new([
        "Size",
        "Unknowns",
        "Threads",
        "Seconds",
        "ns an unknown",
        "Work",
        "Bytes an unknown",
        "Status",
    ]);
    for (size, reports) in rows {
        let report = &reports[reports.len() - 1];
        table.row([
            size.to_string(),
            report.unknowns.to_string(),
            report.threads.to_string(),
            figure(report.seconds),
            figure(report.nanoseconds_per_unknown()),
            figure(report.work),
            figure(report.bytes_per_unknown()),
            report.status.clone(),
        ]);
    }
    table
}

fn by_threads(rows: &[Row], threads: &[usize]) -> Table {
    let columns = threads.iter().map(|count| format!("Seconds (speed-up) on {count}"));
    let mut table = Table::new(["Size".into()].into_iter().chain(columns));
    for (size, reports) in rows {
        let cell = |report: &Report| match report.converged() {
            true => {
                format!("{} ({:.2})", figure(report.seconds), reports[0].seconds / report.seconds)
            }
            false => report.status.clone(),
        };
        table.row([size.to_string()].into_iter().chain(reports.iter().map(cell)));
    }
    table
}

/// Runs that did not converge are left out.
fn plots(title: &str, rows: &[Row], threads: &[usize]) -> [(&'static str, Plot); 4] {
    let plot = |label, read: &dyn Fn(&Report, &Report) -> f64| {
        let series = threads.iter().enumerate().map(|(column, count)| {
            let pairs = rows.iter().map(|(_, reports)| (&reports[column], &reports[0]));
            let points = pairs
                .filter(|(report, first)| report.converged() && first.converged())
                .map(|(report, first)| [report.unknowns as f64, read(report, first)]);
            (format!("{count} thread{}", if *count == 1 { "" } else { "s" }), points.collect())
        });
        Plot::new(title, label, series.collect())
    };
    [
        ("time", plot("nanoseconds an unknown", &|report, _| report.nanoseconds_per_unknown())),
        ("work", plot("sweeps and products of the finest grid", &|report, _| report.work)),
        ("memory", plot("peak bytes an unknown", &|report, _| report.bytes_per_unknown())),
        ("threads", plot("speed-up", &|report, first| first.seconds / report.seconds)),
    ]
}
