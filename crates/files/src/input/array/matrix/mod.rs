//! Matrices as text: row `i` of the file is index `i` along x.

mod cells;
mod numbers;
mod row_labels;

use self::cells::{Dialect, Line, is_word};
use self::numbers::{Spellings, parse_number};
use self::row_labels::FirstColumn;
use super::stored::Stored;
use crate::fault::{Fault, excerpt};
use crate::input::limits::{MAX_VALUES, USE_NPY};
use crate::shape::{self, CSV_SHAPE_COMMENT};
use crate::text::Text;

const COMMENT_OUT: &str = "start the line with # if it is not data";
const FILL_IN: &str = "write a number there, or nan for a missing value";

pub(super) fn read(text: &Text) -> Result<Stored, Fault> {
    let dialect = Dialect::detect(&text.content);
    let mut lines = cells::lines(&text.content).peekable();
    let width = lines.clone().last().map_or(0, |last| dialect.cells(last).count());

    let mut notes = Vec::new();
    let mut header = None;
    let mut skipped = 0;
    while let Some(line) = lines.next_if(|&line| is_heading(dialect, line, width)) {
        (header, skipped) = (Some(line), skipped + 1);
    }
    let names = header.filter(|&line| dialect.cells(line).count() == width);
    if let Some(Line { number, text }) = header {
        let others = if skipped > 1 { ", and the text above it" } else { "" };
        notes.push(format!("skipped the heading on line {number}, {}{others}", excerpt(text)));
    }
    if names.is_none() {
        dialect.check_single_commas(lines.clone())?;
        notes.extend(check_column_numbers(dialect, lines.clone())?);
    }
    let first_column = FirstColumn::judge(dialect, header, lines.clone());
    notes.extend(first_column.note().map(str::to_owned));
    let labelled = first_column == FirstColumn::Labels;
    if header.is_none() && ends_rows_with_commas(&text.content, lines.clone()) {
        notes.push("ignored the comma that ends each row; write nan if a value is missing".into());
    }

    if let Some(number) = cells::empty_row(&text.content, lines.clone()) {
        notes.push(format!("skipped rows of empty cells, the first on line {number}"));
    }

    if let Some((header, first)) = header.zip(lines.peek().copied()) {
        check_last_column(&text.content, dialect, header, first)?;
    }
    let (values, columns) = read_rows(text, dialect, lines, labelled)?;
    if let Some(number) = cells::quoted_blank(&text.content).filter(|_| columns == 1) {
        return Err(Fault::new(format!("line {number} is an empty cell"), FILL_IN));
    }
    let shape = choose_shape(&text.content, values.len(), columns)?;
    let mut stored = Stored::from_values(shape, values)?;
    stored.metadata.notes = notes;
    Ok(stored)
}

/// A row of data with a typing error must not pass for a heading, so a line that holds numbers
/// is one only if it starts with a word and is not as wide as the data.
fn is_heading(dialect: Dialect, line: Line, width: usize) -> bool {
    let cells = || dialect.cells(line);
    let has_corner = cells().next().is_some_and(|corner| corner.is_empty() || is_word(corner));
    if has_corner && width > 1 && cells().count() == width && counts_from_zero(cells().skip(1)) {
        return true;
    }
    if cells().all(|cell| parse_number(cell).is_none()) {
        return cells().any(is_word);
    }
    cells().next().is_some_and(is_word) && cells().count() != width
}

/// Empty cells at the end of a row are padding, unless the header has a name for them.
fn check_last_column(
    content: &str,
    dialect: Dialect,
    header: Line,
    first: Line,
) -> Result<(), Fault> {
    let padded = Line { text: content.lines().nth(first.number - 1).unwrap_or_default(), ..first };
    let [names, filled, all] = [header, first, padded].map(|line| dialect.cells(line).count());
    if filled < names && names == all && dialect.cells(padded).last() == Some("") {
        let cause = format!("line {}, column {} is empty", first.number, filled + 1);
        return Err(Fault::new(cause, FILL_IN));
    }
    Ok(())
}

fn ends_rows_with_commas<'a>(content: &str, mut rows: impl Iterator<Item = Line<'a>>) -> bool {
    let first = rows.next().and_then(|row| content.lines().nth(row.number - 1));
    first.is_some_and(|line| line.trim_end().ends_with(','))
}

