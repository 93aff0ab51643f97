//! `rmtr solve`.

use std::time::Instant;

use rmtr::{Report, Status};
use rmtr_files::internal::arrays::Arrays;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::job::Job;
use rmtr_files::internal::memory;

use super::Exit;
use super::destinations::{Destinations, Outcome};
use crate::arguments::Solve;
use crate::console;
use crate::job::{self, MemoryLimit};
use crate::json::{self, Circumstances};
use crate::ranks::Ranks;
use crate::signals::StopRequest;
use crate::watch::{Checkpointer, Watcher};

pub(super) fn run(arguments: &Solve, ranks: &Ranks) -> Result<Exit, Diagnostic> {
    let stop = StopRequest::listen();
    let options = arguments.algorithm.choose(ranks.start(arguments.algorithm.threads)?)?;
    let options = arguments.budget.limit(options);
    options.validate()?;
    let destinations =
        Destinations::checked(&arguments.files, arguments.problem.data_files.axes, ranks)?;

    if arguments.colour {
        let (name, report, failures) = super::colour::solve(arguments, &options, &stop, ranks)?;
        return conclude(arguments, ranks, (&name, &report, None), &failures);
    }
    let mut arrays = job::arrays(ranks, arguments.files.checkpoint.is_some());
    let (job, checkpointer, build_seconds) = prepare(arguments, &mut arrays, ranks)?;
    destinations.check_against(&job.problem)?;
    let resumed_after = checkpointer.as_ref().and_then(Checkpointer::resumed_after);
    let memory_limit =
        MemoryLimit::measure(ranks, checkpointer.as_ref().map_or(0, Checkpointer::bytes_per_save));
    let mut watcher = Watcher::new(stop, checkpointer, ranks, !arguments.json);
    watcher.trace = arguments.files.trace.as_ref().map(|_| Vec::new());
    let began = Instant::now();
    let solution = rmtr::minimize_with(&job.problem, &memory_limit.impose(options), &mut watcher);
    let solve_seconds = began.elapsed().as_secs_f64();
    let trace = watcher.trace.take().unwrap_or_default();
    let (history, checkpointer) = watcher.finish();
    if ranks.any(solution.is_err()) {
        ranks.agree(arrays.late_failure())?;
    }
    let solution = ranks.agree(solution.map_err(|e| memory_limit.annotate(&e, job.explain(&e))))?;

    let mut report = solution.report().clone();
    let saving_seconds = checkpointer.as_ref().map_or(0.0, Checkpointer::seconds_spent);
    report.seconds = build_seconds + solve_seconds - saving_seconds;
    let name = job.name.clone();
    let unusable = solution.check_results().err().filter(|_| report.status == Status::Converged);
    let unusable = unusable.map(|error| job.explain(&error));
    let tolerance = arguments.budget.tol;
    // The files come first: a reader of standard output that blocks must not hold them up.
    let mut failures =
        destinations.write(Outcome { job, solution, history, trace, tolerance, checkpointer });
    failures.extend(unusable);
    conclude(arguments, ranks, (&name, &report, resumed_after), &failures)
}

/// Prints the failures and the report, and chooses the exit code.
fn conclude(
    arguments: &Solve,
    ranks: &Ranks,
    (name, report, resumed_after): (&str, &Report, Option<u64>),
    failures: &[Diagnostic],
) -> Result<Exit, Diagnostic> {
    failures.iter().for_each(console::error);
    if arguments.json {
        let peak_memory_bytes =
            Some(ranks.max(memory::peak().unwrap_or(0))).filter(|&peak| peak > 0);
        let run = Circumstances { resumed_after, peak_memory_bytes, traffic: ranks.traffic() };
        console::print(format_args!("{}\n", json::report(name, report, &run)))?;
    } else {
        console::print(format_args!("{name}: {report}\n"))?;
        advice(report).into_iter().for_each(console::note);
    }
    Ok(match report.status {
        _ if !failures.is_empty() => Exit::Refused,
        Status::Converged => Exit::Success,
        Status::Interrupted => Exit::Interrupted,
        _ => Exit::Unmet,
    })
}

/// The problem with its start, and the seconds that building it took apart from reading files.
fn prepare(
    arguments: &Solve,
    arrays: &mut Arrays,
    ranks: &Ranks,
) -> Result<(Job, Option<Checkpointer>, f64), Diagnostic> {
    let files = &arguments.files;
    let began = Instant::now();
    let job = job::shared(&arguments.problem, arrays, ranks)?;
    let seconds = began.elapsed().saturating_sub(arrays.time_spent()).as_secs_f64();

    let mut checkpointer = None;
    if let Some(path) = &files.checkpoint {
        let (opened, saved) =
            Checkpointer::open(path, files.checkpoint_every, (&job, arrays), ranks)?;
        if let Some(point) = saved {
            let instead = if arguments.problem.start.is_some() { ", not from --start" } else { "" };
            console::note(format_args!("resuming from {}{instead}", path.display()));
            return Ok((job.start_from(point, path), Some(opened), seconds));
        }
        checkpointer = Some(opened);
    }
    Ok((job::with_start(job, &arguments.problem, arrays, ranks)?, checkpointer, seconds))
}

fn advice(report: &Report) -> Option<&'static str> {
    match report.status {
        _ if report.unknowns == 0 => Some("every node is held, so there was nothing to solve"),
        Status::IterationLimit | Status::TimeLimit => {
            Some("with --checkpoint, another run can go on where the budget ran out")
        }
        _ => None,
    }
}
