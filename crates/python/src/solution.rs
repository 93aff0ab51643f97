//! An answer, and what is computed from it.

use crate::arrays::{Outgoing, from_array, outgoing};
use crate::errors::{bad_input, explain};
use crate::problem::{Problem, region};
use crate::trace::columns;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rmtr_files::{Loaded, Output};
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "rmtr._core")]
pub struct Solution {
    pub inner: Arc<rmtr::Solution>,
    pub file: Option<Arc<Loaded>>,
    pub trace: Option<Vec<rmtr::TraceRow>>,
}

impl Solution {
    /// The same point with the further names of `problem`.
    fn seen_by(&self, problem: &Problem) -> PyResult<rmtr::Solution> {
        let (own, other) = (self.inner.problem(), &problem.inner);
        match own.grid() == other.grid() && own.field_names().eq(other.field_names()) {
            true => Ok(self.inner.with_names_of(other.clone())),
            false => Err(bad_input("the term uses a grid or a field that this solution lacks")),
        }
    }
}

#[pymethods]
impl Solution {
    fn report<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (report, all) = (self.inner.report(), PyDict::new(py));
        all.set_item("status", report.status.to_string())?;
        all.set_item("reason", &report.reason)?;
        all.set_item("objective", report.objective)?;
        all.set_item("criticality", report.criticality)?;
        all.set_item("error_estimate", report.error_estimate)?;
        all.set_item("iterations", report.iterations)?;
        all.set_item("work", report.work())?;
        all.set_item("seconds", report.seconds)?;
        all.set_item("results", &report.results)?;
        all.set_item("trace", self.trace.as_ref().map(|rows| columns(py, rows)).transpose()?)?;
        Ok(all)
    }

    fn check_results(&self) -> PyResult<()> {
        self.inner.check_results().map_err(|error| explain(&error, self.file.as_deref()))
    }

    fn values<'py>(&self, py: Python<'py>) -> PyResult<Outgoing<'py>> {
        let problem = self.inner.problem();
        let fields = Some(problem.field_names().len()).filter(|&fields| fields > 1);
        let shape = fields.into_iter().chain(problem.grid().nodes().iter().copied()).collect();
        outgoing(py, shape, |out| self.inner.copy_values_to(out))
    }

    fn integrate(&self, py: Python, problem: &Problem, key: &str, text: &str) -> PyResult<f64> {
        let (solution, region) = (self.seen_by(problem)?, region(key)?);
        py.detach(|| solution.integrate(region, text)).map_err(|error| explain(&error, None))
    }

    fn map<'py>(
        &self,
        py: Python<'py>,
        problem: &Problem,
        key: &str,
        text: &str,
    ) -> PyResult<Outgoing<'py>> {
        let (solution, region) = (self.seen_by(problem)?, region(key)?);
        from_array(
            py,
            py.detach(|| solution.map(region, text)).map_err(|error| explain(&error, None))?,
        )
    }

    fn named_map<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Outgoing<'py>> {
        from_array(
            py,
            py.detach(|| self.inner.named_map(name)).map_err(|error| explain(&error, None))?,
        )
    }

    fn save(&self, py: Python, path: PathBuf, is_picture: bool) -> PyResult<()> {
        py.detach(|| Output::of(self.inner.problem(), &self.inner).picture(is_picture).write(path))
            .map_err(bad_input)
    }
}
