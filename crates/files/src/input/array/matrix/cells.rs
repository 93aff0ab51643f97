//! Splits text into lines of cells, and finds out what separates them.

use super::numbers::parse_number;
use crate::fault::{Fault, excerpt};

/// What spreadsheets and statistics packages write for a missing value. Never a heading.
const MISSING: [&str; 6] = ["na", "n/a", "null", "none", "missing", "<na>"];
/// How a spreadsheet's error values start. Never a comment.
const CELL_ERRORS: [&str; 9] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!", "#NV", "#WERT!"];

/// A line with something in it, less its comment.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

/// In rising precedence: a file that uses one may hold the earlier ones inside its cells.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Separator {
    Comma,
    Spaces,
    Tab,
    Bar,
    Semicolon,
}

#[derive(Clone, Copy)]
pub struct Dialect {
    pub separator: Separator,
    /// Empty columns to the left of all the data.
    margin: usize,
}

pub fn lines(content: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    let has_content = |line: &Line| line.text.contains(|c| !is_padding(c) && c != '"');
    let line =
        |(text, number)| Line { number, text: strip_comment(text).trim_end_matches(is_padding) };
    content.lines().zip(1..).map(line).filter(has_content)
}

/// The first row of empty cells among `data`. It may be a spacer, or missing values.
pub fn empty_row<'a>(content: &str, mut data: impl Iterator<Item = Line<'a>>) -> Option<usize> {
    let (first, last) = (data.next()?.number, data.last()?.number);
    let is_empty =
        |text: &str| !text.trim().is_empty() && text.chars().all(|c| is_padding(c) || c == '"');
    content.lines().zip(1..last).skip(first).find(|line| is_empty(line.0)).map(|line| line.1)
}

/// The first line that is `""`, as pandas writes a missing value in a single column.
pub fn quoted_blank(content: &str) -> Option<usize> {
    content.lines().zip(1..).find(|line| line.0.trim() == r#""""#).map(|line| line.1)
}

fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, ',' | ';' | '|')
}

fn strip_comment(line: &str) -> &str {
    let start = line.trim_start().trim_start_matches('"');
    let is_error = |text: &str| CELL_ERRORS.iter().any(|error| text.starts_with(error));
    if start.starts_with(['#', '%']) && !is_error(start) || start.starts_with("//") {
        return "";
    }
    let trailing = line
        .match_indices('#')
        .find(|&(at, _)| line[..at].ends_with(char::is_whitespace) && !is_error(&line[at..]));
    trailing.map_or(line, |(at, _)| &line[..at])
}

/// Whether a cell is text, as opposed to a number, a mistyped number or a missing one.
pub fn is_word(cell: &str) -> bool {
    let starts_as_number = cell.starts_with(|c: char| c.is_numeric() || "+-−.,#".contains(c));
    let has_letters = cell.chars().filter(|c| c.is_alphabetic()).nth(2).is_some();
    let is_ruler = cell.len() > 2 && cell.chars().all(|c| c == '-');
    !cell.is_empty()
        && (!starts_as_number || has_letters && cell.contains(' ') || is_ruler)
        && parse_number(cell).is_none()
        && !MISSING.iter().any(|missing| cell.eq_ignore_ascii_case(missing))
}

impl Dialect {
    /// Only lines without words have a say, since a title may hold any punctuation.
    pub fn detect(content: &str) -> Self {
        const SAMPLE_LINES: usize = 1000;
        let is_numeric = |line: &Line| !line.text.split(|c| is_padding(c) || c == '"').any(is_word);
        let numeric = lines(content).filter(is_numeric).take(SAMPLE_LINES);
        let separator = (numeric.clone().map(|line| separator_in(line.text)).max())
            .or_else(|| lines(content).last().map(|line| separator_in(line.text)))
            .unwrap_or(Separator::Comma);
        // Trailing separators are trimmed from lines, but one marks a column of decimal commas.
        let is_marked = |line: &str| {
            line.trim_end()
                .strip_suffix(';')
                .is_some_and(|cell| parse_number(cell.trim()).is_some())
        };
        let is_marked = separator == Separator::Comma && content.lines().any(is_marked);
        let separator = if is_marked { Separator::Semicolon } else { separator };
        let flush = Self { separator, margin: 0 };
        let indent = |line| flush.cells(line).take_while(|cell| cell.is_empty()).count();
        Self { separator, margin: numeric.map(indent).min().unwrap_or(0) }
    }

    /// The cells, trimmed and unquoted.
    pub fn cells<'a>(self, line: Line<'a>) -> impl Iterator<Item = &'a str> {
        let mut quoted = false;
        let splits = move |character: char| {
            quoted ^= character == '"';
            !quoted
                && match self.separator {
                    Separator::Comma => character == ',',
                    Separator::Spaces => character.is_ascii_whitespace(),
                    Separator::Tab => character == '\t',
                    Separator::Bar => character == '|',
                    Separator::Semicolon => character == ';',
                }
        };
        (line.text.split(splits).map(str::trim))
            .filter(move |cell| self.separator != Separator::Spaces || !cell.is_empty())
            .map(|cell| {
                cell.strip_prefix('"').and_then(|c| c.strip_suffix('"')).map_or(cell, str::trim)
            })
            .enumerate()
            .skip_while(move |(column, cell)| *column < self.margin && cell.is_empty())
            .map(|(_, cell)| cell)
    }

    /// `1,5` on every line is two columns of integers, or one with decimal commas.
    pub fn check_single_commas<'a>(
        self,
        mut lines: impl Iterator<Item = Line<'a>> + Clone,
    ) -> Result<(), Fault> {
        let is_one_number = |line: Line| parse_number(line.text.trim()).is_some();
        if self.separator == Separator::Comma
            && lines.clone().all(is_one_number)
            && let Some(line) = lines.find(|line| line.text.contains(','))
        {
            return Err(Fault::new(
                format!(
                    "line {}, {}, is either two numbers or one with a decimal comma",
                    line.number,
                    excerpt(line.text)
                ),
                "write decimal points, or put a space after a comma that separates",
            ));
        }
        Ok(())
    }
}

fn separator_in(line: &str) -> Separator {
    let mut strongest = Separator::Comma;
    let (mut quoted, mut after_value, mut gap) = (false, false, None);
    for character in line.chars() {
        match character {
            ';' if !quoted => return Separator::Semicolon,
            '|' if !quoted => strongest = Separator::Bar,
            // Blanks beside a comma only pad it.
            ',' if !quoted => (after_value, gap) = (false, None),
            ' ' if !quoted => gap = gap.max(Some(Separator::Spaces)),
            '\t' if !quoted => gap = Some(Separator::Tab),
            _ => {
                if let Some(blanks) = gap.take().filter(|_| after_value) {
                    strongest = strongest.max(blanks);
                }
                after_value = true;
                quoted ^= character == '"';
            }
        }
    }
    strongest
}
