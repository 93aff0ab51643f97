//! What is wrong with a formula, and where.

use std::fmt;
use std::ops::Range;

/// A mistake in a formula's text. It displays as its [`message`](Self::message).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormulaError {
    span: Range<usize>,
    message: String,
    help: Option<String>,
}

impl FormulaError {
    pub(super) fn new(span: &Range<usize>, message: impl Into<String>) -> Self {
        Self { span: span.clone(), message: message.into(), help: None }
    }

    pub(super) fn with_help(self, help: impl Into<String>) -> Self {
        self.with_optional_help(Some(help))
    }

    pub(super) fn with_optional_help(self, help: Option<impl Into<String>>) -> Self {
        Self { help: help.map(Into::into), ..self }
    }

    /// The bytes of the text to underline. Both ends are character boundaries.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// How to put it right, if that can be guessed.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

impl fmt::Display for FormulaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for FormulaError {}
