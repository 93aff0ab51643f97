//! Keeps the trace of a run, and hands it to Python by columns.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use rmtr::{Observer, Progress, TraceRow};
use std::ops::ControlFlow;

/// Another observer, and the rows if they are wanted.
pub struct Recorder<'a> {
    pub observer: &'a mut dyn Observer,
    pub rows: Option<Vec<TraceRow>>,
}

impl Observer for Recorder<'_> {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.observer.observe(progress)
    }

    fn should_stop(&mut self) -> bool {
        self.observer.should_stop()
    }

    fn wants_trace(&self) -> bool {
        self.rows.is_some()
    }

    fn trace(&mut self, row: &TraceRow) {
        self.rows.iter_mut().for_each(|rows| rows.push(*row));
    }
}

/// For each column, its NumPy type and its values.
pub fn columns<'py>(py: Python<'py>, rows: &[TraceRow]) -> PyResult<Bound<'py, PyDict>> {
    fn column<T>(rows: &[TraceRow], read: fn(&TraceRow) -> T) -> Vec<T> {
        rows.iter().map(read).collect()
    }
    let all = PyDict::new(py);
    all.set_item("level", ("int64", column(rows, |row| row.level)))?;
    all.set_item("iteration", ("int64", column(rows, |row| row.iteration)))?;
    all.set_item("step", ("str", column(rows, |row| row.step.to_string())))?;
    all.set_item("radius", ("float64", column(rows, |row| row.radius)))?;
    all.set_item("step_norm", ("float64", column(rows, |row| row.step_norm)))?;
    all.set_item("ratio", ("float64", column(rows, |row| row.ratio)))?;
    all.set_item("accepted", ("bool", column(rows, |row| row.accepted)))?;
    all.set_item("objective", ("float64", column(rows, |row| row.objective)))?;
    all.set_item("criticality", ("float64", column(rows, |row| row.criticality)))?;
    Ok(all)
}
