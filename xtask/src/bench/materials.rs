//! The product beside algebraic multigrid, on materials with pores, jumps and voids.

use super::Bench;
use super::amg::{Amg, STOPPING, System};
use super::peer::{Drivers, Outcome, race};
use super::workload::{Scan, Workload};
use crate::product::{Product, Report};
use crate::size::Size;
use crate::table::{Table, figure};
use anyhow::Result;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::Path;

/// The relative difference up to which two objectives agree. Each side stops by its own test, and
/// rounding in the peer's matrix is magnified by the contrast.
const AGREEMENT: f64 = 1e-6;

/// A workload, its scan if it reads one, and the fastest peer found.
const MATERIALS: [(&str, Option<Scan>, Amg); 9] = [
    ("electrode", Some(Scan::Electrode), Amg::BoomerAggressive),
    ("composite", None, Amg::BoomerAggressive),
    ("aquifer", None, Amg::BoomerAggressive),
    ("graded", None, Amg::BoomerAggressive),
    ("swirl", None, Amg::Boomer),
    ("bone", Some(Scan::Bone), Amg::GamgThreshold),
    ("lattice", None, Amg::BoomerSystems),
    ("beam", None, Amg::GamgThreshold),
    ("gasket", None, Amg::Gamg),
];

/// A workload, and the peers that get a row each on its one assembled system.
pub struct Material {
    name: &'static str,
    scan: Option<Scan>,
    peers: Vec<Amg>,
}

pub fn selected(bench: &Bench) -> Vec<Material> {
    let materials = MATERIALS.into_iter().map(|(name, scan, fastest)| {
        let mut peers = fastest.rivals().to_vec();
        peers.retain(|&peer| peer == fastest || bench.arguments.every_peer);
        peers.retain(|peer| bench.selects(&format!("materials {name} {}", peer.name())));
        Material { name, scan, peers }
    });
    materials.filter(|material| !material.peers.is_empty()).collect()
}

/// Prints the table, and returns how many of its rows failed.
pub fn compare(
    bench: &Bench,
    materials: &[Material],
    drivers: &Drivers,
    product: &Product,
) -> Result<usize> {
    let mut table = Table::new([
        "Problem",
        "Peer",
        "Nodes",
        "Peer, s",
        "rmtr, s",
        "Times faster",
        "Peer, MB",
        "rmtr, MB",
        "Share of the memory",
        "Peer's iterations",
        "Work",
        "Objectives differ by",
    ]);
    let (mut results, mut failures) = (Vec::<Value>::new(), 0);
    for material in materials {
        // A system can take a gigabyte, and the usual temporary directory may be held in memory.
        let scratch = tempfile::tempdir_in(&bench.out)?;
        let path = scratch.path().join("system.bin");
        let title = material.title(bench);
        eprintln!("{title}");
        let assembled = material.workload(bench, scratch.path()).and_then(|workload| {
            System::assemble(bench, &workload, &path).map(|system| (workload, system))
        });
        for &peer in &material.peers {
            let mut cells = vec![title.clone(), format!("`{}`", peer.name())];
            let raced = assembled.as_ref().map_err(|error| anyhow::anyhow!("{error:#}"));
            let raced = raced.and_then(|(workload, system)| {
                let mut solve = product.solve(&workload.file);
                solve.args(&workload.flags).args(["--threads", "2"]);
                let round = || Ok((peer.solve(drivers, system, &path)?, Report::of(&mut solve)?));
                Ok((system, race(bench.rounds(), AGREEMENT, round)?))
            });
            match raced {
                Ok((system, (theirs, ours))) => {
                    cells.extend(figures(&theirs, &ours));
                    results.push(json!({
                        "problem": material.name, "scan": material.real_scan(bench),
                        "peer": peer.name(), "configuration": peer.configuration(),
                        "system": system, "theirs": theirs, "ours": ours,
                    }));
                }
                Err(error) => {
                    cells.push(format!("FAILED: {error:#}").replace('\n', " "));
                    failures += 1;
                }
            }
            table.row(cells);
        }
    }

    let mut options = Table::new(["Peer", "Configuration"]);
    for peer in BTreeSet::from_iter(materials.iter().flat_map(|material| &material.peers)) {
        options.row([format!("`{}`", peer.name()), format!("`{}`", peer.configuration())]);
    }
    println!(
        "CG with `{STOPPING}` on two ranks, assembly not timed, against default options on two \
         threads, in turns. {}.\n\n{table}\n{options}",
        bench.conditions()
    );
    bench.save_json("materials", json!({ "rows": results }))?;
    Ok(failures)
}

impl Material {
    fn real_scan<'a>(&self, bench: &Bench<'a>) -> Option<&'a Path> {
        match self.scan? {
            Scan::Electrode => bench.arguments.electrode.as_deref(),
            Scan::Bone => bench.arguments.bone.as_deref(),
        }
    }

    fn title(&self, bench: &Bench) -> String {
        let is_stand_in = self.scan.is_some() && self.real_scan(bench).is_none();
        format!("`{}`{}", self.name, if is_stand_in { ", stand-in" } else { "" })
    }

    fn workload(&self, bench: &Bench, scratch: &Path) -> Result<Workload> {
        Ok(match (self.scan, self.real_scan(bench)) {
            (None, _) => Workload::on_nodes(bench, self.name, &Workload::nodes(bench, self.name)?),
            (Some(scan), Some(path)) => Workload::on_scan(bench, scan, path),
            (Some(scan), None) => {
                let path = scratch.join("scan.npy");
                let voxels = scan.voxels().shrunk(bench.arguments.shrink.get());
                scan.write_stand_in(bench, &voxels, &path)?;
                Workload::on_scan(bench, scan, &path)
            }
        })
    }
}

fn figures(theirs: &Outcome, ours: &Report) -> [String; 10] {
    let their_bytes = theirs.peak_rss_bytes as f64;
    [
        Size(ours.nodes.clone()).to_string(),
        figure(theirs.seconds),
        figure(ours.seconds),
        figure(theirs.seconds / ours.seconds),
        figure(their_bytes / 1e6),
        figure(ours.peak_bytes() / 1e6),
        format!("{:.2}", ours.peak_bytes() / their_bytes),
        theirs.iterations.to_string(),
        figure(ours.work),
        format!("{:.0e}", theirs.gap_to(ours)).replace("0e0", "0"),
    ]
}
