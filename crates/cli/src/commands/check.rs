//! `rmtr check`.

use super::Exit;
use crate::diagnostic::Diagnostic;
use crate::job::{Arrays, Job, Room};
use crate::{arguments, console, json, launcher};

pub(super) fn run(arguments: &arguments::Check) -> Result<Exit, Diagnostic> {
    launcher::refuse_several_ranks()?;
    let mut arrays = Arrays::default();
    let mut job = Job::chosen(&arguments.problem, &mut arrays)?;
    if let Some(path) = &arguments.problem.start {
        job = job.start_from(arrays.read_start(path)?, path);
    }
    let room = Room::measure(0);
    let check = rmtr::check(&job.problem, &room.limit(arguments.algorithm.options()))
        .map_err(|error| room.annotate(&error, job.explain(&error)))?;
    if arguments.json {
        console::print(format_args!("{}\n", json::check(&job.name, &check)))?;
    } else {
        console::print(format_args!("{}: {check}\n", job.name))?;
    }
    Ok(if check.derivatives_agree() { Exit::Success } else { Exit::Unmet })
}
