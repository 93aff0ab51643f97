//! Tells the row numbers that pandas and R write from a column of data.

use super::cells::{Dialect, Line};
use super::counts_from_zero;

/// What people and pandas call an index.
const INDEX_NAMES: [&str; 7] = ["index", "idx", "id", "row", "rows", "level_0", "unnamed: 0"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum FirstColumn {
    Data,
    Labels,
    /// It counts the rows, but its heading does not say so.
    Doubtful,
}

impl FirstColumn {
    pub fn judge<'a>(
        dialect: Dialect,
        header: Option<Line<'a>>,
        rows: impl Iterator<Item = Line<'a>> + Clone,
    ) -> Self {
        let (Some(header), Some(first)) = (header, rows.clone().next()) else { return Self::Data };
        let [names, width] = [header, first].map(|line| dialect.cells(line).count());
        let corner = dialect.cells(header).next().unwrap_or_default().to_lowercase();
        if names == width && corner.is_empty() {
            return Self::Labels;
        }
        let counts_from = |start: usize| {
            let mut labels = rows.clone().map(|row| dialect.cells(row).next()).zip(start..);
            labels
                .all(|(label, count)| label.is_some_and(|label| label.parse() == Ok(count as f64)))
        };
        if width < 2 || !(width - 1..=width).contains(&names) || !(counts_from(0) || counts_from(1))
        {
            return Self::Data;
        }
        let is_marked = match names == width {
            true => {
                INDEX_NAMES.contains(&corner.as_str())
                    || counts_from_zero(dialect.cells(header).skip(1))
            }
            // R quotes its row names, and gives them no heading.
            false => first.text.starts_with('"'),
        };
        match is_marked {
            true => Self::Labels,
            false if rows.count() > 1 => Self::Doubtful,
            false => Self::Data,
        }
    }

    pub fn note(self) -> Option<&'static str> {
        match self {
            Self::Data => None,
            Self::Labels => Some("skipped the first column, which numbers the rows"),
            Self::Doubtful => Some(
                "the first column counts the rows, but was read as data; \
                 head it `index` to skip it",
            ),
        }
    }
}
