//! Resumes from a checkpoint, and decides when to save the next.

use std::mem;
use std::path::{Path, PathBuf};
use std::time::Instant;

use ndarray::ArrayViewD;
use rmtr::{Progress, Values};

use crate::checkpoint::{self, Checkpoint, Header};
use crate::error::FileError;
use crate::job::Job;

/// By default the pause is this many times the last save, so saving takes 5% of the run at most.
const PAUSE_PER_SAVE: f64 = 20.0;
const SHORTEST_PAUSE_SECONDS: f64 = 1.0;

pub struct Checkpointer {
    path: PathBuf,
    /// Its iterations are those of earlier runs.
    header: Header,
    has_resumed: bool,
    pause_seconds: Option<f64>,
    /// When to save next, in the run's seconds.
    due: f64,
    seconds_spent: f64,
    is_failing: bool,
}

impl Checkpointer {
    /// Also returns the saved point, if the file exists.
    pub fn open(
        path: &Path,
        job: &Job,
        pause_seconds: Option<f64>,
    ) -> Result<(Self, Option<Values>), FileError> {
        let (fields, nodes) = (job.problem.field_names().len(), job.problem.grid().nodes());
        let saved = Checkpoint::open(path, job.fingerprint, fields, nodes)?;
        let point = saved.as_ref().map(Checkpoint::read).transpose()?;
        let iterations = saved.map_or(0, |saved| saved.header().iterations);
        let checkpointer = Self {
            path: path.to_owned(),
            header: Header {
                fingerprint: job.fingerprint,
                fields,
                nodes: nodes.into(),
                iterations,
            },
            has_resumed: point.is_some(),
            pause_seconds,
            due: 0.0,
            seconds_spent: 0.0,
            is_failing: false,
        };
        Ok((checkpointer, point.map(Values::from)))
    }

    /// The iterations of earlier runs, if this one resumes.
    pub fn resumed_after(&self) -> Option<u64> {
        self.has_resumed.then_some(self.header.iterations)
    }

    /// A save copies the point.
    pub fn bytes_per_save(&self) -> u64 {
        let Header { fields, nodes, .. } = &self.header;
        nodes.iter().fold(8 * *fields as u64, |bytes, &count| bytes.saturating_mul(count as u64))
    }

    pub fn seconds_spent(&self) -> f64 {
        self.seconds_spent
    }

    pub fn save(&self, point: ArrayViewD<f64>, iterations: usize) -> Result<(), FileError> {
        let iterations = self.header.iterations.saturating_add(iterations as u64);
        checkpoint::save(&self.path, &Header { iterations, ..self.header.clone() }, point)
    }

    /// Returns a failure only if it is news: the save before it went well.
    pub fn save_if_due(&mut self, progress: &Progress) -> Option<FileError> {
        let is_saved_already = self.has_resumed && progress.iteration() == 0;
        if !progress.is_finest() || progress.seconds() < self.due || is_saved_already {
            return None;
        }
        let began = Instant::now();
        let failure = self.save(progress.to_values().view(), progress.iteration()).err();
        let seconds = began.elapsed().as_secs_f64();
        let automatic = (PAUSE_PER_SAVE * seconds).max(SHORTEST_PAUSE_SECONDS);
        self.due = progress.seconds() + seconds + self.pause_seconds.unwrap_or(automatic);
        self.seconds_spent += seconds;
        let was_failing = mem::replace(&mut self.is_failing, failure.is_some());
        failure.filter(|_| !was_failing)
    }
}
