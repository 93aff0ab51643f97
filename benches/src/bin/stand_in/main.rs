//! Writes a random volume that resembles a scan: the same bytes on every run. The grain is fixed in
//! voxels, so a larger volume holds more of the same material.

mod materials;
mod noise;

use clap::{Parser, ValueEnum};
use rmtr_benches::exit_with;
use std::error::Error;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Voxels along x, y and z. A volume is stored in C order.
type Shape = [usize; 3];

#[derive(Clone, Copy, ValueEnum)]
enum Material {
    /// 0 is pore, 1 is particle and 2 is binder
    Electrode,
    /// 0 is marrow and 1 is bone
    Bone,
}

#[derive(Parser)]
struct Arguments {
    material: Material,
    /// Such as 64x64x96
    #[arg(long, required = true, value_delimiter = 'x')]
    voxels: Vec<usize>,
    /// A .npy file
    #[arg(long)]
    output: PathBuf,
}

fn main() -> ExitCode {
    exit_with(run(&Arguments::parse()))
}

fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let shape = Shape::try_from(&arguments.voxels[..]).ok().filter(|shape| !shape.contains(&0));
    let shape = shape.ok_or("--voxels takes three positive counts")?;
    let labels = match arguments.material {
        Material::Electrode => materials::electrode(shape),
        Material::Bone => materials::bone(shape),
    };
    Ok(write_npy(&arguments.output, shape, &labels)?)
}

/// A byte a voxel, as scans come. The library writes only float64, which would weigh on the memory
/// of the solve that reads it.
fn write_npy(path: &Path, [x, y, z]: Shape, labels: &[u8]) -> io::Result<()> {
    // With the ten bytes before it, the header ends at a multiple of 64.
    const HEADER_BYTES: u16 = 118;
    let header = format!("{{'descr': '|u1', 'fortran_order': False, 'shape': ({x}, {y}, {z}), }}");
    let mut file = File::create(path)?;
    file.write_all(b"\x93NUMPY\x01\x00")?;
    file.write_all(&HEADER_BYTES.to_le_bytes())?;
    writeln!(file, "{header:0$}", usize::from(HEADER_BYTES) - 1)?;
    file.write_all(labels)
}
