//! The error that callers see.

use std::fmt;

use annotate_snippets::Renderer;

use crate::diagnostic::Diagnostic;
use crate::fault::FileError;

/// Bad input, or a file that cannot be written. It displays the cause, the line of the problem
/// file if one is at fault, and the cure.
#[derive(Clone)]
pub struct Error(Box<Diagnostic>);

impl Error {
    /// What is wrong, on one line.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// How to put it right, unless the message says so.
    pub fn help(&self) -> Option<&str> {
        self.0.cure()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let text = self.0.render_with(&Renderer::plain());
        formatter.write_str(text.strip_prefix("error: ").unwrap_or(&text))
    }
}

/// As `Display`, so that `main` can return it.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(Box::new(diagnostic))
    }
}

#[doc(hidden)]
impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Diagnostic::from(error).into()
    }
}
