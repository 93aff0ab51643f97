//! Minimises an energy on a structured 1D, 2D or 3D grid, in time proportional to its unknowns.
//!
//! State a [`Problem`] by its pointwise formulas and call [`minimize`]. Derivatives are exact and
//! automatic, and no matrix of the finest grid is ever assembled. The default method is multigrid
//! Newton with trust-region safeguards, and [`Method::Fm`] is the recursive multilevel trust region
//! of Gratton, Sartenaer and Toint.
//!
//! ```
//! use rmtr::{Grid, Options, Point, Problem, Status};
//!
//! let soap_film = Problem::on(Grid::unit([129, 129])?)
//!     .boundary(|p: Point| p.x * (1.0 - p.x))
//!     .cells(|at| (1.0 + at.gradient_squared()).sqrt());
//!
//! let solution = rmtr::minimize(&soap_film, &Options::default())?;
//! assert_eq!(solution.report().status, Status::Converged);
//! println!("{}", solution.report());
//! println!("height in the middle: {}", solution.values()[[64, 64]]);
//! # Ok::<(), rmtr::Error>(())
//! ```
//!
//! - Not converging is a [`Status`] in the [`Report`]. An [`Error`] is for bad input.
//! - A [`Solver`] stays set up, to solve again with new data, parameters or a start.
//!   It also differentiates the least energy and the minimiser in them.
//! - An [`Observer`] sees every iteration, on every level if it asks, and can stop the run.
//! - An [`Objective`] states what is no sum of local terms, alone or beside them, and [`check`]
//!   tests its derivatives.
//! - With the feature `mpi`, `Options::communicator` shares the grid among processes.

mod auto;
mod bounds;
mod check;
mod coarser_grids;
#[cfg(feature = "mpi")]
mod communicator;
mod error;
mod functional;
mod iterate;
mod line_search;
mod memory;
mod monitor;
mod objective;
mod observer;
mod options;
mod paper;
mod problem;
mod projection;
mod report;
mod run;
mod solution;
mod solve;
mod start;
mod termination;
#[cfg(test)]
mod testing;
mod threads;
mod trace;

pub use check::{Check, Mismatch, check};
pub use error::{Error, Part};
#[cfg(feature = "mpi")]
pub use mpi;
pub use ndarray;
pub use objective::Objective;
pub use observer::{Observer, Progress};
pub use options::{CoarseModel, Constants, Form, Method, Options, TaylorStep};
pub use problem::{Problem, Values};
pub use report::{LevelWork, Report, Status};
pub use rmtr_grid::{Axis, Element, Face, Grid, GridError, Interpolation, Point};
pub use rmtr_multigrid::LevelKind;
pub use rmtr_stencil::{EnergyError, Expr, FieldAt, Region, Site, Stencil};
pub use solution::Solution;
pub use solve::{Solver, minimize, minimize_with};
pub use trace::{StepKind, TraceRow};

/// Shared with the command line. It may change in any release.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "mpi")]
    pub use crate::communicator::link_over;
    pub use crate::problem::NewtonSystem;
    pub use crate::threads::FEWEST_PARALLEL_NODES;
    pub use rmtr_grid::internal::{Clock, Link, Schedule, counted, record};
}
