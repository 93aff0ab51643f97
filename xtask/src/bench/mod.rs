//! Measurements of the release build. Tables go to standard output, progress to standard error.

mod against;
mod amg;
mod kernels;
mod materials;
mod peer;
mod peers;
mod picture;
mod plot;
mod ranks;
mod scaling;
mod scans;
mod schedule;
mod targets;
mod workload;

use crate::product::Product;
use crate::size::Size;
use crate::workspace::Workspace;
use anyhow::Result;
use clap::ArgGroup;
use std::cell::OnceCell;
use std::io::ErrorKind;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::{fs, thread};

/// The studies that choose their own problems, sizes and options.
const FIXED: [&str; 5] = ["peers", "targets", "ranks", "schedule", "scans"];
const NOT_SCALING: [&str; 6] = ["peers", "targets", "ranks", "schedule", "scans", "kernels"];

#[derive(clap::Args)]
#[command(group(ArgGroup::new("study").args(NOT_SCALING)))]
#[command(group(ArgGroup::new("fixed").args(FIXED)))]
pub struct Arguments {
    /// A built-in problem or a .toml problem file
    #[arg(default_value = "poisson", conflicts_with = "study")]
    problem: String,
    /// With --against: more of them
    #[arg(requires = "against")]
    more_problems: Vec<String>,
    /// Such as 255x255,63x63x63: as --size of a built-in problem, or --nodes of a file
    #[arg(long, value_delimiter = ',', conflicts_with = "fixed")]
    sizes: Vec<Size>,
    /// The axes of the default sizes [default: as many as the problem has]
    #[arg(long, conflicts_with_all = ["study", "sizes"])]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=3))]
    axes: Option<u8>,
    /// Where the default sizes end
    #[arg(long, value_name = "N", default_value = "1e8", conflicts_with_all = ["study", "sizes"])]
    max_unknowns: f64,
    /// Such as 1,2,8 [default: 1, 2, 4 and so on, up to all cores; with several curves, all cores]
    #[arg(long, value_delimiter = ',', conflicts_with = "fixed")]
    threads: Vec<NonZeroUsize>,
    /// A curve for each, such as auto,fm,mr
    #[arg(long, value_delimiter = ',', conflicts_with_all = ["study", "against"], value_parser = ["auto", "fm", "mr", "af"])]
    methods: Vec<String>,
    /// A curve for these flags of `rmtr solve`, such as "--form v --sweeps 2". Repeatable
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true, conflicts_with_all = ["study", "against"])]
    variant: Vec<String>,
    /// Each figure is the best of this many runs
    #[arg(long, value_name = "N", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,

    /// Time, work and memory beside those of a commit, branch or tag, which is built once
    #[arg(long, value_name = "COMMIT", conflicts_with_all = ["study", "axes", "max_unknowns"])]
    against: Option<String>,
    /// Each kernel's share of the memory bandwidth
    #[arg(long)]
    kernels: bool,
    /// Time and memory beside hypre and PETSc, on built-in problems and on materials
    #[arg(long)]
    peers: bool,
    /// With --peers: the slower peers and configurations too
    #[arg(long, requires = "peers")]
    every_peer: bool,
    /// With --peers, --ranks or --scans: a scan whose label 0 is pore, instead of the synthetic
    /// one. It is never shrunk
    #[arg(long, value_name = "FILE", requires = "fixed")]
    electrode: Option<PathBuf>,
    /// With --peers or --scans: a scan with 1 for bone and 0 elsewhere, likewise
    #[arg(long, value_name = "FILE", requires = "fixed")]
    bone: Option<PathBuf>,
    /// `rmtr measure` beside TauFactor, PoreSpy and FANS, where they are installed
    #[arg(long)]
    scans: bool,
    /// The other performance targets
    #[arg(long)]
    targets: bool,
    /// MPI ranks against threads: time, memory and messages
    #[arg(long)]
    ranks: bool,
    /// The work of a solve on 32 threads over its longest path
    #[arg(long)]
    schedule: bool,
    /// With --peers, --targets, --ranks, --schedule or --scans: the rows whose first cells contain
    /// one of these
    #[arg(long, value_name = "TEXT", value_delimiter = ',', requires = "fixed")]
    rows: Vec<String>,
    /// With --peers, --targets, --ranks, --schedule or --scans: divides every side by this power of
    /// two, for a trial
    #[arg(long, value_name = "N", default_value = "1", requires = "fixed")]
    shrink: NonZeroUsize,

    /// Runs this `rmtr` instead of building one
    #[arg(long, value_name = "FILE", conflicts_with = "kernels")]
    binary: Option<PathBuf>,
    /// Where each study makes a new folder for its tables and plots [default: bench/ in the target directory]
    #[arg(long, value_name = "DIRECTORY")]
    out: Option<PathBuf>,
    /// More flags for `rmtr solve`
    #[arg(last = true, conflicts_with = "study")]
    flags: Vec<String>,
}

