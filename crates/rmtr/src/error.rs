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
    /// The definition of this name.
    Definition(String),
    /// The result of this name: its formula, or its term over a region.
    Result(String, Option<Region>),
    /// The map of this name.
    Map(String),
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
            Self::Definition(name) => write!(f, "definition `{name}`"),
            Self::Result(name, None) => write!(f, "result `{name}`"),
            Self::Result(name, Some(region)) => write!(f, "the `{region}` term of result `{name}`"),
            Self::Map(name) => write!(f, "map `{name}`"),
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
    /// The definition whose text is at fault, and the bytes in it. `part` and `span` are its use.
    within: Option<(Part, Range<usize>)>,
    is_undefined: bool,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            message,
            help: None,
            part: None,
            span: None,
            within: None,
            is_undefined: false,
        }))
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
        error.help().into_iter().fold(Self::new(error.message()).at(error.span()), Self::with_help)
    }

    /// Marks it as saying that the energy is not finite.
    pub(crate) fn undefined(mut self) -> Self {
        self.0.is_undefined = true;
        self
    }

    pub(crate) fn is_undefined(&self) -> bool {
        self.0.is_undefined
    }

    pub(crate) fn at(mut self, span: Range<usize>) -> Self {
        self.0.span = Some(span);
        self
    }

    /// For an error in the text of a definition, which a formula uses at `span`.
    pub(crate) fn used_in(mut self, span: Range<usize>) -> Self {
        self.0.within = self.0.part.take().zip(self.0.span.replace(span));
        self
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
        self.0.within.as_ref().map(|(part, _)| part).or(self.0.part.as_ref())
    }

    /// The bytes at fault in the text of that part's formula.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.within.as_ref().map(|(_, span)| span).or(self.0.span.as_ref()).cloned()
    }

    /// If the fault is in a definition: the part that uses it, and the bytes of that use.
    pub fn used_at(&self) -> Option<(&Part, Range<usize>)> {
        self.0.within.as_ref().and(self.0.part.as_ref().zip(self.0.span.clone()))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.part(), self.used_at()) {
            (Some(part), Some((user, _))) => write!(f, "{part}, as used in {user}: ")?,
            (Some(part), None) => write!(f, "{part}: ")?,
            (None, _) => {}
        }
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
