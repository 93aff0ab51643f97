//! The product beside hypre and PETSc: the same problem, accuracy and two cores.

use super::peer::{Drivers, Outcome, Peer, race};
use super::{Bench, materials};
use crate::product::{Product, Report};
use crate::size::Size;
use crate::table::{Table, figure};
use anyhow::{Result, ensure};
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
    let (rows, materials) = (selected_rows(bench), materials::selected(bench));
    ensure!(
        !rows.is_empty() || !materials.is_empty(),
        "no row matches; rows read like `poisson 2047^2 hypre` or `materials gasket gamg`"
    );
    let (drivers, product) = (Drivers::build(bench.workspace)?, bench.product()?);
    let mut failures = 0;
    if !rows.is_empty() {
        failures += compare(bench, &rows, &drivers, &product)?;
    }
    if !materials.is_empty() {
        failures += materials::compare(bench, &materials, &drivers, &product)?;
    }
    ensure!(failures == 0, "{failures} of the rows failed");
    Ok(())
}

/// Prints the table of the built-in problems, and returns how many of its rows failed.
fn compare(bench: &Bench, rows: &[Row], drivers: &Drivers, product: &Product) -> Result<usize> {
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
    for row in rows {
        let Row { problem, size, peer } = row;
        let mut cells = vec![format!("`{problem}`"), size.to_string(), peer.name().into()];
        eprintln!("{}", cells.join(" "));
        let configuration = peer.configuration(problem, size.0[0]);
        match race(bench.rounds(), AGREEMENT, || row.round(drivers, product)) {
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
    Ok(failures)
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
    /// rmtr is asked for the gradient that the peer reached.
    fn round(&self, drivers: &Drivers, product: &Product) -> Result<(Outcome, Report)> {
        let theirs = drivers.solve(self.peer, self.problem, &self.size)?;
        let mut solve = product.solve_builtin(self.problem.trim_end_matches("-tight"), &self.size);
        let tolerance = format!("{:e}", theirs.gradient_inf);
        Ok((theirs, Report::of(solve.args(["--threads", "2", "--tol", &tolerance]))?))
    }
}

fn figures(theirs: &Outcome, ours: &Report) -> [String; 7] {
    [
        format!("{:.1e}", theirs.gradient_inf),
        figure(theirs.seconds),
        figure(ours.seconds),
        figure(theirs.seconds / ours.seconds),
        figure(theirs.peak_rss_bytes as f64 / 1e6),
        figure(ours.peak_bytes() / 1e6),
        format!("{:.0e}", theirs.gap_to(ours)).replace("0e0", "0"),
    ]
}
