//! `rmtr check`.

use rmtr_files::internal::diagnostic::Diagnostic;

use super::Exit;
use crate::job::{self, Room};
use crate::team::Team;
use crate::{arguments, console, json};

pub(super) fn run(arguments: &arguments::Check, team: &Team) -> Result<Exit, Diagnostic> {
    let options = arguments.algorithm.choose(team.start(arguments.algorithm.threads)?);
    let mut arrays = job::arrays(team, false);
    let job = job::shared(&arguments.problem, &mut arrays, team)?;
    let job = job::with_start(job, &arguments.problem, &mut arrays, team)?;
    let room = Room::measure(team, 0);
    let check = rmtr::check(&job.problem, &room.limit(options));
    if team.any(check.is_err()) {
        team.agree(arrays.late_failure())?;
    }
    let check = team.agree(check.map_err(|error| room.annotate(&error, job.explain(&error))))?;
    if arguments.json {
        console::print(format_args!("{}\n", json::check(&job.name, &check)))?;
    } else {
        console::print(format_args!("{}: {check}\n", job.name))?;
    }
    Ok(if check.derivatives_agree() { Exit::Success } else { Exit::Unmet })
}
