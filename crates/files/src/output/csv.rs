//! `.csv`: a line for each run along the last axis, in the shortest digits that read back exactly.

use std::io::{self, Write};

use super::Answer;
use crate::shape::{self, CSV_SHAPE_COMMENT};

pub(super) fn write(out: &mut impl Write, answer: &Answer) -> io::Result<()> {
    let values = &answer.values;
    if values.ndim() == 1 {
        return values.iter().try_for_each(|value| writeln!(out, "{value:?}"));
    }
    if values.ndim() > 2 || values.shape().contains(&1) {
        writeln!(out, "{CSV_SHAPE_COMMENT}{}", shape::display(values.shape()))?;
    }
    for row in values.rows() {
        for (column, value) in row.iter().enumerate() {
            write!(out, "{}{value:?}", if column == 0 { "" } else { "," })?;
        }
        writeln!(out)?;
    }
    Ok(())
}
