//! The commands and their options.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use clap_complete::Shell;
use rmtr::Options;
use rmtr_files::internal::input::{ChannelKey, ValuesKey};
use rmtr_files::{Axes, Dtype, Reading};

use crate::counts::{Counts, counts};
use crate::measure_arguments::{self, Measure};

const EXAMPLES: &str = "\
Examples:
  rmtr measure tortuosity scan.tif --label 0
  rmtr solve surf --size 1023x1023 -o surf.png
  rmtr new bratu > bratu.toml
  rmtr solve bratu.toml --set strength=5 --plot bratu.svg";

const EXIT_CODES: &str = "\
Exit codes:
  0    converged
  1    stalled, unbounded or out of budget; the best point is written
  2    bad input, or an output that cannot be written
  130  interrupted; the best point is written";

/// Minimises an energy on a structured 1D, 2D or 3D grid
#[derive(Parser)]
#[command(name = "rmtr", bin_name = "rmtr", version, after_help = EXAMPLES, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Minimise a built-in problem or a .toml problem file
    #[command(after_help = EXIT_CODES, allow_negative_numbers = true)]
    Solve(Solve),
    /// Measure the tortuosity, conductivity, stiffness or permeability of scans
    #[command(subcommand, after_help = measure_arguments::EXAMPLES)]
    Measure(Measure),
    /// Validate a problem without solving it: unknowns, levels, memory and derivatives
    #[command(allow_negative_numbers = true)]
    Check(Check),
    /// Name the built-in problems and the bundled examples
    List,
    /// Print a bundled, commented problem file to start from
    New {
        /// One of the examples that `rmtr list` names
        example: String,
    },
    /// Print the completion script for a shell
    Completions { shell: Shell },
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub problem: ProblemChoice,
    #[command(flatten)]
    pub budget: Budget,
    #[command(flatten)]
    pub algorithm: Algorithm,
    #[command(flatten)]
    pub files: Files,
    /// Solve for the red, green and blue of the pictures in turn, and write all three
    #[arg(long, alias = "color", help_heading = "Reading files")]
    #[arg(conflicts_with_all = ["channel", "checkpoint", "map", "plot", "start", "trace"])]
    pub colour: bool,

    /// Print the report as one JSON object, and nothing else, on standard output
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub problem: ProblemChoice,
    #[command(flatten)]
    pub algorithm: Algorithm,
    /// Print the findings as one JSON object, and nothing else, on standard output
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Problem")]
pub struct ProblemChoice {
    /// A .toml problem file, or a name that `rmtr list` shows
    #[arg(value_name = "PROBLEM", value_hint = ValueHint::FilePath, help_heading = None)]
    pub name: PathBuf,
    /// Built-in problems: interior nodes on each axis, as in 1023x1023
    #[arg(long, value_name = "NxN", value_parser = counts)]
    pub size: Option<Counts>,
    /// Problem files: nodes on each axis, boundary included, as in 257x129
    #[arg(long, value_name = "NxN", value_parser = counts)]
    pub nodes: Option<Counts>,
    /// Problem files: override a parameter. Repeatable
    #[arg(long, value_name = "NAME=NUMBER", value_parser = named_number)]
    pub set: Vec<(String, f64)>,
    /// An input array, with one value for every node, boundary included. Repeatable
    #[arg(long, value_name = "NAME=FILE", value_parser = named_file)]
    pub data: Vec<(String, PathBuf)>,
    /// Start from this array, of any resolution
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    #[command(flatten)]
    pub data_files: DataFiles,
}

