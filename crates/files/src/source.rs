//! Places in the text of a problem file.

use std::ops::Range;
use std::sync::Arc;

/// A problem file as decoded: UTF-8, with `\n` line ends.
#[derive(Debug)]
pub struct Source {
    /// What messages call it.
    pub name: String,
    /// The whole text.
    pub text: String,
}

/// Some bytes of a [`Source`].
#[derive(Debug, Clone)]
pub struct Place {
    source: Arc<Source>,
    span: Range<usize>,
}

impl Place {
    /// The span is widened to whole characters, and cut to the text.
    pub(crate) fn new(source: &Arc<Source>, span: Range<usize>) -> Self {
        let text = &source.text;
        let is_boundary = |&at: &usize| text.is_char_boundary(at);
        let start = (0..=span.start.min(text.len())).rfind(is_boundary).unwrap_or(0);
        let end = (span.end.max(start)..text.len()).find(is_boundary).unwrap_or(text.len());
        Self { source: source.clone(), span: start..end }
    }

    pub(crate) fn source(&self) -> &Arc<Source> {
        &self.source
    }

    pub(crate) fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// As `name:line:column`.
    pub(crate) fn describe(&self) -> String {
        let before = &self.source.text[..self.span.start];
        let column = before.rsplit('\n').next().map_or(0, |line| line.chars().count());
        format!("{}:{}:{}", self.source.name, before.matches('\n').count() + 1, column + 1)
    }

    pub(crate) fn text(&self) -> &str {
        &self.source.text[self.span()]
    }

    /// Where some bytes of a TOML string's value are written, if this place is such a string.
    pub(crate) fn inside_string(&self, bytes: Range<usize>) -> Self {
        let written = self.text();
        let delimiters = ["\"\"\"", "'''", "\"", "'"];
        let Some(quote) = delimiters.into_iter().find(|quote| written.starts_with(quote)) else {
            return self.clone();
        };
        // A line break straight after the opening quotes is no part of the value.
        let first = quote.len() + usize::from(written[quote.len()..].starts_with('\n'));
        let last = written.len().saturating_sub(quote.len()).max(first);
        let (mut at, mut decoded) = (first, 0);
        let (mut start, mut end) = (None, first);
        while at < last && (start.is_none() || decoded < bytes.end) {
            let (length, yields) = next_piece(&written[at..], quote.starts_with('"'));
            if yields > 0 && decoded >= bytes.start {
                start.get_or_insert(at);
            }
            (at, decoded) = (at + length, decoded + yields);
            end = at;
        }
        let offset = self.span.start;
        Self::new(&self.source, offset + start.unwrap_or(last)..offset + end)
    }
}

/// The bytes that the next character or escape of a valid string takes, and the bytes it yields.
fn next_piece(written: &str, has_escapes: bool) -> (usize, usize) {
    let Some(escape) = written.strip_prefix('\\').filter(|_| has_escapes) else {
        let length = written.chars().next().map_or(1, char::len_utf8);
        return (length, length);
    };
    let digits = match escape.bytes().next() {
        Some(b'x') => 2,
        Some(b'u') => 4,
        Some(b'U') => 8,
        Some(b' ' | b'\t' | b'\n') => {
            return (written.len() - escape.trim_start_matches([' ', '\t', '\n']).len(), 0);
        }
        _ => return (2, 1),
    };
    let code = escape.get(1..=digits).and_then(|hex| u32::from_str_radix(hex, 16).ok());
    (2 + digits, code.and_then(char::from_u32).map_or(1, char::len_utf8))
}

/// The names in a formula, and parts of its numbers.
pub(crate) fn words(formula: &str) -> impl Iterator<Item = &str> {
    formula.split(|c: char| !c.is_alphanumeric() && c != '_')
}
