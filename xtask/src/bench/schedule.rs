//! How many threads a solve can keep busy, on however few cores it is measured.

use super::Bench;
use super::workload::Workload;
use crate::process::Run;
use crate::product::Report;
use crate::table::{Table, figure};
use anyhow::{Result, ensure};
use serde_json::{Value, json};
use std::ffi::OsString;
use std::fs;
use std::process::Command;

const THREADS: usize = 32;
/// A problem, whether it is a workload, its side and its axes.
const CASES: [(&str, bool, usize, usize); 4] = [
    ("poisson", false, 127, 3),
    ("poisson", false, 255, 3),
    ("surf", false, 2047, 2),
    ("composite", true, 128, 3),
];

pub fn run(bench: &Bench) -> Result<()> {
    let (product, recorder, scratch) =
        (bench.product()?, bench.tool("schedule")?, tempfile::tempdir_in(&bench.out)?);
    let mut table = Table::new([
        "Case",
        "Work over its longest path",
        "The same in processor time",
        "Memory over one thread's",
        "Same bits as one thread",
    ]);
    let mut results = Vec::new();
    for (name, is_workload, side, axes) in CASES {
        let size = bench.cube(side, axes);
        let label = format!("`{name}` {size}");
        if !bench.selects(&label) {
            continue;
        }
        eprintln!("{label}");
        let (problem, flag) = match is_workload {
            true => (Workload::on_nodes(bench, name, &size).file.into(), "--nodes"),
            false => (OsString::from(name), "--size"),
        };
        let solve = |threads: usize| -> Result<_> {
            let (mut solve, answer) = (product.solve(&problem), scratch.path().join("u.npy"));
            solve
                .args([flag, &size.argument(), "--threads", &threads.to_string(), "-o"])
                .arg(&answer);
            Ok((Report::of(&mut solve)?.peak_bytes(), fs::read(answer)?))
        };
        let ((one, expected), (many, found)) = (solve(1)?, solve(THREADS)?);
        let mut record = Command::new(&recorder);
        record.arg(&problem).args(["--size", &size.argument(), "--threads", &THREADS.to_string()]);
        let ratios: Value = serde_json::from_str(&record.read()?)?;
        let ratio = |clock: &str| figure(ratios[clock].as_f64().unwrap_or(f64::NAN));
        let same = if found == expected { "yes" } else { "NO" };
        table.row([
            label.clone(),
            ratio("counted"),
            ratio("timed"),
            figure(many / one),
            same.into(),
        ]);
        results.push(json!({
            "case": label,
            "ratios": ratios,
            "peak_bytes": [one, many],
            "same_bits": found == expected,
        }));
    }
    ensure!(!results.is_empty(), "no row matches; rows read like `surf 2047^2`");
    println!(
        "{THREADS} threads. Work counts the entries of rows that are applied, and the nodes of \
         other passes.\n\n{table}"
    );
    bench.save_json("schedule", json!({ "rows": results }))
}
