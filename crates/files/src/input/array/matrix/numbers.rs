//! Numbers as they are spelt in cells, and the spellings that could mean two things.

use super::cells::Separator;
use crate::fault::{Fault, excerpt};

/// Also takes a decimal comma, a typographic minus, Fortran's `1d0`, and booleans for masks.
pub fn parse_number(cell: &str) -> Option<f64> {
    if let Ok(value) = cell.parse() {
        return Some(value);
    }
    if let Some(truth) = ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word)) {
        return Some(truth as f64);
    }
    let plain = |character| match character {
        ',' => '.',
        '−' => '-',
        'd' | 'D' => 'e',
        other => other,
    };
    cell.chars().map(plain).collect::<String>().parse().ok()
}

#[derive(Clone, Copy)]
struct Place<'a> {
    cell: &'a str,
    line: usize,
    column: usize,
}

impl Place<'_> {
    fn fault(self, complaint: &str, cure: &str) -> Fault {
        let Self { cell, line, column } = self;
        Fault::new(format!("line {line}, column {column}: {} {complaint}", excerpt(cell)), cure)
    }
}

/// Watches the decimal marks of a whole file, since one cell cannot tell what `1,234` means.
pub struct Spellings<'a> {
    separator: Separator,
    first_marked: Option<(char, Place<'a>)>,
    mark_is_decimal: bool,
    has_unmarked: bool,
}

impl<'a> Spellings<'a> {
    pub fn new(separator: Separator) -> Self {
        Self { separator, first_marked: None, mark_is_decimal: false, has_unmarked: false }
    }

    pub fn read(&mut self, cell: &'a str, line: usize, column: usize) -> Result<f64, Fault> {
        let place = Place { cell, line, column };
        if cell.is_empty() {
            let cause = format!("line {line}, column {column} is empty");
            return Err(Fault::new(cause, super::FILL_IN));
        }
        let value = parse_number(cell).ok_or_else(|| {
            place.fault(
                "is not a number",
                "write a plain number such as -1234.5 or nan, \
                 or start the line with # if it is not data",
            )
        })?;
        if self.separator == Separator::Comma
            && column > 1
            && matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..])
        {
            return Err(place.fault(
                "looks like the rest of a number with a comma in it",
                "write decimal points, and neither thousands separators nor leading zeros",
            ));
        }
        let Some(mark) = cell.chars().find(|c| matches!(c, '.' | ',')) else {
            self.has_unmarked |= value.is_finite();
            return Ok(value);
        };
        let (first_mark, first) = *self.first_marked.get_or_insert((mark, place));
        if mark != first_mark {
            let other = excerpt(first.cell);
            return Err(place.fault(
                &format!("has another decimal mark than {other} on line {}", first.line),
                "use one decimal mark and no thousands separators",
            ));
        }
        self.mark_is_decimal = self.mark_is_decimal || !could_group_thousands(cell, mark);
        Ok(value)
    }

    /// Semicolons come with decimal commas, and other separators with decimal points. The
    /// other mark is trusted only if some number shows that it does not group thousands.
    pub fn check_unambiguous(&self) -> Result<(), Fault> {
        let Some((mark, first)) = self.first_marked else { return Ok(()) };
        let is_doubtful = match self.separator {
            Separator::Semicolon => mark == '.' && self.has_unmarked,
            _ => mark == ',',
        };
        if is_doubtful && !self.mark_is_decimal {
            return Err(first.fault(
                "has either a decimal mark or a thousands separator",
                "save with commas between the cells, decimal points and no thousands separators",
            ));
        }
        Ok(())
    }
}

fn could_group_thousands(cell: &str, mark: char) -> bool {
    let digits = cell.trim_start_matches(['+', '-', '−']);
    digits.split_once(mark).is_some_and(|(before, after)| {
        (1..=3).contains(&before.len())
            && !before.starts_with('0')
            && after.len() == 3
            && after.bytes().all(|byte| byte.is_ascii_digit())
    })
}
