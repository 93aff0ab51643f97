//! From the command line to a problem that the library can solve.

mod arrays;
mod builtin;
mod origins;
mod room;

use std::path::Path;

use rmtr::{Problem, Values};
use rmtr_problems::Builtin;

pub(crate) use self::arrays::Array;
pub use self::arrays::Arrays;
pub(crate) use self::origins::Origins;
pub(crate) use self::room::Room;
use crate::arguments::ProblemChoice;
use crate::checkpoint::Fingerprint;
use crate::diagnostic::Diagnostic;
use crate::examples::Example;
use crate::problem_file::{Overrides, ProblemFile};
use crate::source::Source;
use crate::team::Team;

/// A problem, and what the command line must remember about it.
pub struct Job {
    /// As the user gave it.
    pub name: String,
    /// Not yet validated by the library.
    pub problem: Problem,
    pub(crate) origins: Origins,
    /// All that states the problem, but for its nodes and the values in its arrays.
    pub(crate) statement: Fingerprint,
    /// Whether some data came from a picture.
    pub(crate) is_picture: bool,
}

impl Job {
    /// The same problem on every rank, or the same failure.
    pub(crate) fn shared(
        choice: &ProblemChoice,
        arrays: &mut Arrays,
        team: &Team,
    ) -> Result<Self, Diagnostic> {
        let job = team.agree(Self::chosen(choice, arrays))?;
        let nodes = job.problem.grid().nodes().iter().map(|&count| count as f64);
        team.require_same("problems", job.statement.clone().numbers(nodes).finish())?;
        Ok(job)
    }

    fn chosen(choice: &ProblemChoice, arrays: &mut Arrays) -> Result<Self, Diagnostic> {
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
        let nodes = choice.nodes.as_ref().map(|counts| counts.0.as_slice());
        file.build(&Overrides { nodes, parameters: &choice.set, data: &choice.data }, arrays)
    }

    pub(crate) fn start_from(mut self, point: Values, path: &Path) -> Self {
        self.origins.add_file(rmtr::Part::StartFrom, path);
        Self { problem: self.problem.start_from(point), ..self }
    }

    /// Tells this problem's checkpoints from others, if its arrays were fingerprinted.
    pub(crate) fn fingerprint(&self, arrays: &Arrays) -> u64 {
        self.statement.clone().integer(arrays.fingerprint()).finish()
    }

    /// Points an error of the library at the line or the file that caused it.
    pub fn explain(&self, error: &rmtr::Error) -> Diagnostic {
        self.origins.explain(error)
    }
}

fn find_problem_file(path: &Path) -> Result<ProblemFile, Diagnostic> {
    let name = path.to_string_lossy().into_owned();
    if let Some(example) = Example::named(&name) {
        return ProblemFile::parse(Source { name, text: example.text.to_owned() }, Path::new(""));
    }
    if path.extension().is_some() || path.components().count() > 1 || path.is_file() {
        return ProblemFile::read(path);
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
