//! Reads a scan, and prints its shape, its voxel size and the share of each label.
//!
//! `cargo run -p rmtr-files --example read_scan -- scan.tif`. Without a path it makes a small one.

use std::collections::BTreeMap;
use std::error::Error;

use rmtr_files::{Reading, ScanFile, Voxels};

const SMALL: &str = "NRRD0004\ntype: uint8\ndimension: 2\nsizes: 3 2\nspacings: 0.5 2\n\
                     encoding: ascii\n\n0 1 0\n1 1 2\n";

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let small = folder.path().join("small.nrrd");
    std::fs::write(&small, SMALL)?;
    let path = std::env::args_os().nth(1).map_or(small, Into::into);

    let scan = ScanFile::open(path, &Reading::default())?;
    println!("shape {:?}", scan.shape());
    if let Some(size) = scan.voxel_size() {
        println!("voxels of {size}");
    }
    let (voxels, notes) = scan.read()?;
    notes.iter().for_each(|note| eprintln!("note: {note}"));
    let Voxels::U8(labels) = voxels else { return Err("its labels are not bytes".into()) };
    let mut counts = BTreeMap::new();
    labels.for_each(|&label| *counts.entry(label).or_insert(0) += 1);
    for (label, count) in counts {
        println!("label {label}: {:.1}%", 100.0 * f64::from(count) / labels.len() as f64);
    }
    Ok(())
}
