//! The files that a solve writes: checked before it, and written after it.

use std::path::{self, Path, PathBuf};

use rmtr::{Problem, Region, Solution, TraceRow};
use rmtr_files::Axes;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::fault::{Fault, FileError};
use rmtr_files::internal::job::Job;
use rmtr_files::internal::output::{self, Answer, Convergence, Format, Map, NpyLayout};
use rmtr_files::internal::safe_file;

use crate::arguments::Files;
use crate::ranks::{Ranks, Slab};
use crate::watch::Checkpointer;

pub(super) struct Destinations<'a> {
    ranks: &'a Ranks,
    /// The outputs to which each rank writes its own slab.
    by_slabs: Vec<&'a Path>,
    /// The outputs that the leader writes alone.
    whole: Vec<&'a Path>,
    maps: &'a [(String, PathBuf)],
    plot: Option<&'a Path>,
    trace: Option<&'a Path>,
    axes: Option<Axes>,
}

/// All that a finished run has to write.
pub(super) struct Outcome {
    pub job: Job,
    pub solution: Solution,
    pub history: Vec<(u64, f64)>,
    pub trace: Vec<TraceRow>,
    pub tolerance: Option<f64>,
    pub checkpointer: Option<Checkpointer>,
}

impl<'a> Destinations<'a> {
    pub fn checked(
        files: &'a Files,
        axes: Option<Axes>,
        ranks: &'a Ranks,
    ) -> Result<Self, Diagnostic> {
        ranks.lead(|| check(files))?;
        let (by_slabs, whole): (Vec<_>, _) = files
            .output
            .iter()
            .map(|path| path.as_path())
            .partition(|path| goes_by_slabs(path, axes, ranks));
        let checkpoint = files.checkpoint.as_deref().filter(|_| !ranks.is_alone());
        by_slabs.iter().copied().chain(checkpoint).try_for_each(|path| ranks.check_shared(path))?;
        let (plot, trace) = (files.plot.as_deref(), files.trace.as_deref());
        Ok(Self { ranks, by_slabs, whole, maps: &files.map, plot, trace, axes })
    }

    /// Refuses now an unknown map, and an output that needs more than the leader could hold.
    pub fn check_against(&self, problem: &Problem) -> Result<(), Diagnostic> {
        let names = || problem.maps().map(|(name, _)| name);
        if let Some((name, _)) =
            self.maps.iter().find(|(name, _)| names().all(|known| known != name))
        {
            return Err(
                Diagnostic::unknown("map", name, names()).note("--map writes what [maps] declares")
            );
        }
        let Some(path) = self.first_whole().filter(|_| !self.ranks.is_alone()) else {
            return Ok(());
        };
        let nodes = problem.grid().nodes().iter().copied();
        self.ranks
            .check_gather(nodes.fold(problem.field_names().len(), usize::saturating_mul), path)
    }

