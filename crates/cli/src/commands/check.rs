//! `rmtr check`.

use rmtr_files::internal::diagnostic::Diagnostic;

use super::Exit;
use crate::job::{self, MemoryLimit};
use crate::ranks::Ranks;
use crate::{arguments, console, json};

pub(super) fn run(arguments: &arguments::Check, ranks: &Ranks) -> Result<Exit, Diagnostic> {
    let options = arguments.algorithm.choose(ranks.start(arguments.algorithm.threads)?)?;
    let mut arrays = job::arrays(ranks, false);
    let job = job::shared(&arguments.problem, &mut arrays, ranks)?;
    let job = job::with_start(job, &arguments.problem, &mut arrays, ranks)?;
    let memory_limit = MemoryLimit::measure(ranks, 0);
    let check = rmtr::check(&job.problem, &memory_limit.impose(options));
    if ranks.any(check.is_err()) {
        ranks.agree(arrays.late_failure())?;
    }
    let check =
        ranks.agree(check.map_err(|error| memory_limit.annotate(&error, job.explain(&error))))?;
    if arguments.json {
        console::print(format_args!("{}\n", json::check(&job.name, &check)))?;
    } else {
        console::print(format_args!("{}: {check}\n", job.name))?;
    }
    Ok(if check.derivatives_agree() { Exit::Success } else { Exit::Unmet })
}
