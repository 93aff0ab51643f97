//! Problem files, as callers see them.

use std::fmt;
use std::path::Path;

use ndarray::ArrayD;
use rmtr::Problem;

use crate::arrays::Arrays;
use crate::error::Error;
use crate::input::{self, Reading};
use crate::job::Job;
use crate::overrides::Overrides;
use crate::problem_file::Statement;
use crate::source::Source;

/// A problem file whose keys are sound. No file that it names has been opened yet.
pub struct ProblemFile(Statement);

/// The problem that a file states, with its data read.
pub struct Loaded {
    job: Job,
    arrays: Arrays,
    notes: Vec<String>,
}

/// Reads a data file on its own: its values, indexed along x, y and z, and the notes to show.
pub fn read_array(
    path: impl AsRef<Path>,
    how: &Reading,
) -> Result<(ArrayD<f64>, Vec<String>), Error> {
    let input = input::read(path.as_ref(), how)?;
    let values = input.values.to_array().map_err(|fault| fault.in_file(path.as_ref()))?;
    Ok((values, input.notes))
}

impl ProblemFile {
    /// Reads a file. The paths in it are relative to its directory.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(Statement::read(path.as_ref())?))
    }

    /// Takes the text of a file, which messages call `name`. Its paths are relative to `directory`.
    pub fn parse(name: &str, text: &str, directory: impl AsRef<Path>) -> Result<Self, Error> {
        let source = Source { name: name.to_owned(), text: text.to_owned() };
        Ok(Self(Statement::parse(source, directory.as_ref())?))
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.0.source().name
    }

    /// Its text, decoded.
    pub fn text(&self) -> &str {
        &self.0.source().text
    }

    /// What its paths are relative to.
    pub fn directory(&self) -> &Path {
        self.0.directory()
    }

    /// Reads the data files, and states the problem.
    pub fn load(&self, overrides: &Overrides) -> Result<Loaded, Error> {
        self.load_with(overrides, Arrays::default())
    }

    /// As [`Self::load`], but shares the arrays that `earlier` has read, and reads none again.
    pub fn reload(&self, earlier: &Loaded, overrides: &Overrides) -> Result<Loaded, Error> {
        self.load_with(overrides, earlier.arrays.clone())
    }

    fn load_with(&self, overrides: &Overrides, mut arrays: Arrays) -> Result<Loaded, Error> {
        let job = self.0.build(overrides, &mut arrays)?;
        Ok(Loaded { job, notes: arrays.take_notes(), arrays })
    }

    /// The entries of `[data]`, in the order of the file.
    pub fn data_names(&self) -> impl Iterator<Item = &str> {
        self.0.data_names()
    }

    /// The value of every parameter, in the order of the file. It reads no data.
    pub fn parameters(&self, overrides: &Overrides) -> Result<Vec<(String, f64)>, Error> {
        Ok(self.0.evaluate_parameters(&overrides.parameters)?.0)
    }

    /// Each parameter with its formula, which may use those before it.
    pub fn parameter_formulas(&self) -> impl Iterator<Item = (&str, String)> {
        self.0.parameter_formulas()
    }

    /// The parameters that the grid or an operator's weights depend on. To change one, load again.
    pub fn structural_parameters(&self) -> Vec<&str> {
        self.0.structural_parameters()
    }
}

impl Loaded {
    /// The problem. Its formulas are checked when it is solved.
    pub fn problem(&self) -> &Problem {
        &self.job.problem
    }

    /// How the data files were interpreted, where that may surprise. Show them to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whether some data came from a picture, so that the answer is best shown in grey.
    pub fn is_picture(&self) -> bool {
        self.job.is_picture
    }

    /// Points an error of the solver at the line or the data file that caused it.
    pub fn explain(&self, error: &rmtr::Error) -> Error {
        self.job.explain(error).into()
    }
}

impl fmt::Debug for ProblemFile {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("ProblemFile").field(&self.name()).finish()
    }
}

impl fmt::Debug for Loaded {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Loaded").field(self.problem()).finish()
    }
}
