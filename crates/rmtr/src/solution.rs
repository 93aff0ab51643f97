//! The point that a run returns.

use crate::problem::Instance;
use crate::{Error, Options, Report};
use ndarray::{ArrayD, ArrayViewD, Axis};
use rmtr_grid::Vector;
use std::ops::Range;
use std::sync::OnceLock;

/// The best point of a run, and its report.
#[derive(Clone, Debug)]
pub struct Solution {
    report: Report,
    fields: Vec<String>,
    point: Vector,
    /// The point in the order of an array, made when it is first asked for.
    array: OnceLock<ArrayD<f64>>,
}

impl Solution {
    pub(crate) fn new(
        report: Report,
        instance: &Instance,
        point: Vector,
        _options: &Options,
    ) -> Result<Self, Error> {
        let fields = instance.problem().field_names().map(str::to_owned).collect();
        Ok(Self { report, fields, point, array: OnceLock::new() })
    }

    /// What the run did. Look at its [`status`](Report::status) before you trust the values.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The value at every node, boundary included, indexed along x, y and z. With several fields,
    /// the field is an extra first axis. Over MPI it is this process's [`slab`](Self::slab).
    pub fn values(&self) -> ArrayViewD<'_, f64> {
        self.array.get_or_init(|| self.point.to_array()).view()
    }

    /// [`Self::values`] as an array of its own.
    pub fn into_values(self) -> ArrayD<f64> {
        self.array.into_inner().unwrap_or_else(|| self.point.to_array())
    }

    /// The values of the field of this name, if there is one.
    pub fn field(&self, name: &str) -> Option<ArrayViewD<'_, f64>> {
        let index = self.fields.iter().position(|known| known == name)?;
        let values = self.values();
        Some(if self.fields.len() > 1 { values.index_axis_move(Axis(0), index) } else { values })
    }

    /// The indices along x that this process holds: all of them, unless the grid is split.
    pub fn slab(&self) -> Range<usize> {
        slab(&self.point)
    }
}

pub(crate) fn slab(point: &Vector) -> Range<usize> {
    let level = point.level();
    if level.link().is_some() { level.owned() } else { 0..level.nodes()[0] }
}