    fn first_whole(&self) -> Option<&'a Path> {
        self.whole.first().copied().or(self.plot)
    }

    /// Tries every file, and returns the failures.
    pub fn write(self, outcome: Outcome) -> Vec<Diagnostic> {
        let Outcome { job, solution, history, trace, tolerance, checkpointer } = outcome;
        let mut failures = Vec::from_iter(
            self.maps.iter().filter_map(|(name, path)| self.write_map(&solution, name, path).err()),
        );
        if let Some(path) = self.trace {
            failures.extend(self.ranks.lead(|| output::write_trace(path, &trace)).err());
        }
        if self.by_slabs.is_empty() && self.first_whole().is_none() && checkpointer.is_none() {
            return failures;
        }
        let mut maps = Vec::new();
        if let Some(path) = self.whole.iter().find(|path| Format::of(path) == Ok(Format::Vti)) {
            for (name, _) in solution.problem().maps() {
                match self.gather_map(&solution, name, path) {
                    Ok(map) => maps.extend(map),
                    Err(failure) => failures.push(failure),
                }
            }
        }
        let Job { name, problem, is_picture, .. } = job;
        let grid = problem.grid().clone();
        let fields = Vec::from_iter(problem.field_names().map(str::to_owned));
        // The input arrays make room for the copy of the answer.
        drop(problem);
        let (iterations, planes) = (solution.report().iterations, solution.slab());
        let slab = Slab { values: solution.into_values(), planes, nodes: grid.nodes().to_vec() };
        let saved = checkpointer.iter().map(|checkpointer| checkpointer.save(&slab, iterations));
        let shared = self.by_slabs.iter().map(|path| self.write_npy(path, &slab));
        failures.extend(saved.chain(shared).filter_map(Result::err));

        let Some(first) = self.first_whole() else { return failures };
        let values = match self.ranks.gather(slab, first) {
            Ok(values) => values,
            Err(failure) => return [failures, vec![failure]].concat(),
        };
        let [origin, spacing] = output::placement(&grid, false);
        let answer = values.as_ref().map(|values| Answer {
            fields: &fields,
            nodes: grid.nodes(),
            origin: &origin,
            spacing: &spacing,
            values: values.view(),
            is_picture,
            axes: self.axes,
        });
        let convergence = Convergence { history: &history, tolerance };
        failures.extend(self.write_whole(answer.as_ref(), &maps, &name, &convergence));
        failures
    }

    /// This rank's part of a map, and whether it is on cells.
    fn map_slab(&self, solution: &Solution, name: &str) -> Result<(Slab, bool), Diagnostic> {
        let (problem, first) = (solution.problem(), solution.slab().start);
        let is_on_cells = problem.maps().any(|map| map == (name, Region::Cells));
        let nodes =
            if is_on_cells { problem.grid().cells() } else { problem.grid().nodes().to_vec() };
        let values = self.ranks.agree(solution.named_map(name))?;
        Ok((Slab { planes: first..first + values.shape()[0], values, nodes }, is_on_cells))
    }

    /// Only the leader gets it.
    fn gather_map(
        &self,
        solution: &Solution,
        name: &str,
        path: &Path,
    ) -> Result<Option<Map>, Diagnostic> {
        let (slab, is_on_cells) = self.map_slab(solution, name)?;
        Ok(self.ranks.gather(slab, path)?.map(|values| Map {
            name: name.to_owned(),
            is_on_cells,
            values,
        }))
    }

    fn write_map(&self, solution: &Solution, name: &str, path: &Path) -> Result<(), Diagnostic> {
        if goes_by_slabs(path, self.axes, self.ranks) {
            return self.write_npy(path, &self.map_slab(solution, name)?.0);
        }
        let written =
            self.gather_map(solution, name, path)?.map(|Map { name, is_on_cells, values }| {
                let [origin, spacing] = output::placement(solution.problem().grid(), is_on_cells);
                let answer = Answer {
                    fields: &[name],
                    nodes: values.shape(),
                    origin: &origin,
                    spacing: &spacing,
                    values: values.view(),
                    is_picture: false,
                    axes: self.axes,
                };
                output::write(path, &answer)
            });
        self.ranks.agree(written.transpose()).map(drop)
    }

    fn write_npy(&self, path: &Path, slab: &Slab) -> Result<(), Diagnostic> {
        let layout = NpyLayout::new(slab.fields().len(), &slab.nodes);
        self.ranks
            .replace(path, slab, |file| layout.write_slabs(file, slab.planes.start, slab.fields()))
    }

    /// Only the leader has the answer.
    fn write_whole(
        &self,
        answer: Option<&Answer>,
        maps: &[Map],
        title: &str,
        convergence: &Convergence,
    ) -> Vec<Diagnostic> {
        let outputs = self
            .whole
            .iter()
            .map(|path| answer.map(|all| output::write_with_maps(path, all, maps)));
        let plot = (self.plot.iter())
            .map(|path| answer.map(|all| output::write_plot(path, title, all, convergence)));
        let written = outputs.chain(plot).map(|written| self.ranks.agree(written.transpose()));
        written.filter_map(Result::err).collect()
    }
}

fn goes_by_slabs(path: &Path, axes: Option<Axes>, ranks: &Ranks) -> bool {
    let is_npy = Format::of(path) == Ok(Format::Npy) && axes != Some(Axes::Picture);
    !ranks.is_alone() && is_npy && !ranks.any(safe_file::is_special(path))
}

fn check(files: &Files) -> Result<(), FileError> {
    let arrays = || files.output.iter().chain(files.map.iter().map(|(_, path)| path));
    for (count, (_, path)) in (files.output.len()..).zip(&files.map) {
        if arrays().take(count).any(|other| is_same(other, path)) {
            return Err(
                Fault::new("two arrays would go there", "give each its own name").in_file(path)
            );
        }
    }
    arrays().try_for_each(|path| output::check(path).map(drop))?;
    files.plot.iter().try_for_each(|path| output::check_plot(path))?;
    if let Some(trace) = &files.trace {
        safe_file::check_writable(trace)?;
        if arrays().chain(&files.plot).chain(&files.checkpoint).any(|path| is_same(path, trace)) {
            let cause = "it is both the trace and another output";
            return Err(Fault::new(cause, "give each its own name").in_file(trace));
        }
    }
    let Some(checkpoint) = &files.checkpoint else { return Ok(()) };
    safe_file::check_writable(checkpoint)?;
    if arrays().chain(&files.plot).any(|path| is_same(path, checkpoint)) {
        let cause = "it is both the checkpoint and an output";
        return Err(Fault::new(cause, "give each its own name").in_file(checkpoint));
    }
    Ok(())
}

fn is_same(first: &Path, second: &Path) -> bool {
    let resolved = |path: &Path| path.canonicalize().or_else(|_| path::absolute(path)).ok();
    resolved(first).is_some_and(|first| Some(first) == resolved(second))
}
