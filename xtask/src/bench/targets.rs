//! The performance targets that need no peer. The two sides of a ratio are run in turns.

use super::workload::{Scan, Workload};
use super::{Bench, picture};
use crate::paper::published::PROBLEMS;
use crate::product::{Product, Report};
use crate::size::Size;
use crate::table::{Table, figure};
use anyhow::{Result, ensure};
use serde_json::json;
use std::path::Path;
use std::process::Command;

/// What is read from a report, and its unit.
type Quantity = (&'static str, fn(&Report) -> f64);

const SECONDS: Quantity = ("s", |report| report.seconds);
const TIME: Quantity = ("ns an unknown", Report::nanoseconds_per_unknown);
const WORK: Quantity = ("sweeps and products", |report| report.work);
const BYTES: Quantity = ("bytes an unknown", Report::bytes_per_unknown);
const BYTES_A_PIXEL: Quantity = ("bytes a pixel", |report| report.peak_bytes() / nodes(report));
const BYTES_A_VOXEL: Quantity = ("bytes a voxel", BYTES_A_PIXEL.1);
const TIME_A_VOXEL: Quantity = ("ns a voxel", |report| 1e9 * report.seconds / nodes(report));

/// A solve that takes longer fails its row, and the others are still measured.
const MOST_SECONDS: &str = "180";

#[derive(Clone, Copy)]
enum Goal {
    AtMost(f64),
    AtLeast(f64),
    None,
}

/// The quantity in one solve, or its ratio in two.
struct Target {
    group: &'static str,
    case: String,
    solves: Vec<Command>,
    quantity: Quantity,
    goal: Goal,
}

/// Collects the targets.
struct Plan<'a> {
    bench: &'a Bench<'a>,
    product: Product,
    targets: Vec<Target>,
}

/// A solve, and its name in the table.
type Solve = (String, Command);

pub fn run(bench: &Bench) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let mut plan = Plan { bench, product: bench.product()?, targets: Vec::new() };
    plan.growth();
    plan.speed();
    plan.files();
    plan.pictures(scratch.path())?;
    plan.thin_grids();
    plan.kept_solver()?;
    plan.scans(scratch.path())?;
    ensure!(!plan.targets.is_empty(), "no row matches; rows read like `memory surf 2047^2`");

    let mut table = Table::new(["Figure", "Case", "Measured", "Target", "Outcome"]);
    let (mut results, mut failures) = (Vec::new(), 0);
    for mut target in plan.targets {
        let mut cells = vec![target.group.to_owned(), target.case.clone()];
        eprintln!("{}", cells.join(" "));
        match target.measure(bench.rounds()) {
            Ok(reports) => {
                cells.extend(target.judge(&reports));
                results
                    .push(json!({ "figure": target.group, "case": target.case, "runs": reports }));
            }
            Err(error) => {
                cells.push(format!("FAILED: {error:#}").replace('\n', " "));
                failures += 1;
            }
        }
        table.row(cells);
    }
    println!("Two threads unless stated. {}.\n\n{table}", bench.conditions());
    bench.save_json("targets", json!({ "rows": results }))?;
    ensure!(failures == 0, "{failures} rows could not be measured");
    Ok(())
}

