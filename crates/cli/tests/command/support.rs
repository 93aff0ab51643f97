//! Runs the binary in a directory of its own.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use ndarray::{Array, ArrayD, Dimension};
use rmtr_files::internal::input;
use rmtr_files::internal::output::NpyLayout;
use serde_json::Value;
use tempfile::TempDir;

pub const RMTR: &str = env!("CARGO_BIN_EXE_rmtr");
/// A name that [`Folder::names`] leaves out.
pub const HIDDEN: &str = ".launcher";

/// `-u'' = load` on a line, whose answer `load*x*(1 - x)/2` is exact at the nodes.
pub const STRING: &str = r#"[grid]
nodes = [9]
[parameters]
load = 8
[fields.u]
boundary = 0
[energy]
cells = "u_x^2/2"
nodes = "-load*u"
"#;

/// Takes many iterations, so that a signal sent after the first finds it running.
pub const SLOW_SOLVE: &str = "solve surf --size 255x255 --method af --threads 1 --json";

pub struct Folder(TempDir);

pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn in_tests(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(path)
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder with a copy of the files in a directory under `tests`.
    pub fn copy_of(directory: &str) -> Self {
        let folder = Self::new();
        for entry in fs::read_dir(in_tests(directory)).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn names(&self) -> Vec<String> {
        let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names = Vec::from_iter(entries.map(Result::unwrap).map(name));
        names.retain(|name| name != HIDDEN);
        names.sort();
        names
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn write_npy<D: Dimension>(&self, name: &str, values: &Array<f64, D>) -> &Self {
        let mut bytes = NpyLayout::new(1, values.shape()).header().to_vec();
        bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        self.write(name, bytes)
    }

    /// `samples` run along rows, from the top.
    pub fn write_png(
        &self,
        name: &str,
        [width, height]: [usize; 2],
        (colour, depth): (png::ColorType, png::BitDepth),
        samples: &[u8],
    ) {
        let file = File::create(self.path(name)).unwrap();
        let mut encoder = png::Encoder::new(file, width as u32, height as u32);
        encoder.set_color(colour);
        encoder.set_depth(depth);
        encoder.write_header().unwrap().write_image_data(samples).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn array(&self, name: &str) -> ArrayD<f64> {
        input::read(&self.path(name), &Default::default()).unwrap().values.to_array().unwrap()
    }

    pub fn start(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env_clear()
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.start(RMTR);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs under a limit such as `-f 8`.
    #[cfg(target_os = "linux")]
    pub fn run_under_ulimit(&self, limit: &str, arguments: &str) -> Run {
        let script = format!("ulimit {limit} && exec \"$0\" {arguments}");
        self.start("/bin/sh").args(["-c", &script, RMTR]).output().unwrap().into()
    }

    /// The report of a solve that must converge. The budget turns a hang into a failure.
    #[track_caller]
    pub fn solve(&self, arguments: &str) -> Value {
        self.run(&format!("solve {arguments} --max-seconds 120 --json")).exits(0).json()
    }

    /// Starts a solve, and returns once it has saved to `run.ckpt`.
    pub fn spawn_until_saved(&self, arguments: &str) -> Child {
        let arguments = format!("{arguments} --checkpoint run.ckpt --checkpoint-every 0");
        self.until_saved(self.command(&arguments))
    }

    pub fn until_saved(&self, mut command: Command) -> Child {
        let mut child = command.spawn().unwrap();
        while !self.path("run.ckpt").exists() {
            assert!(child.try_wait().unwrap().is_none(), "it ended without a checkpoint");
            std::thread::sleep(Duration::from_millis(1));
        }
        child
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
        Self { code: output.status.code(), stdout, stderr }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, expected: &str) -> Self {
        assert!(self.stderr.contains(expected), "`{expected}` is not in:\n{}", self.stderr);
        self
    }

    /// Exit code 2, this cause, and nothing on standard output.
    #[track_caller]
    pub fn refuses(self, cause: &str) -> Self {
        assert_eq!(self.stdout, "");
        self.exits(2).says(cause)
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub fn number(report: &Value, key: &str) -> f64 {
    report[key].as_f64().unwrap_or_else(|| panic!("no number `{key}` in {report}"))
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}

pub fn distance(first: &ArrayD<f64>, second: &ArrayD<f64>) -> f64 {
    assert_eq!(first.shape(), second.shape());
    let gaps = first.iter().zip(second).map(|(a, b)| (a - b).abs());
    gaps.max_by(f64::total_cmp).unwrap()
}

pub fn range(values: &ArrayD<f64>) -> f64 {
    values.fold(f64::MIN, |a, &b| a.max(b)) - values.fold(f64::MAX, |a, &b| a.min(b))
}