/// What every study needs.
struct Bench<'a> {
    workspace: &'a Workspace,
    arguments: &'a Arguments,
    out: PathBuf,
    /// This study's own, once it has saved something.
    folder: OnceCell<PathBuf>,
}

pub fn run(workspace: &Workspace, arguments: &Arguments) -> Result<()> {
    let out = arguments.out.clone().unwrap_or_else(|| workspace.target.join("bench"));
    fs::create_dir_all(&out)?;
    let bench = Bench { workspace, arguments, out, folder: OnceCell::new() };
    match arguments {
        Arguments { against: Some(commit), .. } => against::run(&bench, commit),
        Arguments { kernels: true, .. } => kernels::run(&bench),
        Arguments { peers: true, .. } => peers::run(&bench),
        Arguments { scans: true, .. } => scans::run(&bench),
        Arguments { targets: true, .. } => targets::run(&bench),
        Arguments { ranks: true, .. } => ranks::run(&bench),
        Arguments { schedule: true, .. } => schedule::run(&bench),
        _ => scaling::run(&bench),
    }
}

impl Bench<'_> {
    fn product(&self) -> Result<Product> {
        Product::release(self.workspace, self.arguments.binary.as_deref())
    }

    /// A binary of `benches`. It always links this checkout, whatever `--binary` says.
    fn tool(&self, name: &str) -> Result<PathBuf> {
        // With the product's packages selected, the libraries get its features and are built once.
        let words = format!("build --quiet --release --workspace --exclude xtask --bin {name}");
        self.workspace.build(&words)?.file("bin", name)
    }

    fn rounds(&self) -> usize {
        self.arguments.rounds.into()
    }

    /// In rising order.
    fn threads(&self) -> Vec<usize> {
        let mut threads = Vec::from_iter(self.arguments.threads.iter().map(|count| count.get()));
        if threads.is_empty() {
            threads.extend((0..).map(|power| 1 << power).take_while(|&count| count < cores()));
            threads.push(cores());
        }
        threads.sort_unstable();
        threads
    }

    /// Superscripts are hard to type, so `2047^2` selects `2047²`.
    fn selects(&self, label: &str) -> bool {
        let label = label.replace('`', "").replace('²', "^2").replace('³', "^3");
        let rows = &self.arguments.rows;
        let typed = |text: &String| text.replace('²', "^2").replace('³', "^3");
        rows.is_empty() || rows.iter().any(|text| label.contains(&typed(text)))
    }

    fn cube(&self, side: usize, axes: usize) -> Size {
        Size::cube(side, axes).shrunk(self.arguments.shrink.get())
    }

    /// The machine and the rounds, to stand above a table.
    fn conditions(&self) -> String {
        let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
        let name = name.map_or(std::env::consts::ARCH, |(_, name)| name);
        format!("{name}, {} cores; best of {}", cores(), self.rounds())
    }

    /// The first file of a study names its folder.
    fn save(&self, name: &str, contents: &str) -> Result<()> {
        if self.folder.get().is_none() {
            let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
            _ = self.folder.set(new_folder(&self.out, stem)?);
        }
        let path = self.folder.get().expect("just set").join(name);
        fs::write(&path, contents)?;
        eprintln!("wrote {}", path.display());
        Ok(())
    }

    fn save_json(&self, name: &str, mut results: serde_json::Value) -> Result<()> {
        results["conditions"] = self.conditions().into();
        self.save(&format!("{name}.json"), &format!("{results:#}\n"))
    }
}

/// `name-1`, or the next that is not taken.
fn new_folder(parent: &Path, name: &str) -> Result<PathBuf> {
    let mut number = 1;
    loop {
        let path = parent.join(format!("{name}-{number}"));
        match fs::create_dir(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            made => return Ok(made.map(|()| path)?),
        }
    }
}

fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

#[test]
fn no_study_takes_the_folder_of_another() {
    let out = tempfile::tempdir().unwrap();
    let made = ["surf", "surf", "opt"].map(|name| new_folder(out.path(), name).unwrap());
    assert_eq!(made, ["surf-1", "surf-2", "opt-1"].map(|name| out.path().join(name)));
}