/// These hold for every file whose entry in `[data]` does not say otherwise.
#[derive(Args, Clone)]
#[command(next_help_heading = "Reading files")]
pub struct DataFiles {
    /// `raw` keeps integer samples, as labels and heights need; `unit` scales them to 0 to 1;
    /// `calibrated` applies the file's own scale and mask [default: unit for pictures, else raw]
    #[arg(long, value_name = "raw|unit|calibrated")]
    values: Option<ValuesKey>,
    /// `array` takes the stored axes as x, y, z; `picture` as page, row, column, with y up.
    /// Outputs are stored alike [default: picture for pictures, else array]
    #[arg(long, value_name = "array|picture")]
    pub axes: Option<Axes>,
    /// The channel of pictures that have several: red, green, blue, alpha, or a number from 0.
    /// `all` stacks them along z
    #[arg(long, value_name = "CHANNEL")]
    pub channel: Option<ChannelKey>,
    /// The array of files that hold several, such as a dataset of HDF5
    #[arg(long = "name", value_name = "NAME")]
    array_name: Option<String>,
    /// The shape of raw files, with the axis that runs fastest last
    #[arg(long, value_name = "NxNxN", value_parser = counts)]
    shape: Option<Counts>,
    /// The type of raw files' samples, such as uint8, float32 or '>i2'
    #[arg(long, value_name = "TYPE")]
    dtype: Option<Dtype>,
    /// The bytes that come before the samples of raw files
    #[arg(long, value_name = "BYTES")]
    header: Option<u64>,
}

impl DataFiles {
    pub fn reading(&self) -> Reading {
        let mut how = Reading::of_keys(self.values, self.channel);
        (how.axes, how.header, how.name) = (self.axes, self.header, self.array_name.clone());
        (how.shape, how.dtype) = (self.shape.clone().map(|counts| counts.0), self.dtype);
        how
    }
}

#[derive(Args)]
#[command(next_help_heading = "Stopping")]
pub struct Budget {
    /// Stop when the max norm of the projected gradient is at most this [default: the problem's
    /// own, or else automatic]
    #[arg(long, value_name = "NUMBER")]
    pub tol: Option<f64>,
    /// The most iterations on the finest grid [default: 10000]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
    /// Return the best point after this time
    #[arg(long, value_name = "S")]
    pub max_seconds: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "Method")]
pub struct Algorithm {
    /// The algorithm [default: auto, or fm if one of its variants is given]
    #[arg(long)]
    method: Option<Method>,
    /// Variant of fm: the form of the recursion [default: w]
    #[arg(long)]
    form: Option<Form>,
    /// Variant of fm: sweeps in each smoothing step [default: 1]
    #[arg(long, value_name = "N")]
    sweeps: Option<usize>,
    /// Variant of fm: the model on the lower levels [default: galerkin]
    #[arg(long, value_name = "MODEL")]
    coarse_model: Option<CoarseModel>,
    /// Variant of fm: the step between two recursions, by coordinate minimisation or by truncated
    /// conjugate gradients [default: scm]
    #[arg(long, value_name = "STEP")]
    taylor_step: Option<TaylorStep>,
    /// For fm and mr: the most levels, the finest included [default: all that the grid allows]
    #[arg(long, value_name = "N")]
    levels: Option<usize>,
    /// For fm, mr and af: one of recursion_share, successful, very_successful, least_shrink,
    /// mild_shrink, first_radius, radius_margin and hessian_reuse. Repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = named_number)]
    constant: Vec<(String, f64)>,
    /// Variant of fm: neither backtrack along failed steps nor double good ones
    #[arg(long)]
    no_linesearch: bool,
    /// How the multilevel start reaches the next grid [default: cubic; linear for mr]
    #[arg(long, value_name = "KIND")]
    start_interpolation: Option<Interpolation>,
    /// The number of threads in each process [default: all the cores that it was given]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Files {
    /// Write the answer as .npy, .csv, .vti, .tif or .png. Repeatable
    #[arg(short, long, value_name = "FILE")]
    pub output: Vec<PathBuf>,
    /// Write an entry of the problem's `[maps]`, in any of those formats. Repeatable
    #[arg(long, value_name = "NAME=FILE", value_parser = named_file)]
    pub map: Vec<(String, PathBuf)>,

