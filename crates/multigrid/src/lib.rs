//! Multigrid for symmetric systems on structured grids.

mod cycle;
#[allow(missing_docs)]
mod dense;
mod estimate;
mod hierarchy;
mod krylov;
mod levels;
mod material;
mod noise;
#[allow(missing_docs)]
mod operator;
#[allow(missing_docs)]
mod rows;
mod solver;
mod spectrum;
#[allow(missing_docs)]
mod work;

/// What the `rmtr` crate builds on. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::dense::{Dense, Place, eigen};
    pub use crate::hierarchy::{CoarseLevel, Hierarchy, is_small};
    pub use crate::noise::noise;
    pub use crate::operator::{Hessian, Operator, Rows, outcome_of};
    pub use crate::rows::{RowOperator, RowSource, from_plain, to_plain};
    pub use crate::solver::{Approximation, Exact, LEAST_ERROR, Multigrid};
    pub use crate::work::{Ledger, Work};
}

pub(crate) fn knob(name: &str, default: f64) -> f64 { std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default) }
