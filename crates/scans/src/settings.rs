//! The choices that all properties share.

use std::fmt;
use std::str::FromStr;

use rmtr::Options;
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::{Error, Unit};

use crate::property::Property;
use crate::scan::{Scan, Slice};

/// What happens at the two faces across the measured axis, and at the sides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// The faces hold the potential or the pressure, or are bonded to plates. The sides are
    /// insulated, without slip, or free.
    #[default]
    Faces,
    /// The same faces, and sides that wrap.
    PeriodicSides,
    /// For stiffness: plates that hold the normal displacement alone, and free sides.
    Frictionless,
    /// Every axis wraps. This gives the whole tensor.
    Periodic,
}

impl Boundary {
    const ALL: [Self; 4] = [Self::Faces, Self::PeriodicSides, Self::Frictionless, Self::Periodic];

    fn name(self) -> &'static str {
        match self {
            Self::Faces => "faces",
            Self::PeriodicSides => "periodic-sides",
            Self::Frictionless => "frictionless",
            Self::Periodic => "periodic",
        }
    }
}

impl fmt::Display for Boundary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Boundary {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.into_iter().find(|known| known.name() == name);
        Ok(known.ok_or_else(|| Diagnostic::unknown("boundary", name, Self::ALL.map(Self::name)))?)
    }
}

/// What is not the sample, such as the corners round a core. It is void, and counts in no volume
/// or mean.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outside {
    /// The voxels with this value.
    Label(f64),
    /// The voxels where this is not zero. It has the shape of the scan before any crop.
    Mask(Scan),
}

/// How to measure. Start from the default, and set the fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The axes to measure along. By default, all.
    pub axes: Option<Vec<usize>>,
    /// The conditions at the faces and the sides.
    pub boundary: Boundary,
    /// One length, or one for each axis. By default the file's, or else 1.
    pub voxel_size: Option<Vec<f64>>,
    /// The unit of the voxel size. By default the file's, if the size is the file's.
    pub unit: Option<Unit>,
    /// What is not the sample.
    pub outside: Option<Outside>,
    /// The part of the scan to keep, with a slice for each axis.
    pub crop: Option<Vec<Slice>>,
    /// The relative error allowed in the property. The default is 1e-6.
    pub tolerance: f64,
    /// Whether to keep the fields.
    pub fields: bool,
    /// The default is all cores. The answer does not depend on it, to the bit.
    pub threads: Option<usize>,
    /// The time after which the run returns what it has.
    pub max_seconds: Option<f64>,
    /// Refuses a solve that would need more bytes than this, or than the system has left.
    pub max_memory: Option<u64>,
    /// The options of a process that shares each solve with other ranks.
    #[doc(hidden)]
    pub among_ranks: Option<Options>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            axes: None,
            boundary: Boundary::default(),
            voxel_size: None,
            unit: None,
            outside: None,
            crop: None,
            tolerance: 1e-6,
            fields: false,
            threads: None,
            max_seconds: None,
            max_memory: None,
            among_ranks: None,
        }
    }
}

impl Settings {
    /// Checks all that can be checked without a scan.
    pub fn validate(&self, property: &Property) -> Result<(), Error> {
        property.validate()?;
        let options = self.threads.into_iter().fold(Options::default(), Options::threads);
        let options = self.max_seconds.into_iter().fold(options, Options::max_seconds);
        options.validate().map_err(Diagnostic::from)?;
        let is_length = |length: &f64| (1e-30..=1e30).contains(length);
        let is_flow = matches!(property, Property::Permeability { .. });
        let (cause, cure) = if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            ("the tolerance is not between 0 and 1", "give a relative error such as 1e-6")
        } else if !self.voxel_size.iter().flatten().all(is_length) {
            ("the voxel size is not a positive length", "give numbers from 1e-30 to 1e30")
        } else if self.boundary == Boundary::Frictionless && !property.is_elastic() {
            ("only stiffness has frictionless plates", "choose faces, periodic-sides or periodic")
        } else if self.among_ranks.is_some() && is_flow {
            ("permeability does not run on several ranks", "run one process, with threads")
        } else if self.among_ranks.is_some() && self.fields {
            ("fields are not kept on several ranks", "run one process, or ask for no output")
        } else {
            return Ok(());
        };
        Err(Diagnostic::new(cause).help(cure).into())
    }

    /// The axes to measure, in a scan that has so many.
    pub(crate) fn axes_among(&self, count: usize) -> Result<Vec<usize>, Diagnostic> {
        let Some(axes) = &self.axes else { return Ok(Vec::from_iter(0..count)) };
        let is_repeat = |&place: &usize| axes[..place].contains(&axes[place]);
        let cause = if let Some(axis) = axes.iter().find(|&&axis| axis >= count) {
            format!("a scan of {count} axes has no axis {axis}")
        } else if let Some(place) = (0..axes.len()).find(is_repeat) {
            format!("axis {} is asked for twice", axes[place])
        } else if axes.is_empty() {
            "no axis is asked for".to_owned()
        } else {
            return Ok(axes.clone());
        };
        Err(Diagnostic::new(cause).help(format!("choose among 0 to {}, once each", count - 1)))
    }
}

/// The unit that displays as this: `m`, `mm`, `um` or `nm`.
pub fn unit_named(name: &str) -> Result<Unit, Error> {
    let all = [Unit::Metre, Unit::Millimetre, Unit::Micrometre, Unit::Nanometre];
    let plain = name.replace(['µ', 'μ'], "u");
    let unknown = || Diagnostic::new(format!("unknown unit `{name}`")).help("give m, mm, um or nm");
    Ok(all.into_iter().find(|unit| unit.to_string() == plain).ok_or_else(unknown)?)
}
