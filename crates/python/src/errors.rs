//! The library's errors as Python's.

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use rmtr_files::Loaded;
use std::fmt::Display;

pyo3::import_exception!(rmtr._errors, ProblemError);

pub fn bad_input(cause: impl Display) -> PyErr {
    ProblemError::new_err(cause.to_string())
}

/// Points at the line of the problem's file, if it has one.
pub fn explain(error: &rmtr::Error, file: Option<&Loaded>) -> PyErr {
    let text = file.map_or_else(|| error.to_string(), |file| file.explain(error).to_string());
    let lacks_memory =
        error.part().is_none() && error.message().starts_with("the run is out of memory");
    if lacks_memory { PyMemoryError::new_err(text) } else { bad_input(text) }
}
