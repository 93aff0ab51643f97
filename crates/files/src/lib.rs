//! Reads and writes what the `rmtr` command does: problem files, arrays and pictures.
//!
//! ```
//! use rmtr_files::{Output, Overrides, ProblemFile};
//!
//! let text = r#"
//!     parameters.load = 1
//!     fields.u.boundary = 0
//!     energy = { cells = "u_x^2/2", nodes = "-load*u" }
//! "#;
//! let file = ProblemFile::parse("string.toml", text, ".")?;
//! let loaded = file.load(&Overrides::default().nodes([65]).parameter("load", 8.0))?;
//! let solution = rmtr::minimize(loaded.problem(), &rmtr::Options::default())
//!     .map_err(|error| loaded.explain(&error))?;
//! assert!((solution.values()[[32]] - 1.0).abs() < 1e-6);
//!
//! let directory = tempfile::tempdir()?;
//! let path = directory.path().join("string.npy");
//! Output::of(loaded.problem(), &solution).write(&path)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! It prints nothing: what a user should hear of comes back as notes, or as an [`Error`].

#[allow(missing_docs)]
mod arrays;
mod checkpoint;
#[allow(missing_docs)]
mod diagnostic;
mod error;
mod fault;
mod input;
#[allow(missing_docs)]
mod job;
mod load;
#[allow(missing_docs)]
mod memory;
#[allow(missing_docs)]
mod origins;
mod output;
mod overrides;
mod positioned;
#[allow(missing_docs)]
mod problem_file;
mod safe_file;
mod save;
mod shape;
mod source;
mod text;
mod xml_tags;

pub use error::Error;
pub use input::{Axes, Channel, Dtype, Reading, Scale, ScanFile, Unit, VoxelSize, Voxels};
pub use load::{Loaded, ProblemFile, read_array};
pub use overrides::Overrides;
pub use save::Output;

/// Shared with the command line, the tests and the fuzz targets. It may change in any release.
#[doc(hidden)]
pub mod internal {
    macro_rules! expose {
        ($($module:ident)*) => {$(
            pub mod $module {
                pub use crate::$module::*;
            }
        )*};
    }

    expose!(arrays checkpoint diagnostic fault input job memory);
    expose!(origins output problem_file safe_file shape source text);
}
