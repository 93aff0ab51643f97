//! Bad input as the user sees it: the cause, the place and the cure.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use rmtr_formula::suggest;

use crate::fault::{FileError, excerpt};
use crate::source::Place;

/// No path holds it.
const SEPARATOR: &str = "\0";

/// Why a command cannot go on.
#[derive(Debug, Clone)]
#[must_use]
pub struct Diagnostic {
    message: String,
    place: Option<Place>,
    notes: Vec<String>,
    help: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, notes: Vec::new(), help: None }
    }

    /// `name` is no `kind` among those that are `known`: suggests the nearest, or lists them.
    pub fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        const LONGEST_LIST: usize = 30;
        let known = Vec::from_iter(known);
        let help = match suggest(name, known.iter().copied()) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None if known.is_empty() => format!("there is no {kind} to choose here: remove it"),
            None if known.len() > LONGEST_LIST => "check its spelling".to_owned(),
            None => format!("choose from `{}`", known.join("`, `")),
        };
        Self::new(format!("unknown {kind} {}", excerpt(name))).help(help)
    }

    pub fn at(self, place: &Place) -> Self {
        Self { place: Some(place.clone()), ..self }
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help))
    }

    pub fn maybe_help(self, help: Option<impl Into<String>>) -> Self {
        Self { help: help.map(Into::into), ..self }
    }

    pub fn message(&self) -> &str {
        &self.message
    }

    pub fn cure(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The cause and the cure on one line.
    pub fn summary(&self) -> String {
        self.help.iter().fold(self.message.clone(), |cause, cure| format!("{cause}; {cure}"))
    }

    /// All but the place, as text for another rank to [`unpack`](Self::unpack).
    pub fn pack(&self) -> String {
        let help = self.help.clone().unwrap_or_default();
        [&[self.message.clone(), help], &self.notes[..]].concat().join(SEPARATOR)
    }

    pub fn unpack(text: &str) -> Self {
        let mut parts = text.split(SEPARATOR);
        let headline = Self::new(parts.next().unwrap_or_default());
        let help = parts.next().filter(|help| !help.is_empty());
        parts.fold(headline.maybe_help(help), Self::note)
    }

    /// The message as a compiler would print it, with the escape codes for colour.
    pub fn render(&self) -> String {
        self.render_with(&Renderer::styled())
    }

    pub fn render_with(&self, renderer: &Renderer) -> String {
        let snippet = self.place.as_ref().map(|place| {
            let underline = AnnotationKind::Primary.span(place.span());
            Snippet::source(&place.source().text).path(&place.source().name).annotation(underline)
        });
        let group = Group::with_title(Level::ERROR.primary_title(&self.message))
            .elements(snippet)
            .elements(self.notes.iter().map(|note| Level::NOTE.message(printable(note))))
            .elements(self.help.iter().map(|help| Level::HELP.message(printable(help))));
        renderer.render(&[group])
    }
}

/// The renderer cleans titles and source text only, but a footer may quote a file too.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl From<FileError> for Diagnostic {
    fn from(FileError { path, fault }: FileError) -> Self {
        Self::new(format!("{}: {}", path.display(), fault.cause)).help(fault.cure)
    }
}

impl From<rmtr::Error> for Diagnostic {
    fn from(error: rmtr::Error) -> Self {
        Self::new(error.message()).maybe_help(error.help())
    }
}
