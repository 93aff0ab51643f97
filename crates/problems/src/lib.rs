//! The built-in problems of `rmtr`: those of Gratton, Sartenaer and Toint (2006), a Poisson
//! problem, and three with bounds. Each is a short file on the public API of [`rmtr`].
//!
//! ```
//! use rmtr_problems::Builtin;
//!
//! let torsion = Builtin::named("torsion").unwrap().problem(&[50, 50])?;
//! let solution = rmtr::minimize(&torsion, &rmtr::Options::default())?;
//! assert!((solution.report().objective + 0.418087).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bearing;
mod dn;
mod inv;
mod nc;
mod obstacle;
mod opt;
mod poisson;
mod q2;
mod q2_uniform;
mod q3;
mod surf;
mod torsion;

use rmtr::{Grid, GridError, Problem, Values};
use std::ops::RangeInclusive;

/// A problem that can be made at any size.
#[derive(Debug)]
pub struct Builtin {
    name: &'static str,
    summary: &'static str,
    dimensions: RangeInclusive<usize>,
    default_size: &'static [usize],
    /// States it on the unit box, which it may stretch.
    state: fn(Grid) -> Result<Problem, GridError>,
    data: Option<Data>,
}

/// An array that users may bring, and how it enters the problem.
type Data = (&'static str, fn(Problem, Values) -> Problem);

static ALL: [Builtin; 12] = [
    poisson::BUILTIN,
    q2::BUILTIN,
    q2_uniform::BUILTIN,
    q3::BUILTIN,
    surf::BUILTIN,
    dn::BUILTIN,
    inv::BUILTIN,
    opt::BUILTIN,
    nc::BUILTIN,
    torsion::BUILTIN,
    bearing::BUILTIN,
    obstacle::BUILTIN,
];

/// A size, or data, that a built-in problem cannot take.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SizeError(String);

impl Builtin {
    /// Every built-in problem.
    pub fn all() -> &'static [Self] {
        &ALL
    }

    /// The problem of this name, if there is one.
    pub fn named(name: &str) -> Option<&'static Self> {
        ALL.iter().find(|builtin| builtin.name == name)
    }

    /// Its name on the command line.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it is, in one line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// The numbers of axes that it can have.
    pub fn dimensions(&self) -> RangeInclusive<usize> {
        self.dimensions.clone()
    }

    /// A size that solves at once.
    pub fn default_size(&self) -> &'static [usize] {
        self.default_size
    }

    /// The name of the array that [`Self::problem_with_data`] replaces, if it has one.
    pub fn data_name(&self) -> Option<&'static str> {
        self.data.map(|(name, _)| name)
    }

    /// The problem with `size` interior nodes on each axis, and its default tolerance.
    ///
    /// # Errors
    ///
    /// If it cannot have that many axes, or an axis has no interior node.
    pub fn problem(&self, size: &[usize]) -> Result<Problem, SizeError> {
        let Self { name, dimensions, default_size, .. } = self;
        let example = Vec::from_iter(default_size.iter().map(usize::to_string)).join("x");
        if !dimensions.contains(&size.len()) {
            let axes = match (dimensions.start(), dimensions.end()) {
                (1, 1) => "1 axis".to_owned(),
                (least, most) if least == most => format!("{most} axes"),
                (least, most) => format!("{least} to {most} axes"),
            };
            let given = size.len();
            return Err(SizeError(format!(
                "`{name}` has {axes}, not {given}; give a size such as {example}"
            )));
        }
        if size.contains(&0) {
            return Err(SizeError(format!(
                "each axis needs an interior node; give a size such as {example}"
            )));
        }
        let nodes = Vec::from_iter(size.iter().map(|interior| interior.saturating_add(2)));
        Grid::unit(nodes).and_then(self.state).map_err(|error| SizeError(error.to_string()))
    }

    /// [`Self::problem`] with other values for the array that [`Self::data_name`] names.
    ///
    /// # Errors
    ///
    /// As [`Self::problem`], or if it has no such array.
    pub fn problem_with_data(
        &self,
        size: &[usize],
        values: impl Into<Values>,
    ) -> Result<Problem, SizeError> {
        let (_, replace) =
            self.data.ok_or_else(|| SizeError(format!("`{}` takes no data", self.name)))?;
        Ok(replace(self.problem(size)?, values.into()))
    }
}
