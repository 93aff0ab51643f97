//! The options of `rmtr measure`.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueHint};
use rmtr_files::{Channel, Dtype, Reading, Unit};
use rmtr_scans::{Boundary, Property, Settings, Slice, Solid};

use crate::counts::{Counts, counts};

pub const EXAMPLES: &str = "\
Examples:
  rmtr measure tortuosity cathode-*.tif --label 0
  rmtr measure conductivity cathode.tif --phase 0=0 --phase 85=1 --boundary periodic --json
  rmtr measure stiffness bone.nii.gz --phase 0=void --phase 1=10000,0.3 --axis 2 -o fields.vti
  rmtr measure permeability rock.raw --shape 400x400x400 --dtype u1 --label 0 --voxel-size 2.25 --unit um";

#[derive(Subcommand)]
pub enum Measure {
    /// How much the pores hinder diffusion, beyond what their share of the volume explains
    #[command(allow_negative_numbers = true)]
    Tortuosity(Pores),
    /// The mean flux over the mean gradient
    #[command(allow_negative_numbers = true)]
    Conductivity {
        /// A label and its conductivity. Repeatable [default: the scan holds conductivities]
        #[arg(long, value_name = "LABEL=NUMBER", value_parser = conductor)]
        #[arg(allow_hyphen_values = true)]
        phase: Vec<(f64, f64)>,
        #[command(flatten)]
        common: Common,
    },
    /// The mean stress over the mean strain
    #[command(allow_negative_numbers = true)]
    Stiffness {
        /// A label with its Young's modulus and Poisson's ratio, or with `void`. Repeatable
        /// [default: the scan holds Young's moduli]
        #[arg(long, value_name = "LABEL=E,NU", value_parser = solid, allow_hyphen_values = true)]
        phase: Vec<(f64, Option<Solid>)>,
        /// Poisson's ratio, for whatever has none of its own
        #[arg(long, value_name = "NU")]
        poisson: Option<f64>,
        #[command(flatten)]
        common: Common,
    },
    /// The mean velocity of Stokes flow over the mean gradient of the pressure
    #[command(allow_negative_numbers = true)]
    Permeability(Pores),
}

