//! The files that a solve writes: checked before it, and written after it.

use std::path::{self, Path};

use rmtr::Solution;

use crate::arguments::Files;
use crate::diagnostic::Diagnostic;
use crate::error::{Fault, FileError};
use crate::job::Job;
use crate::output::{self, Answer, Convergence};
use crate::safe_file;
use crate::watch::Checkpointer;

pub(super) struct Destinations<'a>(&'a Files);

/// All that a finished run has to write.
pub(super) struct Outcome {
    pub job: Job,
    pub solution: Solution,
    pub history: Vec<(u64, f64)>,
    pub tolerance: Option<f64>,
    pub checkpointer: Option<Checkpointer>,
}

impl<'a> Destinations<'a> {
    pub fn checked(files: &'a Files) -> Result<Self, FileError> {
        files.output.iter().try_for_each(|path| output::check(path).map(drop))?;
        files.plot.iter().try_for_each(|path| output::check_plot(path))?;
        if let Some(checkpoint) = &files.checkpoint {
            safe_file::check_writable(checkpoint)?;
            if files.output.iter().chain(&files.plot).any(|path| is_same(path, checkpoint)) {
                let cause = "it is both the checkpoint and an output";
                return Err(Fault::new(cause, "give each its own name").in_file(checkpoint));
            }
        }
        Ok(Self(files))
    }

    /// Tries every file, and returns the failures.
    pub fn write(self, outcome: Outcome) -> Vec<Diagnostic> {
        let Files { output: outputs, plot, checkpoint, .. } = self.0;
        if outputs.is_empty() && plot.is_none() && checkpoint.is_none() {
            return Vec::new();
        }
        let Outcome { job, solution, history, tolerance, checkpointer } = outcome;
        let Job { name, problem, is_picture, .. } = job;
        let grid = problem.grid().clone();
        let fields = Vec::from_iter(problem.field_names().map(str::to_owned));
        // The input arrays make room for the copy of the answer.
        drop(problem);
        let iterations = solution.report().iterations;
        let values = solution.into_values();
        let answer = Answer {
            fields: &fields,
            nodes: grid.nodes(),
            origin: &Vec::from_iter(grid.axes().map(|axis| grid.domain(axis)[0])),
            spacing: &Vec::from_iter(grid.axes().map(|axis| grid.spacing(axis))),
            values: values.view(),
            is_picture,
        };
        let convergence = Convergence { history: &history, tolerance };
        (checkpointer.iter().map(|checkpointer| checkpointer.save(values.view(), iterations)))
            .chain(outputs.iter().map(|path| output::write(path, &answer)))
            .chain(plot.iter().map(|path| output::write_plot(path, &name, &answer, &convergence)))
            .filter_map(|written| written.err().map(Diagnostic::from))
            .collect()
    }
}

fn is_same(first: &Path, second: &Path) -> bool {
    let resolved = |path: &Path| path.canonicalize().or_else(|_| path::absolute(path)).ok();
    resolved(first).is_some_and(|first| Some(first) == resolved(second))
}
