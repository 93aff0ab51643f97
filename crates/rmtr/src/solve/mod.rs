//! From a problem to its solution.

mod derivatives;
mod reason;
mod run;
mod solver;
mod validate;

pub use solver::Solver;
pub(crate) use validate::validate;

use crate::{Error, Observer, Options, Problem, Solution};

/// Minimises the energy of a problem. On a nonconvex one it finds a local minimiser.
///
/// A run that does not converge still returns its best point: see [`Report::status`].
/// To solve in a loop, keep a [`Solver`].
///
/// [`Report::status`]: crate::Report::status
///
/// # Errors
///
/// If the problem or the options are invalid, the energy is not finite at the start, or the run
/// would not fit in memory.
pub fn minimize(problem: &Problem, options: &Options) -> Result<Solution, Error> {
    Solver::new(problem, options)?.solve()
}

/// [`minimize`] under the eyes of an [`Observer`].
///
/// # Errors
///
/// As [`minimize`].
pub fn minimize_with(
    problem: &Problem,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Solution, Error> {
    Solver::new(problem, options)?.solve_with(observer)
}
