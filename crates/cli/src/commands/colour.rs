//! `rmtr solve --colour`.

use std::time::Instant;

use ndarray::{ArrayD, Axis};
use rmtr::{Options, Report, Status};
use rmtr_files::Channel;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::input::ChannelKey;
use rmtr_files::internal::output::{self, Answer, COLOURS};

use crate::arguments::Solve;
use crate::job::{self, MemoryLimit};
use crate::ranks::Ranks;
use crate::signals::StopRequest;
use crate::watch::Watcher;

/// Solves each channel on its own and writes them together. Returns the name, the sum of the
/// reports, and the outputs that failed.
pub(super) fn solve(
    arguments: &Solve,
    options: &Options,
    stop: &StopRequest,
    ranks: &Ranks,
) -> Result<(String, Report, Vec<Diagnostic>), Diagnostic> {
    if !ranks.is_alone() {
        return Err(Diagnostic::new("--colour works in one process only")
            .help("solve each --channel on its own"));
    }
    let (mut choice, mut solutions, mut name, began) =
        (arguments.problem.clone(), Vec::new(), String::new(), Instant::now());
    for channel in [Channel::Red, Channel::Green, Channel::Blue] {
        choice.data_files.channel = Some(ChannelKey::One(channel));
        let job = job::shared(&choice, &mut job::arrays(ranks, false), ranks)?;
        if !job.is_picture || job.problem.field_names().len() > 1 {
            return Err(Diagnostic::new(
                "--colour needs a problem of one field, and a picture among its data",
            )
            .note(
                "an array of shape (H, W, 3) is a picture if its values run from 0 to 1; \
                 --values unit scales integers to that",
            )
            .help("give one, as in --data image=photo.png"));
        }
        let (memory_limit, mut watcher) = (
            MemoryLimit::measure(ranks, 0),
            Watcher::new(stop.clone(), None, ranks, !arguments.json),
        );
        let left = arguments
            .budget
            .max_seconds
            .map(|most| (most - began.elapsed().as_secs_f64()).max(0.0));
        let solution = rmtr::minimize_with(
            &job.problem,
            &memory_limit.impose(left.into_iter().fold(options.clone(), Options::max_seconds)),
            &mut watcher,
        );
        watcher.finish();
        solutions
            .push(solution.map_err(|error| memory_limit.annotate(&error, job.explain(&error)))?);
        name = job.name;
    }

    let grid = solutions[0].problem().grid();
    let values: ArrayD<f64> = ndarray::stack(
        Axis(0),
        &Vec::from_iter(solutions.iter().map(|solution| solution.values())),
    )
    .expect("one grid");
    let [origin, spacing] = output::placement(grid, false);
    let answer = Answer {
        fields: &COLOURS.map(str::to_owned),
        nodes: grid.nodes(),
        origin: &origin,
        spacing: &spacing,
        values: values.view(),
        is_picture: true,
        axes: choice.data_files.axes,
    };
    let failures = arguments
        .files
        .output
        .iter()
        .filter_map(|path| output::write(path, &answer).err())
        .map(Into::into);
    Ok((
        name,
        solutions[1..]
            .iter()
            .fold(solutions[0].report().clone(), |all, next| join(all, next.report())),
        failures.collect(),
    ))
}

/// The report of both energies together. Its results are dropped, since they need not add up.
fn join(mut all: Report, next: &Report) -> Report {
    if all.status == Status::Converged || next.status == Status::Interrupted {
        (all.status, all.reason) = (next.status, next.reason.clone());
    }
    all.error_estimate = all.error_estimate.zip(next.error_estimate).map(|(a, b)| a.max(b));
    all.criticality = all.criticality.max(next.criticality);
    all.objective += next.objective;
    all.unknowns += next.unknowns;
    all.iterations += next.iterations;
    all.seconds += next.seconds;
    all.results.clear();
    for level in &next.levels {
        match all.levels.iter_mut().find(|known| known.nodes == level.nodes) {
            Some(known) => {
                known.sweeps += level.sweeps;
                known.products += level.products;
                known.values += level.values;
                known.gradients += level.gradients;
                known.hessians += level.hessians;
            }
            None => all.levels.push(level.clone()),
        }
    }
    all.levels.sort_by_key(|level| level.nodes.iter().product::<usize>());
    all
}
