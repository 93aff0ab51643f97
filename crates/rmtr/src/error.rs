//! Bad input: what is wrong, where, and how to put it right.

use rmtr_formula::FormulaError;
use rmtr_grid::{Face, GridError};
use rmtr_stencil::{EnergyError, Region};
use std::fmt;
use std::ops::Range;

/// The part of a [`Problem`](crate::Problem) that an [`Error`] is about.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// The parameter of this name.
    Parameter(String),
    /// The data of this name.
    Data(String),
    /// The operator of this name.
    Operator(String),
    /// The field of this name.
    Field(String),
    /// The start of this field.
    Start(String),
    /// What this field is held at on one face, or on all of them.
    Boundary(String, Option<Face>),
    /// The held nodes of this field.
    Fixed(String),
    /// The lower bound of this field.
    Lower(String),
    /// The upper bound of this field.
    Upper(String),
    /// A term over this region.
    Term(Region),
    /// The array given to [`Problem::start_from`](crate::Problem::start_from).
    StartFrom,
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parameter(name) => write!(f, "parameter `{name}`"),
            Self::Data(name) => write!(f, "data `{name}`"),
            Self::Operator(name) => write!(f, "operator `{name}`"),
            Self::Field(name) => write!(f, "field `{name}`"),
            Self::Start(field) => write!(f, "the start of `{field}`"),
            Self::Boundary(field, None) => write!(f, "the boundary of `{field}`"),
            Self::Boundary(field, Some(face)) => write!(f, "the boundary of `{field}` on {face}"),
            Self::Fixed(field) => write!(f, "the fixed nodes of `{field}`"),
            Self::Lower(field) => write!(f, "the lower bound of `{field}`"),
            Self::Upper(field) => write!(f, "the upper bound of `{field}`"),
            Self::Term(region) => write!(f, "the `{region}` term"),
            Self::StartFrom => f.write_str("the starting array"),
        }
    }
}

/// A problem or options that cannot be solved as given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    message: String,
    help: Option<String>,
    part: Option<Part>,
    span: Option<Range<usize>>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), help: None, part: None, span: None }))
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn about(mut self, part: Part) -> Self {
        self.0.part = Some(part);
        self
    }

    pub(crate) fn in_formula(error: &FormulaError) -> Self {
        let (message, help) = (error.message().to_owned(), error.help().map(str::to_owned));
        Self(Box::new(Details { message, help, part: None, span: Some(error.span()) }))
    }

    /// What is wrong, without the part or the help.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// How to put it right, unless the message says so.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The part of the problem that is at fault, if it is one part.
    pub fn part(&self) -> Option<&Part> {
        self.0.part.as_ref()
    }

    /// The bytes at fault in the text of that part's formula.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.clone()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.part().map_or(Ok(()), |part| write!(f, "{part}: "))?;
        f.write_str(self.message())?;
        self.help().map_or(Ok(()), |help| write!(f, "; {help}"))
    }
}

impl std::error::Error for Error {}

impl From<GridError> for Error {
    fn from(error: GridError) -> Self {
        Self::new(error.to_string())
    }
}

impl From<EnergyError> for Error {
    fn from(error: EnergyError) -> Self {
        Self::new(error.to_string())
    }
}
