//! Each kernel's share of the memory bandwidth. The timing is done in `benches`, which links the
//! libraries.

use super::Bench;
use crate::process::Run;
use crate::size::Size;
use crate::table::{Table, figure};
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::process::Command;

#[derive(Deserialize, Serialize)]
struct Timing {
    problem: String,
    kernel: String,
    bytes_per_node: f64,
    seconds: f64,
}

impl Timing {
    fn bandwidth(&self, size: &Size) -> f64 {
        self.bytes_per_node * size.count() / self.seconds
    }
}

pub fn run(bench: &Bench) -> Result<()> {
    let built = bench.workspace.build("build --release --package rmtr-benches")?;
    let binary = built.file("bin", "bandwidth")?;
    // Half a gigabyte a vector, to be well outside any cache.
    let default = [Size::cube(8193, 2), Size::cube(401, 3)];
    let sizes =
        if bench.arguments.sizes.is_empty() { &default[..] } else { &bench.arguments.sizes };

    println!("{}.\n", bench.conditions());
    let mut results = Vec::new();
    for size in sizes {
        for threads in bench.threads() {
            let mut command = Command::new(&binary);
            command.args([size.argument(), bench.rounds().to_string()]);
            let output = command.env("RAYON_NUM_THREADS", threads.to_string()).read()?;
            let timings: Vec<Timing> = serde_json::from_str(&output)?;
            let (triad, kernels) = timings.split_first().context("no triad was timed")?;
            let peak = triad.bandwidth(size);

            let mut table =
                Table::new(["Energy", "Kernel", "ns a node", "Bytes a node", "GB/s", "Share"]);
            for timing in kernels {
                table.row([
                    format!("`{}`", timing.problem),
                    timing.kernel.clone(),
                    figure(1e9 * timing.seconds / size.count()),
                    figure(timing.bytes_per_node),
                    figure(timing.bandwidth(size) / 1e9),
                    format!("{:.0}%", 100.0 * timing.bandwidth(size) / peak),
                ]);
            }
            println!(
                "{size} nodes, threads: {threads}, triad: {} GB/s.\n\n{table}",
                figure(peak / 1e9)
            );
            results.push(json!({ "nodes": size.0, "threads": threads, "timings": timings }));
        }
    }
    bench.save_json("kernels", json!({ "runs": results }))
}