impl Plan<'_> {
    fn add<const N: usize>(
        &mut self,
        group: &'static str,
        solves: [Solve; N],
        quantity: Quantity,
        goal: Goal,
    ) {
        let (names, mut solves): (Vec<_>, Vec<_>) = solves.into_iter().unzip();
        for solve in &mut solves {
            solve.args(["--max-seconds", MOST_SECONDS]);
            if !solve.get_args().any(|word| word == "--threads") {
                solve.args(["--threads", "2"]);
            }
        }
        let case = names.join(" / ");
        if self.bench.selects(&format!("{group} {case}")) {
            self.targets.push(Target { group, case, solves, quantity, goal });
        }
    }

    fn builtin(&self, name: &str, side: usize, axes: usize) -> Solve {
        let size = self.bench.cube(side, axes);
        (format!("`{name}` {size}"), self.product.solve_builtin(name, &size))
    }

    /// How memory, time and work depend on the size.
    fn growth(&mut self) {
        self.add("memory", [self.builtin("surf", 2047, 2)], BYTES, Goal::AtMost(80.0));
        self.add("memory", [self.builtin("poisson", 255, 3)], BYTES, Goal::AtMost(48.0));
        let sizes = |plan: &Self, name, sides: [usize; 2], axes| {
            sides.map(|side| plan.builtin(name, side, axes))
        };
        for name in ["poisson", "surf"] {
            self.add("large", sizes(self, name, [8191, 2047], 2), TIME, Goal::AtMost(1.5));
        }
        for (name, sides, axes) in [
            ("poisson", [1000, 1023], 2),
            ("poisson", [2050, 2047], 2),
            ("poisson", [200, 255], 3),
            ("surf", [1000, 1023], 2),
            ("surf", [2050, 2047], 2),
        ] {
            self.add("awkward", sizes(self, name, sides, axes), TIME, Goal::AtMost(1.3));
        }
        for name in ["poisson", "surf"] {
            self.add("work", sizes(self, name, [2050, 127], 2), WORK, Goal::AtMost(1.5));
        }
        for name in ["torsion", "bearing", "obstacle"] {
            self.add("work", sizes(self, name, [1023, 255], 2), WORK, Goal::AtMost(1.5));
        }
    }

    /// How time depends on threads, the method and the instruction set.
    fn speed(&mut self) {
        for side in [1023, 2047] {
            let solves =
                ["1", "2"].map(|count| with(self.builtin("surf", side, 2), "--threads", count));
            self.add("threads", solves, SECONDS, Goal::AtLeast(1.6));
        }
        for problem in PROBLEMS {
            let solve = || self.builtin(problem.name, problem.largest, problem.axes);
            let (alone, pair) = ([solve()], [solve(), with(solve(), "--method", "fm")]);
            self.add("paper", alone, SECONDS, Goal::AtMost(1.0));
            self.add("method", pair, SECONDS, Goal::AtMost(1.0));
        }
        for (name, side, axes) in [("poisson", 2047, 2), ("poisson", 127, 3), ("surf", 1023, 2)] {
            for cap in ["avx2", "baseline"] {
                let [mut capped, mut widest] = [(); 2].map(|()| self.builtin(name, side, axes));
                capped.0 += &format!(" `RMTR_SIMD={cap}`");
                capped.1.env("RMTR_SIMD", cap);
                widest.1.env_remove("RMTR_SIMD");
                self.add("simd", [capped, widest], SECONDS, Goal::None);
            }
        }
    }

    /// Problem files against the built-in problems that they restate.
    fn files(&mut self) {
        for (name, most) in [("surf", 2.0), ("poisson", 1.3)] {
            let path = format!("crates/cli/tests/builtins/{name}.toml");
            let mut file = self.product.solve(self.bench.workspace.root.join(path));
            file.args(["--nodes", &self.bench.cube(1023, 2).with_boundary().argument()]);
            if name == "surf" {
                // The built-in's own tolerance.
                file.args(["--tol", "5e-9"]);
            }
            let solves = [(format!("`{name}.toml`"), file), self.builtin(name, 1023, 2)];
            self.add("file", solves, SECONDS, Goal::AtMost(most));
        }
    }

    fn pictures(&mut self, directory: &Path) -> Result<()> {
        let (size, before) = (self.bench.cube(4096, 2), self.targets.len());
        for (name, more) in [("denoise", None), ("inpaint", Some("--data=mask=mask.png"))] {
            let mut solve = self.product.solve(self.product.example(name, directory)?);
            solve
                .args(["--data=image=photo.png", "-o", "out.png"])
                .args(more)
                .current_dir(directory);
            self.add(
                "picture",
                [(format!("`{name}` {size}"), solve)],
                BYTES_A_PIXEL,
                Goal::AtMost(150.0),
            );
        }
        if self.targets.len() > before {
            picture::write_photograph(&directory.join("photo.png"), size.0[0])?;
            picture::write_mask(&directory.join("mask.png"), size.0[0])?;
        }
        Ok(())
    }

    /// A grid that is thin along its first or its last axis, against a cube of as many nodes.
    fn thin_grids(&mut self) {
        let film = |plan: &Self, nodes: [usize; 3]| {
            let nodes = Size(nodes.into()).shrunk(plan.bench.arguments.shrink.get());
            let Workload { file, flags } = Workload::on_nodes(plan.bench, "film", &nodes);
            let mut solve = plan.product.solve(file);
            solve.args(flags);
            (format!("`film` {nodes}"), solve)
        };
        for (quantity, most) in [(BYTES, 1.4), (TIME, 2.0)] {
            for thin in [[13, 321, 321], [321, 321, 13]] {
                let solves = [film(self, thin), film(self, [111; 3])];
                self.add("thin", solves, quantity, Goal::AtMost(most));
            }
        }
    }

    /// A solve with a new load, against the first solve of the same `Solver`.
    fn kept_solver(&mut self) -> Result<()> {
        let nodes = Workload::nodes(self.bench, "graded")?;
        let names = [format!("`graded` {nodes}, second load"), "first load".into()];
        // Nothing is built for a row that is not wanted.
        if !self.bench.selects(&format!("kept {}", names.join(" / "))) {
            return Ok(());
        }
        let Workload { file, flags } = Workload::on_nodes(self.bench, "graded", &nodes);
        let tool = self.bench.tool("kept_solver")?;
        let solve = |name, solves| {
            let mut command = Command::new(&tool);
            command.arg(&file).args(&flags).args(["--solves", solves]);
            (name, command)
        };
        let [second, first] = names;
        self.add("kept", [solve(second, "2"), solve(first, "1")], SECONDS, Goal::AtMost(0.7));
        Ok(())
    }

    /// The bundled `tortuosity` on more and more of the same electrode.
    fn scans(&mut self, directory: &Path) -> Result<()> {
        let (bench, before) = (self.bench, self.targets.len());
        let entry = |side: usize| format!("--data=image=electrode-{side}.npy");
        let tortuosity = |plan: &Self, side| {
            let mut solve = plan.product.solve("tortuosity");
            solve.arg(entry(side)).current_dir(directory);
            (format!("`tortuosity` {}", bench.cube(side, 3)), solve)
        };
        let solves = [256, 128].map(|side| tortuosity(self, side));
        self.add("grain", solves, TIME_A_VOXEL, Goal::AtMost(1.3));
        for side in [256, 512] {
            self.add("scan", [tortuosity(self, side)], BYTES_A_VOXEL, Goal::AtMost(60.0));
        }
        let solves = || self.targets[before..].iter().flat_map(|target| &target.solves);
        for side in [128, 256, 512] {
            if solves().flat_map(Command::get_args).any(|word| *word == *entry(side)) {
                let path = directory.join(format!("electrode-{side}.npy"));
                Scan::Electrode.write_stand_in(bench, &bench.cube(side, 3), &path)?;
            }
        }
        Ok(())
    }
}

