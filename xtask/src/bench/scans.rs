//! `rmtr measure` beside the tools that people with a scan use, where those are installed.

use super::workload::Scan;
use super::{Bench, cores};
use crate::process::Run;
use crate::size::Size;
use crate::table::{Table, figure};
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::path::{Path, PathBuf};
use std::process::Command;

struct Case {
    name: &'static str,
    scan: Scan,
    /// The side of the synthetic scan, if it is not that of the real one.
    side: Option<usize>,
    words: &'static str,
    peers: &'static [&'static str],
}

const CASES: [Case; 4] = [
    Case {
        name: "tortuosity",
        scan: Scan::Electrode,
        side: None,
        words: "tortuosity --label 0 --axis 0",
        peers: &["TauFactor", "PoreSpy"],
    },
    Case {
        name: "permeability",
        scan: Scan::Electrode,
        side: None,
        words: "permeability --label 0 --axis 0",
        peers: &[],
    },
    Case {
        name: "stiffness",
        scan: Scan::Bone,
        side: None,
        words: "stiffness --phase 0=void --phase 1=10000,0.3 --axis 2",
        peers: &[],
    },
    Case {
        name: "periodic stiffness",
        scan: Scan::Bone,
        side: Some(100),
        words: "stiffness --phase 0=210,0.3 --phase 1=39.7,0.2225 --boundary periodic --axis 1",
        peers: &["FANS"],
    },
];

/// The part of the report of `rmtr measure` that the peers' driver prints too.
#[derive(Deserialize, Serialize)]
struct Timing {
    status: String,
    value: [f64; 1],
    seconds: f64,
    peak_memory_bytes: Option<f64>,
}

pub fn run(bench: &Bench) -> Result<()> {
    let (product, scratch) = (bench.product()?, tempfile::tempdir_in(&bench.out)?);
    let mut table = Table::new(["Case", "Program", "Value", "Status", "Seconds", "MB"]);
    let mut results = Vec::new();
    for case in CASES.iter().filter(|case| bench.selects(case.name)) {
        let (path, label) = case.voxels(bench, &scratch.path().join("scan.npy"))?;
        eprintln!("{label}");
        let mut ours = product.command();
        ours.arg("measure").args(case.words.split(' ')).arg(&path).arg("--json");
        let mut programs = vec![("rmtr", ours)];
        for &peer in case.peers {
            let driver = || {
                let mut driver = Command::new("python3");
                driver.arg(bench.workspace.root.join("benches/peers/scans.py")).arg(peer);
                driver
            };
            if driver().works() {
                let mut driver = driver();
                driver.arg(&path).arg(cores().to_string());
                programs.push((peer, driver));
            } else {
                table.row([label.clone(), peer.into(), String::new(), "not installed".into()]);
            }
        }
        let timings = best_of(bench.rounds(), &mut programs)?;
        for ((program, _), best) in programs.into_iter().zip(timings) {
            let megabytes =
                best.peak_memory_bytes.map_or(String::new(), |bytes| figure(bytes / 1e6));
            let (value, seconds) = (format!("{:.6}", best.value[0]), figure(best.seconds));
            table.row([
                label.clone(),
                program.into(),
                value,
                best.status.clone(),
                seconds,
                megabytes,
            ]);
            results.push(json!({ "case": label, "program": program, "best": best }));
        }
    }
    ensure!(!results.is_empty(), "no row matches; rows read like `tortuosity`");
    println!("{}. Each program stops at its own default tolerance.\n\n{table}", bench.conditions());
    bench.save_json("scans", json!({ "rows": results }))
}

impl Case {
    /// The real scan if one is given, or else a synthetic one at `spare`; and the row's title.
    fn voxels(&self, bench: &Bench, spare: &Path) -> Result<(PathBuf, String)> {
        let given = match self.scan {
            Scan::Electrode => &bench.arguments.electrode,
            Scan::Bone => &bench.arguments.bone,
        };
        if let Some(path) = given.as_ref().filter(|_| self.side.is_none()) {
            return Ok((path.clone(), format!("{}, {}", self.name, path.display())));
        }
        let size = self.side.map_or(self.scan.voxels(), |side| Size::cube(side, 3));
        let size = size.shrunk(bench.arguments.shrink.get());
        self.scan.write_stand_in(bench, &size, spare)?;
        Ok((spare.to_owned(), format!("{}, synthetic {size}", self.name)))
    }
}

/// The fastest run of each program. They take turns, so that a busy moment hits all alike.
fn best_of(rounds: usize, programs: &mut [(&str, Command)]) -> Result<Vec<Timing>> {
    let mut best = Vec::<Timing>::new();
    for place in (0..programs.len()).cycle().take(rounds * programs.len()) {
        let (name, command) = &mut programs[place];
        let printed = command.read()?;
        let report = serde_json::from_str(printed.lines().last().unwrap_or_default());
        let timing: Timing = report.with_context(|| format!("no report from {name}"))?;
        match best.get_mut(place) {
            Some(best) if timing.seconds < best.seconds => *best = timing,
            Some(_) => {}
            None => best.push(timing),
        }
    }
    Ok(best)
}
