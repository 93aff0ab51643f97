//! Says why an energy is not finite at its start.

use super::Instance;
use crate::{Error, Part};
use rmtr_grid::Vector;
use rmtr_stencil::internal::{Datum, Undefined};

impl Instance {
    /// A node by its indices and its position.
    fn describe(&self, index: &[usize]) -> String {
        let grid = self.grid();
        let coordinate = |(axis, &i): (_, &usize)| {
            let steps = i as f64 + if grid.is_centred() { 0.5 } else { 0.0 };
            let at = grid.domain(axis)[0] + steps * grid.spacing(axis);
            format!("{axis} = {}", at as f32)
        };
        let position: Vec<_> = grid.axes().zip(index).map(coordinate).collect();
        format!("node {index:?} ({})", position.join(", "))
    }

    /// A field at a node in the level's own indices.
    pub(crate) fn describe_value(&self, (node, field): ([usize; 3], usize)) -> String {
        let name = &self.problem().fields[field].name;
        format!("`{name}` at {}", self.describe(&self.level().outer_index(node)))
    }

    pub(super) fn error_at(
        &self,
        (node, field): ([usize; 3], usize),
        part: impl FnOnce(String) -> Part,
        cause: &str,
        cure: &str,
    ) -> Error {
        let message = format!("{cause} at {}", self.describe(&self.level().outer_index(node)));
        Error::new(message).with_help(cure).about(part(self.problem().fields[field].name.clone()))
    }

    /// The error for a start at which the energy, or one of its derivatives, is not finite.
    pub(crate) fn undefined_at(&self, start: &Vector) -> Option<Error> {
        let undefined = self.energy.find_undefined(start)?;
        let part = Part::Term(self.terms[undefined.term].region());
        let Undefined { node, derivative, .. } = &undefined;
        let what = ["value", "first derivative", "second derivative"][*derivative];
        let cure = if *derivative == 0 {
            "choose a `start` at which it is defined, and bounds that keep it so"
        } else {
            "it must be smooth there: add a smoothing constant, as in \
             `sqrt(u_x^2 + u_y^2 + 1e-4)`, or choose another `start`"
        };
        let message = format!("its {what} is not finite at the start, at {}", self.describe(node));
        let in_term = || Error::new(message).with_help(cure).about(part);
        self.bad_start(start)
            .or_else(|| self.bad_data(node))
            .or_else(|| self.bad_held(start, node))
            .or_else(|| Some(in_term()))
            .map(Error::undefined)
    }

    /// The reason for a stall, if a point next to the last one has no finite energy or gradient.
    pub(crate) fn undefined_near(&self, x: &Vector) -> Option<String> {
        let Undefined { term, node, .. } =
            self.energy.find_undefined(x).filter(|found| found.derivative < 2)?;
        let (term, node) = (Part::Term(self.terms[term].region()), self.describe(&node));
        Some(format!(
            "{term} is not finite a small step further, at {node}: a factor of 0 does not silence \
             an overflow or NaN, so write `where(mask, f, 0)` for `mask*f`, or bound the field"
        ))
    }

    /// The error for a start that [`Self::undefined_at`] cannot explain.
    pub(crate) fn not_finite(&self, start: &Vector) -> Error {
        self.undefined_at(start).or_else(|| self.bad_start(start)).unwrap_or_else(|| {
            Error::new("the objective or its gradient is not finite at the start")
                .with_help("choose a start at which it is defined, or scale it down")
        })
    }

    /// The error for an unknown that does not start at a number.
    pub(crate) fn bad_start(&self, start: &Vector) -> Option<Error> {
        if start.max_norm().is_finite() {
            return None;
        }
        let free = self.freedom().indicator();
        let place = Vector::find([start, &free], |[x, free]| free != 0.0 && !x.is_finite())?;
        let part = |field| match self.problem().has_start_from() {
            true => Part::StartFrom,
            false => Part::Start(field),
        };
        let cause = format!("it is {}", start.get(place.0, place.1));
        Some(self.error_at(place, part, &cause, "every unknown must start at a finite number"))
    }

    /// The first value that is not finite among the nodes around `index`.
    fn near(&self, values: &Vector, index: &[usize]) -> Option<([usize; 3], usize)> {
        const REACH: isize = 2;
        let (level, mut centre) = (self.level(), [0; 3]);
        level.axes().iter().zip(index).for_each(|(&axis, &i)| centre[axis] = i as isize);
        let along = |axis: usize| {
            (-REACH..=REACH).filter_map(move |by| level.wrap(axis, centre[axis] + by))
        };
        let rows = along(0).flat_map(|i| along(1).map(move |j| [i, j]));
        let nodes = rows.flat_map(|[i, j]| along(2).map(move |k| [i, j, k]));
        let mut places = nodes.flat_map(|node| (0..values.fields()).map(move |f| (node, f)));
        places.find(|&(node, field)| !values.get(node, field).is_finite())
    }

    fn bad_data(&self, index: &[usize]) -> Option<Error> {
        let mut data = self.problem().data.iter().zip(&self.sampler.data);
        data.find_map(|((name, _), datum)| {
            let cause = match datum {
                Datum::Constant(value) if value.is_finite() => return None,
                Datum::Constant(value) => format!("it is {value}"),
                Datum::Varying(values) => {
                    let (node, _) = self.near(values, index)?;
                    let place = self.describe(&self.level().outer_index(node));
                    format!("it is {} at {place}", values.get(node, 0))
                }
            };
            let cure = "the energy uses it there, so it must be a finite number";
            Some(Error::new(cause).with_help(cure).about(Part::Data(name.clone())))
        })
    }

    fn bad_held(&self, start: &Vector, index: &[usize]) -> Option<Error> {
        let place @ (node, field) = self.near(start, index)?;
        let level = self.level();
        let holds = |face: &rmtr_grid::Face| {
            let axis = level.inner(face.axis());
            node[axis] == if face.is_max() { level.dims()[axis] - 1 } else { 0 }
        };
        let owner = &self.problem().fields[field];
        let entry = self.grid().faces().filter(holds).filter_map(|face| owner.holder(face)).last();
        let entry = entry.filter(|_| !self.grid().is_centred());
        let part = |name| match entry {
            Some(entry) => Part::Boundary(name, owner.boundary[entry].0),
            None => Part::Start(name),
        };
        let cause = format!("it is {}", start.get(node, field));
        Some(self.error_at(place, part, &cause, "a value held next to an unknown must be finite"))
    }
}
