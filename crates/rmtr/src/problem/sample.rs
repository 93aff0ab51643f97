//! Turns a user's values into numbers on one grid.

use super::values::{FillRun, Kind, ReadRun};
use super::{Problem, Values};
use crate::Error;
use rmtr_grid::internal::{Link, Source, resample};
use rmtr_grid::{Axis, Interpolation, Point, Vector};
use rmtr_stencil::internal::{Datum, Scope};
use std::io;
use std::sync::{Arc, OnceLock};

/// Samples values on the problem's own grid, or on a coarser one.
pub(super) struct Sampler {
    pub(super) problem: Arc<Problem>,
    pub(super) scope: Scope,
    pub(super) link: Option<Arc<dyn Link>>,
    /// The data that the scope has so far.
    pub(super) data: Vec<Datum>,
    coordinates: [Vec<f64>; 3],
}

struct ArraySource<'a> {
    dims: [usize; 3],
    read: &'a ReadRun,
    failure: OnceLock<io::Error>,
}

impl Source for ArraySource<'_> {
    fn dims(&self) -> [usize; 3] {
        self.dims
    }

    fn read(&self, plane: isize, field: usize, out: &mut [f64]) {
        let plane = field * self.dims[0] + plane.rem_euclid(self.dims[0] as isize) as usize;
        if let Err(error) = (self.read)(plane * out.len(), out) {
            self.failure.get_or_init(|| error);
        }
    }
}

impl Sampler {
    pub(super) fn new(problem: Arc<Problem>, scope: Scope, link: Option<Arc<dyn Link>>) -> Self {
        let coordinates = Axis::ALL.map(|axis| scope.grid().coordinates(axis));
        Self { problem, scope, link, data: Vec::new(), coordinates }
    }

    /// Arrays are interpolated `between` their nodes if this is a coarser grid.
    pub(super) fn sample(&self, values: &Values, between: Interpolation) -> Result<Datum, Error> {
        let vector = match &values.0 {
            Kind::Constant(value) => return Ok(Datum::Constant(*value)),
            Kind::Formula(text) => {
                let term = self.problem.compile_values(text, self.data.len())?;
                return Ok(self.scope.sample(&term)?);
            }
            Kind::Function(fill) => self.tabulate(&**fill),
            Kind::Array { shape, read } => {
                let nodes = self.problem.grid.nodes();
                if shape != nodes {
                    let cause = format!("the array has shape {shape:?}, but the grid is {nodes:?}");
                    let cure = "give one value for every node, boundary included";
                    return Err(Error::new(cause).with_help(cure));
                }
                self.interpolate(shape, 1, &**read, between)?
            }
        };
        Ok(Datum::Varying(Arc::new(vector)))
    }

    /// The values of all fields, from an array of any resolution.
    pub(super) fn sample_fields(&self, values: &Values) -> Result<Vector, Error> {
        let (fields, axes) = (self.problem.fields.len(), self.problem.grid.dimension());
        let Kind::Array { shape, read } = &values.0 else {
            let datum = self.sample(values, Interpolation::Linear)?;
            return Ok(self.stack(vec![datum; fields]));
        };
        let (leading, nodes) = shape.split_at(shape.len().saturating_sub(axes));
        let has_fields = leading == [fields] || (leading.is_empty() && fields == 1);
        if !has_fields || nodes.len() != axes || nodes.iter().any(|&n| n < 2) {
            let first =
                if fields > 1 { format!("one axis of {fields} fields, then ") } else { "".into() };
            let cure = format!("it needs {first}{axes} axes of at least 2 nodes each");
            return Err(Error::new(format!("it has shape {shape:?}")).with_help(cure));
        }
        let refining = nodes.iter().zip(self.scope.grid().nodes()).any(|(from, to)| from < to);
        let between = if refining { Interpolation::Cubic } else { Interpolation::Linear };
        self.interpolate(nodes, fields, &**read, between)
    }

    /// One datum for each field, as one vector.
    pub(super) fn stack(&self, mut data: Vec<Datum>) -> Vector {
        if let [Datum::Varying(_)] = data[..]
            && let Some(Datum::Varying(only)) = data.pop()
        {
            return Arc::unwrap_or_clone(only);
        }
        let mut vector = Vector::zeros(self.scope.level(), data.len());
        if !data.iter().all(is_zero) {
            vector.fill_lines(|row, field, line| self.copy_line(&data[field], row, line));
        }
        vector
    }

    pub(super) fn copy_line(&self, datum: &Datum, row: [usize; 2], line: &mut [f64]) {
        let shape = self.scope.level().line();
        match datum {
            Datum::Varying(values) => line.copy_from_slice(values.values(row, 0)),
            Datum::Constant(value) => {
                (0..2)
                    .for_each(|half| line[half * shape.half()..][..shape.count(half)].fill(*value));
            }
        }
    }

    /// A function's value at one node, given by plane, row and place.
    pub(super) fn at_node(&self, fill: &FillRun, node: [usize; 3]) -> f64 {
        let (inner, mut value) = (self.scope.level().axes(), [0.0]);
        let [x, y, z] = std::array::from_fn(|axis| {
            inner.get(axis).map_or(0.0, |&a| self.coordinates[axis][node[a]])
        });
        fill(Point { x, y, z }, 0, &[x], &mut value);
        value[0]
    }

    fn tabulate(&self, fill: &FillRun) -> Vector {
        let (grid, level) = (self.scope.grid(), self.scope.level());
        let (coordinates, last) = (&self.coordinates, grid.dimension() - 1);
        let halves: [Vec<f64>; 2] =
            [0, 1].map(|half| coordinates[last].iter().copied().skip(half).step_by(2).collect());
        let mut vector = Vector::zeros(level, 1);
        vector.fill_lines(|[i, j], _, line| {
            let first = Point { x: coordinates[0][i], y: coordinates[1][j], z: 0.0 };
            for (along, run) in halves.iter().zip(line.chunks_exact_mut(level.line().half())) {
                fill(first, last, along, run);
            }
        });
        vector
    }

    fn interpolate(
        &self,
        nodes: &[usize],
        fields: usize,
        read: &ReadRun,
        between: Interpolation,
    ) -> Result<Vector, Error> {
        let (level, mut dims) = (self.scope.level(), [1; 3]);
        level.axes().iter().zip(nodes).for_each(|(&axis, &count)| dims[axis] = count);
        let source = ArraySource { dims, read, failure: OnceLock::new() };
        let mut vector = Vector::zeros(level, fields);
        resample(&source, between, &mut vector);
        // NaN in a region that is held out must not spread beyond it.
        if nodes != level.nodes() && vector.max_norm().is_infinite() {
            resample(&source, Interpolation::Nearest, &mut vector);
        }
        let mut failures = [f64::from(source.failure.get().is_some())];
        self.link.iter().for_each(|link| link.sum(&mut failures));
        match source.failure.get() {
            Some(error) => Err(Error::new(format!("it cannot be read: {error}"))),
            None if failures[0] > 0.0 => Err(Error::new("another process cannot read it")),
            None => Ok(vector),
        }
    }
}

/// Whether fresh memory already holds it, to the bit.
pub(super) fn is_zero(datum: &Datum) -> bool {
    matches!(datum, Datum::Constant(value) if value.to_bits() == 0)
}