#[derive(Args)]
pub struct Pores {
    /// The labels of the pores, with commas. A boolean scan needs none
    #[arg(long, value_name = "LABEL", value_delimiter = ',')]
    label: Vec<f64>,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
pub struct Common {
    /// Files of two or three axes, or folders of slices
    #[arg(value_name = "SCAN", required = true, value_hint = ValueHint::AnyPath)]
    pub scans: Vec<PathBuf>,
    /// The axes to measure along, with commas, as the format's usual reader numbers them
    /// [default: all]
    #[arg(long, value_name = "N", value_delimiter = ',')]
    axis: Vec<usize>,
    /// faces, periodic-sides, periodic, or for stiffness frictionless
    #[arg(long, value_name = "KIND", default_value = "faces")]
    boundary: Boundary,
    /// One length, or one for each axis with commas [default: the file's, or else 1]
    #[arg(long, value_name = "LENGTH", value_delimiter = ',')]
    voxel_size: Vec<f64>,
    /// The unit of the voxel size [default: the file's, if the size is the file's]
    #[arg(long, value_name = "m|mm|um|nm", value_parser = rmtr_scans::internal::unit_named)]
    unit: Option<Unit>,
    /// What is not the sample: a label, or a file that is not zero there
    #[arg(long, value_name = "LABEL|FILE")]
    pub outside: Option<PathBuf>,
    /// Keep only this part: a slice for each axis, as in 0:200,50:250,:
    #[arg(long, value_name = "SLICES", value_delimiter = ',', value_parser = slice)]
    #[arg(allow_hyphen_values = true)]
    crop: Vec<Slice>,
    /// The relative error allowed in the property [default: 1e-6]
    #[arg(long, value_name = "NUMBER")]
    tol: Option<f64>,
    /// Give up on a scan after this time
    #[arg(long, value_name = "S")]
    max_seconds: Option<f64>,
    /// The number of threads in each process [default: all the cores that it was given]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Write the fields as .vti, .npy, .tif, .png or .csv. Repeatable
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub output: Vec<PathBuf>,
    /// Print one line of JSON for each scan, and nothing else, on standard output
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    #[command(flatten)]
    files: ScanFiles,
}

#[derive(Args)]
#[command(next_help_heading = "Reading files")]
struct ScanFiles {
    /// The shape of raw files, with the axis that runs fastest last
    #[arg(long, value_name = "NxNxN", value_parser = counts)]
    shape: Option<Counts>,
    /// The type of raw files' samples, such as uint8, float32 or '>i2'
    #[arg(long, value_name = "TYPE")]
    dtype: Option<Dtype>,
    /// The bytes that come before raw files' samples
    #[arg(long, value_name = "BYTES")]
    header: Option<u64>,
    /// Which array of files that hold several
    #[arg(long)]
    name: Option<String>,
    /// The channel of pictures that have several: red, green, blue, alpha, or a number from 0
    #[arg(long)]
    channel: Option<Channel>,
    /// Apply the scale, the offset and the mask that files state
    #[arg(long)]
    calibrated: bool,
}

impl Measure {
    pub fn parts(&self) -> (Property, &Common) {
        match self {
            Self::Tortuosity(Pores { label, common }) => {
                (Property::Tortuosity { pores: label.clone() }, common)
            }
            Self::Conductivity { phase, common } => {
                (Property::Conductivity { phases: phase.clone() }, common)
            }
            Self::Stiffness { phase, poisson, common } => {
                (Property::Stiffness { phases: phase.clone(), poisson: *poisson }, common)
            }
            Self::Permeability(Pores { label, common }) => {
                (Property::Permeability { pores: label.clone() }, common)
            }
        }
    }
}

impl Common {
    /// Those that need no file and no other rank.
    pub fn settings(&self) -> Settings {
        fn given<T: Clone>(list: &[T]) -> Option<Vec<T>> {
            (!list.is_empty()).then(|| list.to_vec())
        }
        let mut settings = Settings::default();
        (settings.axes, settings.boundary) = (given(&self.axis), self.boundary);
        (settings.voxel_size, settings.unit) = (given(&self.voxel_size), self.unit);
        (settings.crop, settings.fields) = (given(&self.crop), !self.output.is_empty());
        settings.tolerance = self.tol.unwrap_or(settings.tolerance);
        settings.max_seconds = self.max_seconds;
        settings
    }

    pub fn reading(&self) -> Reading {
        let (files, mut how) = (&self.files, Reading::default());
        (how.shape, how.dtype) = (files.shape.clone().map(|counts| counts.0), files.dtype);
        (how.header, how.name) = (files.header, files.name.clone());
        (how.channel, how.is_calibrated) = (files.channel, files.calibrated);
        how
    }
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok()
}

fn conductor(text: &str) -> Result<(f64, f64), &'static str> {
    let parse = |(label, k)| Some((number(label)?, if k == "void" { 0.0 } else { number(k)? }));
    text.split_once('=').and_then(parse).ok_or("write LABEL=NUMBER, as in 85=1.5")
}

fn solid(text: &str) -> Result<(f64, Option<Solid>), &'static str> {
    let parse = |(label, matter): (&str, &str)| {
        let solid = match matter.split_once(',') {
            None if matter == "void" => None,
            None => Some(Solid { young: number(matter)?, poisson: None }),
            Some((young, nu)) => Some(Solid { young: number(young)?, poisson: Some(number(nu)?) }),
        };
        Some((number(label)?, solid))
    };
    text.split_once('=').and_then(parse).ok_or("write LABEL=E,NU as in 1=10000,0.3, or LABEL=void")
}

fn slice(text: &str) -> Result<Slice, &'static str> {
    let end = |text: &str| match text.trim() {
        "" => Some(None),
        index => index.parse().ok().map(Some),
    };
    let parse = |(start, stop)| Some(Slice { start: end(start)?, stop: end(stop)? });
    text.split_once(':').and_then(parse).ok_or("write START:STOP for each axis, as in 0:200,:")
}
