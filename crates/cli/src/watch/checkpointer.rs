//! Resumes from a checkpoint, and decides when to save the next.

use std::mem;
use std::path::{Path, PathBuf};
use std::time::Instant;

use rmtr::{Progress, Values};
use rmtr_files::internal::arrays::Arrays;
use rmtr_files::internal::checkpoint::{self, Checkpoint, Header};
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::job::Job;

use crate::ranks::{Ranks, Slab};

/// By default the pause is this many times the last save, so saving takes 5% of the run at most.
const PAUSE_PER_SAVE: f64 = 20.0;
const SHORTEST_PAUSE_SECONDS: f64 = 1.0;

pub struct Checkpointer {
    path: PathBuf,
    ranks: Ranks,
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
        pause_seconds: Option<f64>,
        (job, arrays): (&Job, &Arrays),
        ranks: &Ranks,
    ) -> Result<(Self, Option<Values>), Diagnostic> {
        let (fields, nodes) = (job.problem.field_names().len(), job.problem.grid().nodes());
        let fingerprint = ranks.follow(job.fingerprint(arrays));
        let saved = ranks.agree(Checkpoint::open(path, fingerprint, fields, nodes))?;
        let iterations = saved.as_ref().map(|saved| saved.header().iterations);
        ranks.require_same("checkpoints", iterations.unwrap_or(u64::MAX))?;
        let point = saved.map(|saved| restore(saved, arrays, ranks)).transpose()?;
        let iterations = iterations.unwrap_or(0);
        let checkpointer = Self {
            path: path.to_owned(),
            ranks: ranks.clone(),
            header: Header { fingerprint, fields, nodes: nodes.into(), iterations },
            has_resumed: point.is_some(),
            pause_seconds,
            due: 0.0,
            seconds_spent: 0.0,
            is_failing: false,
        };
        Ok((checkpointer, point))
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

    pub fn save(&self, slab: &Slab, iterations: usize) -> Result<(), Diagnostic> {
        let iterations = self.header.iterations.saturating_add(iterations as u64);
        let header = Header { iterations, ..self.header.clone() };
        self.ranks.replace(&self.path, slab, |file| {
            checkpoint::write_slabs(file, &header, slab.planes.start, slab.values.view())
        })
    }

    /// Returns a failure only if it is news: the save before it went well.
    pub fn save_if_due(&mut self, progress: &Progress, is_stopping: bool) -> Option<Diagnostic> {
        let is_saved_already = self.has_resumed && progress.iteration() == 0;
        if !progress.is_finest() || is_saved_already {
            return None;
        }
        // Each rank has its own clock and its own signals. A run that stops saves at its end.
        if self.ranks.any(is_stopping || progress.seconds() < self.due) {
            return None;
        }
        let began = Instant::now();
        let nodes = self.header.nodes.clone();
        let slab = Slab { values: progress.to_values(), planes: progress.slab(), nodes };
        let failure = self.save(&slab, progress.iteration()).err();
        let seconds = began.elapsed().as_secs_f64();
        let automatic = (PAUSE_PER_SAVE * seconds).max(SHORTEST_PAUSE_SECONDS);
        self.due = progress.seconds() + seconds + self.pause_seconds.unwrap_or(automatic);
        self.seconds_spent += seconds;
        let was_failing = mem::replace(&mut self.is_failing, failure.is_some());
        failure.filter(|_| !was_failing)
    }
}

/// A lone process reads it all now. Ranks verify a share each, and read what they need later.
fn restore(saved: Checkpoint, arrays: &Arrays, ranks: &Ranks) -> Result<Values, Diagnostic> {
    if ranks.is_alone() {
        return Ok(saved.read()?.into());
    }
    let slabs = saved.header().nodes[0];
    let edge = |rank: usize| rank * slabs / ranks.size();
    ranks.agree(saved.verify(edge(ranks.rank())..edge(ranks.rank() + 1)))?;
    let shape = saved.header().shape_of(slabs);
    Ok(arrays.deferred(&shape, move |first, run| saved.read_run(first, run)))
}