fn nodes(report: &Report) -> f64 {
    report.nodes.iter().product::<usize>() as f64
}

fn with((name, mut command): Solve, flag: &str, value: &str) -> Solve {
    command.args([flag, value]);
    (format!("{name} `{flag} {value}`"), command)
}

impl Target {
    fn measure(&mut self, rounds: usize) -> Result<Vec<Report>> {
        // Only times vary from run to run.
        let timed = [SECONDS.0, TIME.0, TIME_A_VOXEL.0].contains(&self.quantity.0);
        let reports = Report::best_of(if timed { rounds } else { 1 }, &mut self.solves)?;
        for report in &reports {
            ensure!(report.converged(), "a solve ended as {}", report.status);
        }
        Ok(reports)
    }

    /// The measurement, the goal and the outcome.
    fn judge(&self, reports: &[Report]) -> [String; 3] {
        let (unit, read) = self.quantity;
        let first = read(&reports[0]);
        let (value, mut measured) = match reports.get(1).map(read) {
            Some(second) => {
                let ratio = first / second;
                (ratio, format!("{ratio:.2} = {} / {} {unit}", figure(first), figure(second)))
            }
            None => (first, format!("{} {unit}", figure(first))),
        };
        if [BYTES_A_PIXEL.0, BYTES_A_VOXEL.0].contains(&unit) {
            measured += &format!(", one run of {} s", figure(reports[0].seconds));
        }
        let (goal, met) = match self.goal {
            Goal::AtMost(limit) => (format!("≤ {limit}"), value <= limit),
            Goal::AtLeast(limit) => (format!("≥ {limit}"), value >= limit),
            // A cap that the processor does not reach changes nothing, and this shows it.
            Goal::None => {
                let sets = Vec::from_iter(reports.iter().map(|report| &*report.simd)).join(" / ");
                return [measured, "none".into(), sets];
            }
        };
        [measured, goal, if met { "met" } else { "**missed**" }.into()]
    }
}
