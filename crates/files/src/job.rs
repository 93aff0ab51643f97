//! A problem, with what its files say beside it.

use std::path::Path;

use rmtr::{Problem, Values};

use crate::arrays::Arrays;
use crate::checkpoint::Fingerprint;
use crate::diagnostic::Diagnostic;
use crate::origins::Origins;

/// A problem, and what must be remembered about it.
pub struct Job {
    /// As the user gave it.
    pub name: String,
    /// Not yet validated by the library.
    pub problem: Problem,
    pub origins: Origins,
    /// All that states the problem, but for its nodes and the values in its arrays.
    pub statement: Fingerprint,
    /// Whether some data came from a picture.
    pub is_picture: bool,
}

impl Job {
    pub fn start_from(mut self, point: Values, path: &Path) -> Self {
        self.origins.add_file(rmtr::Part::StartFrom, path);
        Self { problem: self.problem.start_from(point), ..self }
    }

    /// Tells this problem's checkpoints from others, if its arrays were fingerprinted.
    pub fn fingerprint(&self, arrays: &Arrays) -> u64 {
        self.statement.clone().integer(arrays.fingerprint()).finish()
    }

    /// Points an error of the library at the line or the file that caused it.
    pub fn explain(&self, error: &rmtr::Error) -> Diagnostic {
        self.origins.explain(error)
    }
}
