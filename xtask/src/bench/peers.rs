//! The product beside hypre and PETSc: the same problem, accuracy and two cores.

use super::Bench;
use super::peer::{Drivers, Outcome, Peer};
use crate::product::{Product, Report};
use crate::size::Size;
use crate::table::{Table, figure};
use anyhow::{Context, Result, ensure};
use serde_json::json;
use std::collections::BTreeSet;

/// The relative difference up to which two objectives agree.
const AGREEMENT: f64 = 1e-9;

/// The drivers' name for a problem, its axes and sides, the fastest peer and a slower one.
const ROWS: [(&str, usize, &[usize], [Peer; 2]); 4] = [
    ("poisson", 2, &[1000, 2047, 4095], [Peer::Hypre, Peer::Petsc]),
    ("poisson", 3, &[127, 200, 255], [Peer::Hypre, Peer::Petsc]),
    ("surf-tight", 2, &[1023, 2047], [Peer::Petsc, Peer::Tao]),
    ("torsion", 2, &[511, 1023], [Peer::Petsc, Peer::Tao]),
];

struct Row {
    problem: &'static str,
    size: Size,
    peer: Peer,
}

pub fn run(bench: &Bench) -> Result<()> {
    let rows = selected_rows(bench);
    ensure!(!rows.is_empty(), "no row matches; rows read like `poisson 2047^2 hypre`");
    let (drivers, product) = (Drivers::build(bench.workspace)?, bench.product()?);

    let mut table = Table::new([
        "Problem",
        "Size",
        "Peer",
        "Gradient",
        "Peer, s",
        "rmtr, s",
        "Times faster",
        "Peer, MB",
        "rmtr, MB",
        "Objectives differ by",
    ]);
    let (mut results, mut configurations, mut failures) = (Vec::new(), BTreeSet::new(), 0);
    for row in &rows {
        let Row { problem, size, peer } = row;
        let mut cells = vec![format!("`{problem}`"), size.to_string(), peer.name().into()];
        eprintln!("{}", cells.join(" "));
        let configuration = peer.configuration(problem, size.0[0]);
        match row.race(bench.rounds(), &drivers, &product) {
            Ok((theirs, ours)) => {
                cells.extend(figures(&theirs, &ours));
                results.push(json!({
                    "problem": problem, "size": size.0, "peer": peer,
                    "configuration": configuration, "theirs": theirs, "ours": ours,
                }));
            }
            Err(error) => {
                cells.push(format!("FAILED: {error:#}").replace('\n', " "));
                failures += 1;
            }
        }
        table.row(cells);
        configurations.insert([
            peer.name().into(),
            format!("`{problem}`"),
            format!("`{configuration}`"),
        ]);
    }

    let mut options = Table::new(["Peer", "Problem", "Configuration"]);
    configurations.into_iter().for_each(|row| options.row(row));
    println!(
        "Two ranks against two threads, in turns. {}.\n\n{table}\n{options}",
        bench.conditions()
    );
    bench.save_json("peers", json!({ "rows": results }))?;
    ensure!(failures == 0, "{failures} of {} rows failed", rows.len());
    Ok(())
}

fn selected_rows(bench: &Bench) -> Vec<Row> {
    let mut rows = Vec::new();
    for (problem, axes, sides, peers) in ROWS {
        for size in sides.iter().map(|&side| bench.cube(side, axes)) {
            for &peer in &peers[..if bench.arguments.every_peer { 2 } else { 1 }] {
                let label = format!("{problem} {size} {}", peer.name());
                if peer.can_coarsen(size.0[0]) && bench.selects(&label) {
                    rows.push(Row { problem, size: size.clone(), peer });
                }
            }
        }
    }
    rows
}

impl Row {
    /// The fastest run of each side. Every round must reach the peer's gradient and objective.
    fn race(
        &self,
        rounds: usize,
        drivers: &Drivers,
        product: &Product,
    ) -> Result<(Outcome, Report)> {
        let (mut all_theirs, mut all_ours) = (Vec::new(), Vec::new());
        for _ in 0..rounds {
            let theirs = drivers.solve(self.peer, self.problem, &self.size)?;
            let mut solve =
                product.solve_builtin(self.problem.trim_end_matches("-tight"), &self.size);
            let tolerance = format!("{:e}", theirs.gradient_inf);
            let ours = Report::of(solve.args(["--threads", "2", "--tol", &tolerance]))?;
            ensure!(ours.converged(), "rmtr ended as {} when asked for {tolerance}", ours.status);
            let gap = difference(&theirs, &ours);
            ensure!(gap <= AGREEMENT, "the objectives differ by {gap:.1e}");
            all_theirs.push(theirs);
            all_ours.push(ours);
        }
        let theirs = all_theirs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let ours = all_ours.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
        theirs.zip(ours).context("no round was run")
    }
}

fn difference(theirs: &Outcome, ours: &Report) -> f64 {
    ours.objective
        .map_or(f64::INFINITY, |value| ((value - theirs.objective) / theirs.objective).abs())
}

fn figures(theirs: &Outcome, ours: &Report) -> [String; 7] {
    [
        format!("{:.1e}", theirs.gradient_inf),
        figure(theirs.seconds),
        figure(ours.seconds),
        figure(theirs.seconds / ours.seconds),
        figure(theirs.peak_rss_bytes as f64 / 1e6),
        figure(ours.peak_bytes() / 1e6),
        format!("{:.0e}", difference(theirs, ours)).replace("0e0", "0"),
    ]
}
