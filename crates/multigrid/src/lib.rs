//! Multigrid for the symmetric positive systems of [`rmtr_stencil`], without a finest matrix.
//!
//! Set a [`LinearSolver`] up once, and solve for any right-hand side. The levels are chosen from
//! the rows: grids while the stiffness varies gently, and from the first jump on, coarse functions
//! that are split by the pieces of the material.
//!
//! ```
//! use rmtr_grid::{Face, Grid};
//! use rmtr_multigrid::LinearSolver;
//! use rmtr_stencil::{Energy, Region, Term};
//!
//! // A string under a uniform load.
//! let energy = Energy::on(&Grid::unit([129])?)
//!     .field("u", &[Face::XMin, Face::XMax])
//!     .term(Term::new(Region::Cells, |at| at.dx().powi(2) / 2.0 + 8.0 * at.u()))
//!     .build()?;
//! let (zero, mut load) = (energy.zeros(), energy.zeros());
//! energy.gradient(&zero, &mut load)?;
//!
//! let mut solver = LinearSolver::set_up(energy.hessian(&zero)?);
//! let solved = solver.solve(&load, 1e-8)?;
//! assert!(solved.error <= 1e-8);
//! assert!((solved.values.to_array()[[64]] - 1.0).abs() < 1e-7);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bodies;
mod bricks;
mod cycle;
#[allow(missing_docs)]
mod dense;
mod estimate;
mod floating;
mod grid_search;
mod hierarchy;
mod krylov;
mod levels;
mod material;
mod noise;
#[allow(missing_docs)]
mod operator;
mod pieces;
mod policy;
mod precision;
mod preconditioner;
mod ranks;
#[allow(missing_docs)]
mod rows;
mod runs;
mod scan;
mod solver;
mod spectrum;
mod stop;
mod system;
mod voxels;
#[allow(missing_docs)]
mod work;

pub use system::{LinearSolution, LinearSolver};
pub use work::LevelKind;

/// What the `rmtr` crate builds on. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::dense::{Dense, Place, eigen};
    pub use crate::hierarchy::{CoarseLevel, Hierarchy, is_small};
    pub use crate::noise::noise;
    pub use crate::operator::{Hessian, Operator, Rows, outcome_of};
    pub use crate::policy::LEAST_ERROR;
    pub use crate::rows::{
        RowOperator, RowReader, RowSource, from_plain, index_of, place_of, to_plain,
    };
    pub use crate::solver::{Exact, Multigrid};
    pub use crate::stop::Approximation;
    pub use crate::work::{Ledger, LevelKind, Work};
}
