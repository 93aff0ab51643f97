//! Time, work and memory as the grid grows, for each method, variant and number of threads.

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

/// One way to solve, on one number of threads.
struct Curve {
    /// The method or the variant. It is empty if the study has only one.
    name: String,
    flags: Vec<String>,
    threads: usize,
    runs: Vec<(Size, Report)>,
}

impl Curve {
    /// One that has run out of budget would do so on larger grids too.
    fn goes_on(&self) -> bool {
        self.runs.last().is_none_or(|(_, report)| !report.status.ends_with("_limit"))
    }

    fn at(&self, size: &Size) -> Option<&Report> {
        self.runs.iter().find(|(other, _)| other == size).map(|(_, report)| report)
    }
}

fn curves(bench: &Bench) -> Vec<Curve> {
    let arguments = bench.arguments;
    let methods = arguments.methods.iter().map(|name| (name.clone(), format!("--method {name}")));
    let variants = arguments.variant.iter().map(|flags| {
        let words =
            Vec::from_iter(flags.split_whitespace().map(|word| word.trim_start_matches("--")));
        (if words.is_empty() { "default".into() } else { words.join(" ") }, flags.clone())
    });
    let (mut ways, mut threads) = (Vec::from_iter(methods.chain(variants)), bench.threads());
    if ways.is_empty() {
        ways.push(Default::default());
    } else if ways.len() > 1 && arguments.threads.is_empty() {
        threads.drain(..threads.len() - 1);
    }
    let curve = |(name, flags): &(String, String), threads| Curve {
        name: name.clone(),
        flags: flags.split_whitespace().map(str::to_owned).collect(),
        threads,
        runs: Vec::new(),
    };
    ways.iter().flat_map(|way| threads.iter().map(|&count| curve(way, count))).collect()
}

pub fn run(bench: &Bench) -> Result<()> {
    let (product, arguments, mut curves) = (bench.product()?, bench.arguments, curves(bench));
    let problem = &arguments.problem;
    let size_flag = if problem.to_lowercase().ends_with(".toml") { "--nodes" } else { "--size" };

    let mut stopped = None;
    for size in sizes(bench, &product)? {
        eprintln!("{problem} {size}");
        let mut solves =
            Vec::from_iter(curves.iter().filter(|curve| curve.goes_on()).map(|curve| {
                let mut solve = product.solve(problem);
                solve.args([size_flag, &size.argument(), "--threads", &curve.threads.to_string()]);
                solve.args(&curve.flags).args(&arguments.flags);
                solve
            }));
        match Report::best_of(bench.rounds(), &mut solves) {
            Ok(reports) => {
                let going = curves.iter_mut().filter(|curve| curve.goes_on());
                going
                    .zip(reports)
                    .for_each(|(curve, report)| curve.runs.push((size.clone(), report)));
            }
            Err(error) if curves[0].runs.is_empty() => return Err(error),
            // The smaller sizes are still worth having.
            Err(error) => {
                stopped = Some((size, error));
                break;
            }
        }
    }
    ensure!(
        !curves[0].runs.is_empty(),
        "the sizes begin at 1e4 unknowns; give smaller ones with --sizes"
    );

    let command = [std::slice::from_ref(problem), &arguments.flags].concat().join(" ");
    println!("`{command}`, {}; {}.\n", curves[0].runs[0].1.simd, bench.conditions());
    println!("{}", summary(&curves));
    let name = Path::new(problem).file_stem().context("the problem has no name")?.to_string_lossy();
    save(bench, (&name, &command), &curves)?;

    match stopped {
        Some((size, error)) if error.to_string().contains("of memory") => {
            println!("{size} does not fit in memory.");
            Ok(())
        }
        Some((_, error)) => Err(error),
        None => Ok(()),
    }
}

