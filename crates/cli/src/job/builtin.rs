//! A built-in problem, at the size and with the data that the command line gives.

use rmtr::Part;
use rmtr_files::Reading;
use rmtr_files::internal::arrays::{Array, Arrays};
use rmtr_files::internal::checkpoint::Fingerprint;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::job::Job;
use rmtr_files::internal::origins::Origins;
use rmtr_files::internal::shape;
use rmtr_problems::Builtin;

use crate::arguments::ProblemChoice;

pub(super) fn build(
    builtin: &Builtin,
    choice: &ProblemChoice,
    arrays: &mut Arrays,
) -> Result<Job, Diagnostic> {
    refuse_foreign_options(builtin, choice)?;
    let size = choice.size.as_ref().map(|counts| counts.0.as_slice());
    let (mut origins, mut is_picture) = (Origins::default(), false);
    let problem = match choice.data.first() {
        None => (builtin.problem(size.unwrap_or(builtin.default_size())))
            .map_err(|error| Diagnostic::new(format!("--size does not fit: {error}")))?,
        Some((name, path)) => {
            let array =
                arrays.read_data(path, &Reading::default().or(&choice.data_files.reading()))?;
            let size = size_of_array(&array, size)?;
            origins.add_file(Part::Data(name.clone()), path);
            is_picture = array.traits.is_picture;
            (builtin.problem_with_data(&size, array.values))
                .map_err(|error| Diagnostic::new(format!("{}: {error}", path.display())))?
        }
    };
    let name = builtin.name().to_owned();
    let statement = Fingerprint::default().text(&name).clone();
    Ok(Job { name, problem, origins, statement, is_picture })
}

fn refuse_foreign_options(builtin: &Builtin, choice: &ProblemChoice) -> Result<(), Diagnostic> {
    let name = builtin.name();
    if choice.nodes.is_some() {
        return Err(Diagnostic::new(format!(
            "--nodes is for problem files, but `{name}` is built in"
        ))
        .help("use --size, which counts the interior nodes"));
    }
    if !choice.set.is_empty() {
        return Err(Diagnostic::new(format!(
            "--set is for problem files, but `{name}` is built in"
        ))
        .help("it has no parameters; `rmtr new` prints a problem file to start from"));
    }
    match choice.data.iter().find(|(given, _)| builtin.data_name() != Some(given.as_str())) {
        Some((given, _)) => Err(Diagnostic::unknown("data", given, builtin.data_name())),
        None => Ok(()),
    }
}

/// The interior nodes of the array, which must be those of `--size` if that is given.
fn size_of_array(array: &Array, wanted: Option<&[usize]>) -> Result<Vec<usize>, Diagnostic> {
    let found = format!("{}: its shape is {}", array.path.display(), shape::display(&array.shape));
    let size = Vec::from_iter(array.shape.iter().map(|nodes| nodes.saturating_sub(2)));
    match wanted {
        Some(wanted) if wanted != size => {
            let nodes = Vec::from_iter(wanted.iter().map(|count| count.saturating_add(2)));
            let (wanted, nodes) = (shape::display(wanted), shape::display(&nodes));
            Err(Diagnostic::new(format!("{found}, but --size {wanted} needs {nodes}"))
                .help("give one value for every node, boundary included, or leave out --size"))
        }
        _ if size.contains(&0) => Err(Diagnostic::new(format!("{found}, which has no interior"))
            .help("give at least 3 values along each axis, boundary included")),
        _ => Ok(size),
    }
}
