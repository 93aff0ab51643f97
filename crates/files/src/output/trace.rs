//! A trace as CSV: a header, and a line for each iteration.

use std::io::Write;
use std::path::Path;

use rmtr::TraceRow;

use crate::fault::FileError;
use crate::safe_file;

/// Replaces `path` with the rows, in the shortest digits that read back exactly.
pub fn write_trace(path: &Path, rows: &[TraceRow]) -> Result<(), FileError> {
    safe_file::replace(path, |out| {
        writeln!(
            out,
            "level,iteration,step,radius,step_norm,ratio,accepted,objective,criticality"
        )?;
        rows.iter().try_for_each(|row| {
            let TraceRow { level, iteration, step, radius, step_norm, ratio, .. } = row;
            write!(out, "{level},{iteration},{step},{radius:?},{step_norm:?},{ratio:?},")?;
            writeln!(out, "{},{:?},{:?}", row.accepted, row.objective, row.criticality)
        })
    })
}
