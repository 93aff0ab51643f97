//! Energies that are sums of pointwise terms, and their derivatives, without a matrix.
//!
//! A [`Term`] is a formula summed over a [`Region`] of the grid. An [`Energy`] differentiates its
//! terms, and its [`Hessian`] gives products, sweeps and its own Galerkin coarsening. On the finest
//! level the Hessian's rows are made a few planes at a time, used and dropped. Nothing here
//! iterates: one sweep, or one smoothing step within a given radius, is the most that it does.
//!
//! ```
//! use rmtr_grid::{Face, Grid};
//! use rmtr_stencil::{Energy, Region, Term};
//!
//! let energy = Energy::on(&Grid::unit([9, 9])?)
//!     .field("u", &Face::ALL[..4])
//!     .term(Term::new(Region::Cells, |at| at.gradient_squared() / 2.0 - at.u()))
//!     .build()?;
//! let (u, mut gradient, mut step) = (energy.zeros(), energy.zeros(), energy.zeros());
//! energy.gradient(&u, &mut gradient)?;
//! energy.hessian(&u)?.sweep(&gradient, &mut step)?;
//! assert!(energy.value(&step)? < energy.value(&u)?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assembler;
mod builder;
mod compiled;
mod direct;
mod dual;
mod elimination;
mod energy;
mod entries;
mod error;
mod evaluator;
mod form;
mod galerkin;
mod half_edge;
mod hessian;
mod jumps;
mod overlay;
mod pass;
mod pattern;
mod plan;
mod plane;
mod program;
mod quadrature;
mod rewrite;
mod row_sample;
mod rows;
mod scm;
mod scope;
mod shape;
mod site;
mod springs;
mod stages;
mod stencil;
mod table;
mod term;
mod wide;

pub use builder::EnergyBuilder;
pub use energy::Energy;
pub use error::EnergyError;
pub use hessian::Hessian;
pub use rmtr_formula::Expr;
pub use scm::ScmStep;
pub use site::{FieldAt, Site};
pub use stencil::Stencil;
pub use term::{Region, Term};

/// What the `rmtr` crate builds on. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::direct::{CellReader, ConductanceReader, ElementMatrix};
    pub use crate::dual::Duals;
    pub use crate::energy::{Evaluation, Undefined};
    pub use crate::entries::Entries;
    pub use crate::jumps::Variation;
    pub use crate::pass::{Limits, Outcome, Pass};
    pub use crate::row_sample::RowSample;
    pub use crate::rows::{PlaneRows, RowReader};
    pub use crate::scm::{Scm, Sweepable, steepest_axis, to_boundary};
    pub use crate::scope::{Datum, Scope};
    pub use crate::site::harmonic_mean;
}
