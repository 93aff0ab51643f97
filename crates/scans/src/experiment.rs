//! One body under one kind of boundary, and how it responds to each load.

use std::sync::Arc;

use crate::fields::Field;
use crate::mask::Mask;
use crate::sample::Sample;
use crate::settings::Boundary;

pub(crate) struct Experiment<'a> {
    pub sample: &'a Sample,
    pub boundary: Boundary,
    /// The clusters that carry anything.
    pub body: Arc<Mask>,
    /// Each is a unit mean gradient along an axis, or a unit mean strain in Voigt's order. Between
    /// faces there is one, and it names their axis.
    pub loads: Vec<usize>,
    /// The loads whose fields are wanted.
    pub shown: &'a [usize],
}

/// The outcome of one load.
pub(crate) struct Response {
    /// The mean flux, stress or velocity over the whole box, in the direction of each load.
    pub means: Vec<f64>,
    pub fields: Vec<Field>,
}

impl Experiment<'_> {
    /// The axis between whose faces the load acts, unless the sample is periodic.
    pub fn held_axis(&self) -> Option<usize> {
        (self.boundary != Boundary::Periodic).then(|| self.loads[0])
    }

    pub fn wraps(&self, axis: usize) -> bool {
        wraps(self.boundary, self.held_axis(), axis)
    }
}

pub(crate) fn wraps(boundary: Boundary, held_axis: Option<usize>, axis: usize) -> bool {
    matches!(boundary, Boundary::Periodic | Boundary::PeriodicSides) && held_axis != Some(axis)
}

/// The two axes of each strain or stress, in Voigt's order.
pub(crate) fn voigt_pairs(axes: usize) -> &'static [[usize; 2]] {
    match axes {
        2 => &[[0, 0], [1, 1], [0, 1]],
        _ => &[[0, 0], [1, 1], [2, 2], [1, 2], [0, 2], [0, 1]],
    }
}
