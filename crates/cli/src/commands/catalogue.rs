//! `rmtr list` and `rmtr new`.

use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_problems::Builtin;

use super::Exit;
use crate::console;
use crate::examples::Example;

pub(super) fn list() -> Result<Exit, Diagnostic> {
    let builtins: String = Builtin::all().iter().map(describe).collect();
    let line = |example: &Example| format!("  {:<16} {}\n", example.name, example.summary());
    let examples: String = Example::ALL.iter().map(line).collect();
    console::print(format_args!(
        "Built-in problems, for `rmtr solve NAME`:\n{builtins}\n\
         Examples, for `rmtr new NAME > NAME.toml`:\n{examples}"
    ))?;
    Ok(Exit::Success)
}

fn describe(builtin: &Builtin) -> String {
    let axes = match builtin.dimensions().into_inner() {
        (fewest, most) if fewest == most => format!("{most}D"),
        (fewest, most) => format!("{fewest}-{most}D"),
    };
    let data = builtin.data_name().map(|name| format!(" (--data {name}=FILE)")).unwrap_or_default();
    format!("  {:<10} {axes:<5} {}{data}\n", builtin.name(), builtin.summary())
}

pub(super) fn print_example(name: &str) -> Result<Exit, Diagnostic> {
    let example = Example::named(name)
        .ok_or_else(|| Diagnostic::unknown("example", name, Example::names()))?;
    console::print(example.text).map(|()| Exit::Success)
}
