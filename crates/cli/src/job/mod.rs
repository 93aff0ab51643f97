//! From the command line to a problem that the library can solve.

mod builtin;
mod memory_limit;
mod scan_notes;

use std::path::Path;

use rmtr_files::Overrides;
use rmtr_files::internal::arrays::Arrays;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::job::Job;
use rmtr_files::internal::problem_file::Statement;
use rmtr_files::internal::source::Source;
use rmtr_problems::Builtin;

pub use self::memory_limit::MemoryLimit;
use crate::arguments::ProblemChoice;
use crate::console;
use crate::examples::Example;
use crate::ranks::Ranks;

/// Only the leader takes the fingerprint, since it has to read everything for that.
pub fn arrays(ranks: &Ranks, for_checkpoint: bool) -> Arrays {
    Arrays::new(ranks.rank(), ranks.size(), for_checkpoint && ranks.is_leader())
}

/// The same problem on every rank, or the same failure.
pub fn shared(
    choice: &ProblemChoice,
    arrays: &mut Arrays,
    ranks: &Ranks,
) -> Result<Job, Diagnostic> {
    let job = chosen(choice, arrays, ranks);
    arrays.take_notes().into_iter().for_each(console::note);
    let job = ranks.agree(job)?;
    for axis in job.problem.ignored_axes() {
        console::note(format_args!(
            "the energy ignores the {axis} axis, so its slices along {axis} are solved apart; if \
             that is not meant, add a slope such as `u_{axis}`"
        ));
    }
    let nodes = job.problem.grid().nodes().iter().map(|&count| count as f64);
    ranks.require_same("problems", job.statement.clone().numbers(nodes).finish())?;
    Ok(job)
}

/// Applies `--start`.
pub fn with_start(
    job: Job,
    choice: &ProblemChoice,
    arrays: &mut Arrays,
    ranks: &Ranks,
) -> Result<Job, Diagnostic> {
    let Some(path) = &choice.start else { return Ok(job) };
    let point = arrays.read_start(
        path,
        &choice.data_files.reading(),
        &Vec::from_iter(job.problem.field_names()),
    );
    arrays.take_notes().into_iter().for_each(console::note);
    Ok(job.start_from(ranks.agree(point)?, path))
}

fn chosen(choice: &ProblemChoice, arrays: &mut Arrays, ranks: &Ranks) -> Result<Job, Diagnostic> {
    refuse_repeats("--set", &choice.set)?;
    refuse_repeats("--data", &choice.data)?;
    if let Some(builtin) = choice.name.to_str().and_then(Builtin::named) {
        return builtin::build(builtin, choice, arrays);
    }
    let file = find_problem_file(&choice.name)?;
    if choice.size.is_some() {
        return Err(Diagnostic::new("--size is for built-in problems")
            .help("use --nodes, which counts the boundary too"));
    }
    let job = file.build(&overrides(choice), arrays);
    if let Some(job) = job.as_ref().ok().filter(|_| ranks.is_leader()) {
        scan_notes::add(&file.source().text, &job.problem, arrays);
        if let Some((_, seeds)) = choice.data.iter().find(|(name, _)| name == "seeds") {
            scan_notes::add_for_seeds(&file.source().text, seeds, arrays);
        }
    }
    let is_volume = |job: &Job| job.problem.grid().dimension() == 3;
    let example = choice.name.to_str().and_then(Example::named);
    let Some(text) =
        example.and_then(Example::for_volumes).filter(|_| job.as_ref().map_or(true, is_volume))
    else {
        return job;
    };
    let source = Source { name: file.source().name.clone(), text };
    Statement::parse(source, Path::new(""))?
        .build(&overrides(choice), arrays)
        .ok()
        .filter(is_volume)
        .map_or(job, Ok)
}

fn overrides(choice: &ProblemChoice) -> Overrides {
    let all = Overrides::default().reading(choice.data_files.reading());
    let all = choice.nodes.iter().fold(all, |all, counts| all.nodes(&counts.0));
    let all = choice.set.iter().fold(all, |all, (name, value)| all.parameter(name, *value));
    choice.data.iter().fold(all, |all, (name, path)| all.data_file(name, path))
}

fn find_problem_file(path: &Path) -> Result<Statement, Diagnostic> {
    let name = path.to_string_lossy().into_owned();
    if let Some(example) = Example::named(&name) {
        return Statement::parse(Source { name, text: example.text.to_owned() }, Path::new(""));
    }
    if path.extension().is_some() || path.components().count() > 1 || path.is_file() {
        return Statement::read(path);
    }
    let builtins = Builtin::all().iter().map(Builtin::name);
    let examples = Example::names().filter(|name| Builtin::named(name).is_none());
    let unknown = Diagnostic::unknown("problem", &name, builtins.chain(examples));
    Err(match Path::new(&format!("{name}.toml")).is_file() {
        true => unknown.help(format!("did you mean `{name}.toml`?")),
        false => unknown.note("a problem is a .toml file, or a name that `rmtr list` shows"),
    })
}

fn refuse_repeats<T>(option: &str, given: &[(String, T)]) -> Result<(), Diagnostic> {
    let is_repeat = |&index: &usize| given[..index].iter().any(|(name, _)| *name == given[index].0);
    match (0..given.len()).find(is_repeat) {
        Some(index) => Err(Diagnostic::new(format!("{option} gives `{}` twice", given[index].0))
            .help("keep one of them")),
        None => Ok(()),
    }
}