fn save(bench: &Bench, (name, title): (&str, &str), curves: &[Curve]) -> Result<()> {
    let record = |curve: &Curve| {
        let runs = Vec::from_iter(curve.runs.iter().map(|(_, report)| report));
        json!({ "name": curve.name, "flags": curve.flags, "runs": runs })
    };
    let (arguments, records) = (bench.arguments, Vec::from_iter(curves.iter().map(record)));
    bench.save_json(
        name,
        json!({ "problem": arguments.problem, "flags": arguments.flags, "curves": records }),
    )?;
    bench.save(&format!("{name}.csv"), &figures(curves).to_csv())?;
    let plots = plots(title, curves);
    plots.iter().try_for_each(|(suffix, plot)| {
        bench.save(&format!("{name}-{suffix}.svg"), &plot.to_string())
    })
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

/// Over the same way on the fewest threads. NaN unless both converged.
fn speed_up(curves: &[Curve], curve: &Curve, (size, report): &(Size, Report)) -> f64 {
    let first =
        curves.iter().find(|other| other.flags == curve.flags).and_then(|first| first.at(size));
    let first = first.filter(|first| first.converged() && report.converged());
    first.map_or(f64::NAN, |first| first.seconds / report.seconds)
}

fn summary(curves: &[Curve]) -> Table {
    let mut table = Table::new([
        "Curve",
        "Size",
        "Unknowns",
        "Threads",
        "Seconds",
        "Speed-up",
        "ns an unknown",
        "Work",
        "Bytes an unknown",
        "Status",
    ]);
    for curve in curves {
        for run @ (size, report) in &curve.runs {
            table.row([
                curve.name.clone(),
                size.to_string(),
                report.unknowns.to_string(),
                report.threads.to_string(),
                figure(report.seconds),
                figure(speed_up(curves, curve, run)),
                figure(report.nanoseconds_per_unknown()),
                figure(report.work),
                figure(report.bytes_per_unknown()),
                report.status.clone(),
            ]);
        }
    }
    table
}

/// With all their digits.
fn figures(curves: &[Curve]) -> Table {
    let columns =
        "curve size unknowns threads status iterations seconds work peak_memory_bytes objective";
    let mut table = Table::new(columns.split(' '));
    for curve in curves {
        for (size, report) in &curve.runs {
            table.row([
                curve.name.clone(),
                size.argument(),
                report.unknowns.to_string(),
                curve.threads.to_string(),
                report.status.clone(),
                report.iterations.to_string(),
                report.seconds.to_string(),
                report.work.to_string(),
                report.peak_memory_bytes.map(|bytes| bytes.to_string()).unwrap_or_default(),
                report.objective.map(|value| format!("{value:?}")).unwrap_or_default(),
            ]);
        }
    }
    table
}

/// Runs that did not converge are left out.
fn plots(title: &str, curves: &[Curve]) -> Vec<(&'static str, Plot)> {
    let has_threads = curves.iter().any(|curve| curve.threads != curves[0].threads);
    let plot = |label, read: &dyn Fn(&Curve, &(Size, Report)) -> f64| {
        let series = curves.iter().map(|curve| {
            let threads =
                format!("{} thread{}", curve.threads, if curve.threads == 1 { "" } else { "s" });
            let name = match &curve.name {
                name if name.is_empty() => threads,
                name if has_threads => format!("{name}, {threads}"),
                name => name.clone(),
            };
            let converged = curve.runs.iter().filter(|(_, report)| report.converged());
            (name, converged.map(|run| [run.1.unknowns as f64, read(curve, run)]).collect())
        });
        Plot::new(title, label, series.collect())
    };
    let costs = [
        ("time", plot("seconds", &|_, (_, report)| report.seconds)),
        (
            "work",
            plot("sweeps and products × unknowns", &|_, (_, report)| {
                report.work * report.unknowns as f64
            }),
        ),
        ("memory", plot("peak bytes", &|_, (_, report)| report.peak_bytes())),
    ];
    let threads = has_threads
        .then(|| ("threads", plot("speed-up", &|curve, run| speed_up(curves, curve, run))));
    costs.into_iter().map(|(name, plot)| (name, plot.with_linear_cost())).chain(threads).collect()
}
