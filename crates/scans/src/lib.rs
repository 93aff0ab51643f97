//! The tortuosity, conductivity, stiffness or permeability of a scan, in one call.
//!
//! ```
//! use rmtr::ndarray::Array3;
//! use rmtr_scans::{Property, Scan, Settings};
//!
//! // Straight pores along axis 0, with the label 7.
//! let labels = Array3::from_shape_fn((12, 9, 8), |(_, j, k)| 7 * u8::from(j % 3 == 0 && k < 4));
//! let property = Property::Tortuosity { pores: vec![7.0] };
//! let found = rmtr_scans::measure(Scan::from(labels), &property, &Settings::default())?;
//! assert!((found.value[0] - 1.0).abs() < 1e-6);
//! assert_eq!(found.percolates, [true, false, false]);
//! println!("{found}");
//! # Ok::<(), rmtr_scans::Error>(())
//! ```
//!
//! Not converging is a [`Status`](rmtr::Status) in the [`Measurement`]. An [`Error`] is for bad
//! input.

mod clusters;
mod conduction;
mod elasticity;
mod energy;
mod experiment;
mod fields;
mod flow;
mod labels;
mod mask;
mod matter;
mod measure;
mod measurement;
mod moduli;
mod property;
mod run;
mod sample;
mod scan;
mod settings;
mod summary;
mod survey;

pub use fields::Field;
pub use measure::{Prepared, measure};
pub use measurement::{Measurement, VoxelSizeSource};
pub use moduli::Moduli;
pub use property::{Property, Solid};
pub use rmtr_files::{Error, Unit};
pub use run::Progress;
pub use scan::{Scan, Slice};
pub use settings::{Boundary, Outside, Settings};

/// Shared with the command line and the Python package. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::measurement::save_fields;
    pub use crate::settings::unit_named;
    pub use crate::survey::{Path, Survey};
}