    /// Draw the answer with axes and a colour bar, beside its convergence
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Write every iteration on every level as CSV
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Save progress there now and then, and resume from it if it exists
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// Seconds between checkpoints [default: 20 times what a save takes, and at least 1]
    #[arg(long, value_name = "S", requires = "checkpoint", value_parser = seconds)]
    pub checkpoint_every: Option<f64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    Auto,
    Fm,
    Mr,
    Af,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    W,
    V,
    Free,
}

#[derive(Clone, Copy, ValueEnum)]
enum CoarseModel {
    Galerkin,
    Linear,
    Quadratic,
}

#[derive(Clone, Copy, ValueEnum)]
enum TaylorStep {
    Scm,
    Tcg,
}

#[derive(Clone, Copy, ValueEnum)]
enum Interpolation {
    Cubic,
    Linear,
}

fn given<T>(options: Options, value: Option<T>, set: fn(Options, T) -> Options) -> Options {
    value.into_iter().fold(options, set)
}

impl Budget {
    pub fn limit(&self, options: Options) -> Options {
        let options = given(options, self.tol, Options::tolerance);
        let options = given(options, self.max_iterations, Options::max_iterations);
        given(options, self.max_seconds, Options::max_seconds)
    }
}

impl Algorithm {
    pub fn choose(&self, options: Options) -> Result<Options, rmtr::Error> {
        let is_variant = self.form.is_some()
            || self.sweeps.is_some()
            || self.coarse_model.is_some()
            || self.taylor_step.is_some()
            || self.levels.is_some()
            || !self.constant.is_empty()
            || self.no_linesearch;
        let method = match self.method {
            None if is_variant => rmtr::Method::Fm,
            None | Some(Method::Auto) => rmtr::Method::Auto,
            Some(Method::Fm) => rmtr::Method::Fm,
            Some(Method::Mr) => rmtr::Method::Mr,
            Some(Method::Af) => rmtr::Method::Af,
        };
        let form = self.form.map(|form| match form {
            Form::W => rmtr::Form::W,
            Form::V => rmtr::Form::V,
            Form::Free => rmtr::Form::Free,
        });
        let coarse_model = self.coarse_model.map(|model| match model {
            CoarseModel::Galerkin => rmtr::CoarseModel::Galerkin,
            CoarseModel::Linear => rmtr::CoarseModel::Linear,
            CoarseModel::Quadratic => rmtr::CoarseModel::Quadratic,
        });
        let interpolation = self.start_interpolation.map(|kind| match kind {
            Interpolation::Cubic => rmtr::Interpolation::Cubic,
            Interpolation::Linear => rmtr::Interpolation::Linear,
        });
        let taylor_step = self.taylor_step.map(|step| match step {
            TaylorStep::Scm => rmtr::TaylorStep::Scm,
            TaylorStep::Tcg => rmtr::TaylorStep::Tcg,
        });
        let mut constants = rmtr::Constants::default();
        self.constant.iter().try_for_each(|(name, value)| constants.set(name, *value))?;
        let options = options.method(method).line_search(!self.no_linesearch).constants(constants);
        let options = given(options, taylor_step, Options::taylor_step);
        let options = given(options, self.levels, Options::levels);
        let options = given(options, form, Options::form);
        let options = given(options, self.sweeps, Options::sweeps);
        let options = given(options, coarse_model, Options::coarse_model);
        Ok(given(options, interpolation, Options::start_interpolation))
    }
}

fn named_number(text: &str) -> Result<(String, f64), &'static str> {
    let (name, number) = text.split_once('=').ok_or("write NAME=NUMBER, as in strength=0.5")?;
    let number = number.trim().parse().ok().filter(|number: &f64| !number.is_nan());
    Ok((name.trim().to_owned(), number.ok_or("give a number after `=`, such as 0.5 or 1e-3")?))
}

fn named_file(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts = text.split_once('=').filter(|(name, file)| !name.is_empty() && !file.is_empty());
    let (name, file) = parts.ok_or("write NAME=FILE, as in image=photo.png")?;
    Ok((name.trim().to_owned(), file.into()))
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&seconds| seconds >= 0.0).ok_or("give zero or more seconds")
}
