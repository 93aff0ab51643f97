//! The point that an instance starts from, and the held values that every point has.

use super::sample::is_zero;
use super::values::{FillRun, Kind};
use super::{Field, Instance, Values};
use crate::{Error, Part};
use rmtr_grid::{Face, Interpolation, Vector};
use rmtr_stencil::internal::Datum;
use std::sync::Arc;

/// The values on a held face. A function need not be called away from it.
enum Rim {
    Sampled(Datum),
    Function(Arc<FillRun>),
}

impl Instance {
    /// The user's start, with the held values in place and the unknowns inside their bounds.
    pub(crate) fn start(&self) -> Result<Vector, Error> {
        let plain = self.plain_start()?;
        let Some(values) = &self.problem().start_from else { return Ok(plain) };
        let mut start = self.sampler.sample_fields(values).map_err(|e| e.about(Part::StartFrom))?;
        self.holding.stated.copy_held(&plain, &mut start);
        self.bounds.iter().for_each(|bounds| bounds.project(&mut start));
        Ok(start)
    }

    /// The start that the fields themselves state.
    pub(crate) fn plain_start(&self) -> Result<Vector, Error> {
        let starts = self.sample_each(|f| &f.start, Part::Start, 0.0, Interpolation::Linear)?;
        let boundaries = |field: &Field| -> Result<Vec<_>, Error> {
            let sample = |(face, values): &(Option<Face>, Values)| {
                let part = Part::Boundary(field.name.clone(), *face);
                match &values.0 {
                    Kind::Function(fill) => Ok(Rim::Function(fill.clone())),
                    _ => self
                        .sampler
                        .sample(values, Interpolation::Linear)
                        .map(Rim::Sampled)
                        .map_err(|e| e.about(part)),
                }
            };
            field.boundary.iter().filter(|_| !self.grid().is_centred()).map(sample).collect()
        };
        let boundaries =
            self.problem().fields.iter().map(boundaries).collect::<Result<Vec<_>, _>>()?;
        let mut start = self.energy.zeros();
        let is_zero_rim = |rim: &Rim| matches!(rim, Rim::Sampled(datum) if is_zero(datum));
        if !(starts.iter().all(is_zero) && boundaries.iter().flatten().all(is_zero_rim)) {
            start.fill_lines(|row, field, line| {
                self.sampler.copy_line(&starts[field], row, line);
                self.write_faces(row, field, &boundaries[field], line);
            });
        }
        self.bounds.iter().for_each(|bounds| bounds.project(&mut start));
        Ok(start)
    }

    fn write_faces(&self, row: [usize; 2], field: usize, boundary: &[Rim], line: &mut [f64]) {
        let (level, shape) = (self.level(), self.level().line());
        let fixed = self.fixed.as_ref().map(|fixed| fixed.values(row, field));
        for face in self.grid().faces().filter(|_| !boundary.is_empty()) {
            let Some(entry) = self.problem().fields[field].holder(face) else { continue };
            let axis = level.inner(face.axis());
            let index = if face.is_max() { level.dims()[axis] - 1 } else { 0 };
            let nodes = match axis {
                2 => index..index + 1,
                _ if row[axis] == index => 0..shape.nodes(),
                _ => continue,
            };
            for k in nodes {
                let at = shape.position(k);
                line[at] = match &boundary[entry] {
                    _ if fixed.is_some_and(|fixed| fixed[at] != 0.0) => continue,
                    Rim::Sampled(Datum::Constant(value)) => *value,
                    Rim::Sampled(Datum::Varying(values)) => values.values(row, 0)[at],
                    Rim::Function(fill) => self.sampler.at_node(&**fill, [row[0], row[1], k]),
                };
            }
        }
    }

    /// Gives a point the held values of `start`, and moves its unknowns inside their bounds.
    pub(crate) fn conform(&self, point: &mut Vector, start: &Vector) {
        self.freedom().copy_held(start, point);
        self.bounds.iter().for_each(|bounds| bounds.project(point));
    }

    /// Whether the start has a shape of its own, which may choose among several minimisers.
    pub(crate) fn has_shaped_start(&self) -> bool {
        let shaped = |values: &Values| !matches!(values.0, Kind::Constant(_));
        let problem = self.problem();
        problem.has_start_from() || problem.fields.iter().any(|f| f.start.iter().any(shaped))
    }
}
