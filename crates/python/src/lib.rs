//! The native half of the Python package. Expressions arrive as text, and arrays as bytes.
#![cfg(feature = "extension")]

mod arrays;
mod errors;
mod problem;
mod samples;
mod scans;
mod solution;
mod solver;
mod trace;
mod worker;

use pyo3::prelude::*;
use std::ffi::OsString;

/// Runs the `rmtr` command, and returns its exit code.
#[pyfunction]
fn run_command(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| rmtr_cli::run(words))
}

#[pymodule]
#[pyo3(name = "_core")]
fn core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<arrays::Array>()?;
    module.add_class::<problem::Problem>()?;
    module.add_class::<scans::Scan>()?;
    module.add_class::<solution::Solution>()?;
    module.add_class::<solver::Solver>()?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
