//! Where each part of a problem came from.

use std::path::{Path, PathBuf};

use rmtr::{Error, Part};

use crate::diagnostic::Diagnostic;
use crate::source::{Place, words};

#[derive(Default)]
pub struct Origins {
    written: Vec<Written>,
    files: Vec<(Part, PathBuf)>,
}

struct Written {
    part: Part,
    key: Place,
    value: Place,
}

impl Origins {
    pub fn add_text(&mut self, part: Part, key: &Place, value: &Place) {
        self.written.push(Written { part, key: key.clone(), value: value.clone() });
    }

    pub fn add_file(&mut self, part: Part, path: &Path) {
        self.files.push((part, path.to_owned()));
    }

    pub fn explain(&self, error: &Error) -> Diagnostic {
        let headline = |prefix: String| {
            Diagnostic::new(format!("{prefix}{}", error.message())).maybe_help(error.help())
        };
        let Some(part) = error.part() else { return headline(String::new()) };
        if let Some((_, path)) = self.files.iter().find(|(known, _)| known == part) {
            return headline(format!("{}: {part}: ", path.display()));
        }
        let written = self.written.iter().find(|written| written.part == *part);
        let diagnostic = match (written, error.span()) {
            (Some(written), Some(span)) => {
                let diagnostic = headline(String::new()).at(&written.value.inside_string(span));
                let user = error.used_at().and_then(|(user, span)| {
                    let written = self.written.iter().find(|written| written.part == *user)?;
                    Some(format!(
                        "{part} is used in {user}, at {}",
                        written.value.inside_string(span).describe()
                    ))
                });
                return user.into_iter().fold(diagnostic, Diagnostic::note);
            }
            (Some(written), None) => headline(format!("{part}: ")).at(written.culprit()),
            (None, _) => headline(format!("{part}: ")),
        };
        // A value that is not finite has often come in with a file that the formula uses.
        let is_used = |name: &str| written.is_none_or(|written| written.mentions(name));
        self.files.iter().fold(diagnostic, |diagnostic, file| match file {
            (Part::Data(name), path) if is_used(name) => {
                diagnostic.note(format!("`{name}` is read from {}", path.display()))
            }
            _ => diagnostic,
        })
    }
}

impl Written {
    /// Where the user chose the name, that may be at fault as well as the value.
    fn culprit(&self) -> &Place {
        match self.part {
            Part::Parameter(_)
            | Part::Data(_)
            | Part::Operator(_)
            | Part::Field(_)
            | Part::Definition(_)
            | Part::Result(_, None) => &self.key,
            _ => &self.value,
        }
    }

    fn mentions(&self, name: &str) -> bool {
        words(self.value.text()).any(|word| word == name)
    }
}