fn counts_from_zero<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    cells.enumerate().all(|(index, cell)| cell.parse() == Ok(index))
}

/// pandas heads unnamed columns `0,1,2`, which may as well be data.
fn check_column_numbers<'a>(
    dialect: Dialect,
    mut lines: impl Iterator<Item = Line<'a>> + Clone,
) -> Result<Option<String>, Fault> {
    let Some(first) = lines.next() else { return Ok(None) };
    let width = dialect.cells(first).count();
    if width < 2 || !counts_from_zero(dialect.cells(first)) || lines.clone().next().is_none() {
        return Ok(None);
    }
    let doubt = format!("line {}, {}, may number the columns", first.number, excerpt(first.text));
    if lines.all(|line| dialect.cells(line).all(|cell| cell.parse::<i64>().is_err())) {
        return Err(Fault::new(doubt, format!("{COMMENT_OUT}, or write its 0 as 0e0 if it is")));
    }
    Ok(Some(format!("{doubt}, but was read as data; {COMMENT_OUT}")))
}

/// The values row by row, and the length of a row.
fn read_rows<'a>(
    text: &Text,
    dialect: Dialect,
    lines: impl Iterator<Item = Line<'a>>,
    labelled: bool,
) -> Result<(Vec<f64>, usize), Fault> {
    let mut values = Vec::new();
    let mut spellings = Spellings::new(dialect.separator);
    let mut first_row = None;
    for (row, line) in lines.enumerate() {
        text.require_decoded(line.number, line.text)?;
        let mut cells = dialect.cells(line).zip(1..);
        if labelled {
            check_row_label(cells.next().map_or("", |(label, _)| label), row, line)?;
        }
        let start = values.len();
        for (cell, column) in cells {
            if values.len() == MAX_VALUES || values.try_reserve(1).is_err() {
                let cause = format!("it holds more than {} values, too many", values.len());
                return Err(Fault::new(cause, USE_NPY));
            }
            values.push(spellings.read(cell, line.number, column)?);
        }
        let found = values.len() - start;
        let (first_line, expected) = *first_row.get_or_insert((line.number, found));
        if found != expected {
            return Err(Fault::new(
                format!(
                    "line {} has {found} values, but line {first_line} has {expected}",
                    line.number
                ),
                "give every row the same number of values",
            ));
        }
    }
    spellings.check_unambiguous()?;
    match first_row {
        Some((_, columns)) if columns > 0 => Ok((values, columns)),
        _ => Err(Fault::new("it holds no rows of numbers", "save one value for every node")),
    }
}

fn check_row_label(label: &str, row: usize, line: Line) -> Result<(), Fault> {
    if label.parse().is_ok_and(|label: f64| label == row as f64 || label == (row + 1) as f64) {
        return Ok(());
    }
    Err(Fault::new(
        format!(
            "the first column has no heading, and line {} starts {}",
            line.number,
            excerpt(label)
        ),
        "delete that column if it labels the rows, or else delete the headings",
    ))
}

fn choose_shape(content: &str, count: usize, columns: usize) -> Result<Vec<usize>, Fault> {
    let Some(stated) = content.lines().next().and_then(|line| line.strip_prefix(CSV_SHAPE_COMMENT))
    else {
        let is_vector = columns == 1 || columns == count;
        return Ok(if is_vector { vec![count] } else { vec![count / columns, columns] });
    };
    // A spreadsheet pads the comment with empty cells.
    let stated = stated.trim_end_matches([',', ';', '\t', ' ']);
    let shape: Option<Vec<usize>> = stated.split('x').map(|n| n.trim().parse().ok()).collect();
    let fits = |shape: &Vec<usize>| {
        shape.len() <= 4 && shape::count(shape) == Some(count) && shape.last() == Some(&columns)
    };
    shape.filter(fits).ok_or_else(|| {
        let (stated, rows) = (excerpt(stated), count / columns);
        Fault::new(
            format!("line 1 states the shape {stated}, but {rows} rows of {columns} values follow"),
            "correct or delete that line",
        )
    })
}
