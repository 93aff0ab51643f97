//! Structured 1D, 2D and 3D grids, values on them, and the transfers of multigrid.
//!
//! A [`Grid`] has any number of nodes on each axis. A [`Vector`] holds values on a [`Level`], and a
//! [`Transfer`] joins a level to a coarser one. Nothing here knows of energies.
//!
//! ```
//! use rmtr_grid::{Grid, Level, Transfer, Vector};
//!
//! let fine = Level::new(&Grid::unit([9, 6])?);
//! let transfer = Transfer::new(&fine);
//! assert_eq!(transfer.coarse().nodes(), [5, 4]);
//!
//! let coarse = Vector::from_fn(transfer.coarse(), 1, |_, _| 2.0);
//! let mut values = Vector::zeros(&fine, 1);
//! transfer.add_prolonged(&coarse, &mut values)?;
//! assert_eq!(values.to_array()[[3, 4]], 2.0);
//! # Ok::<(), rmtr_grid::GridError>(())
//! ```

mod algebra;
mod allocation;
mod array_view;
mod axis_transfer;
mod buffer;
mod error;
mod freedom;
mod grid;
mod level;
mod link;
mod mask;
mod norm;
mod pool;
mod recycler;
mod resample;
mod schedule;
mod slab;
mod tally;
mod transfer;
mod vector;
mod wavefront;
mod work_sharing;

pub use error::GridError;
pub use grid::{Axis, Element, Face, Grid, Point};
pub use level::Level;
pub use norm::LevelNorm;
pub use resample::Interpolation;
pub use transfer::Transfer;
pub use vector::Vector;

/// What the other `rmtr` crates build on. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::algebra::update_run;
    pub use crate::allocation::{OutOfMemory, mapped_bytes};
    pub use crate::axis_transfer::AxisTransfer;
    pub use crate::buffer::{Buffer, Ring, filled, with_room};
    pub use crate::freedom::Freedom;
    pub use crate::link::{Link, Paired};
    pub use crate::mask::Mask;
    pub use crate::pool::{Pool, threads};
    pub use crate::recycler::Recycler;
    pub use crate::resample::{Placement, Source, resample, resample_transposed};
    pub use crate::schedule::{Clock, Schedule, charge, counted, record};
    pub use crate::tally::Tally;
    pub use crate::transfer::{CoarsePlanes, Restriction};
    pub use crate::wavefront::{Stages, Window, wavefront};
    pub use crate::work_sharing::{WorkSharing, run_all};
}
