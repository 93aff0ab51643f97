//! Turns a user's values into numbers on one grid.

use super::values::{FillRun, Kind, ReadRun};
use super::vocabulary::Place;
use super::{Problem, Values};
use crate::{Error, Part};
use rmtr_grid::internal::{Link, Placement, Source, resample};
use rmtr_grid::{Axis, Face, Interpolation, Point, Vector};
use rmtr_stencil::internal::{Datum, Scope};
use rmtr_stencil::{Region, Term};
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
    /// How far apart the neighbours along each inner axis lie in the array.
    strides: [usize; 3],
    read: &'a ReadRun,
    failure: OnceLock<io::Error>,
}

impl Source for ArraySource<'_> {
    fn dims(&self) -> [usize; 3] {
        self.dims
    }

    fn read(&self, plane: isize, field: usize, out: &mut [f64]) {
        let ([planes, rows, len], [plane_stride, row_stride, stride]) = (self.dims, self.strides);
        let first =
            field * planes * out.len() + plane.rem_euclid(planes as isize) as usize * plane_stride;
        let read = |first: usize, out: &mut [f64]| {
            if let Err(error) = (self.read)(first, out) {
                self.failure.get_or_init(|| error);
            }
        };
        if stride > 1 {
            let mut turned = vec![0.0; out.len()];
            read(first, &mut turned);
            (0..out.len()).for_each(|at| out[at] = turned[at % len * rows + at / len]);
        } else if rows > 1 && row_stride > len {
            (0..)
                .zip(out.chunks_exact_mut(len))
                .for_each(|(row, out)| read(first + row * row_stride, out));
        } else {
            read(first, out);
        }
    }
}

impl Sampler {
    pub(super) fn new(problem: Arc<Problem>, scope: Scope, link: Option<Arc<dyn Link>>) -> Self {
        let coordinates = Axis::ALL.map(|axis| scope.grid().coordinates(axis));
        Self { problem, scope, link, data: Vec::new(), coordinates }
    }

    /// Samples the data that is `wanted`, unless an earlier sampler on this level has the same.
    pub(super) fn add_data(
        &mut self,
        wanted: impl Fn(&str) -> bool,
        earlier: Option<&Self>,
    ) -> Result<(), Error> {
        let problem = self.problem.clone();
        for (index, (name, values)) in problem.data.iter().enumerate() {
            let place = problem.place_of_data(index);
            let kept = earlier.and_then(|earlier| {
                let (_, old) = earlier.problem.data.get(index)?;
                let is_same = earlier.problem.place_of_data(index) == place
                    && self.agrees(values, place, (earlier, old));
                is_same.then(|| earlier.data[index].clone())
            });
            let about = |error: Error| error.about(Part::Data(name.clone()));
            let datum = match kept {
                Some(datum) => datum,
                None if !wanted(name) => Datum::Constant(f64::NAN),
                None => self.sample_in(place, values, Interpolation::Linear).map_err(about)?,
            };
            declare(&mut self.scope, &problem, name, datum.clone()).map_err(about)?;
            self.data.push(datum);
        }
        Ok(())
    }

    /// Whether values are just what others were for an earlier sampler.
    pub(super) fn agrees(&self, values: &Values, place: Place, old: (&Self, &Values)) -> bool {
        let (earlier, old) = old;
        let Some(text) = values.formula().filter(|_| values.is_same(old)) else {
            return values.is_same(old);
        };
        let is_kept = |name| {
            let data = self.scope.datum(name).zip(earlier.scope.datum(name));
            data.is_some_and(|(new, old)| new.is_same(old))
        };
        match [self, earlier].map(|sampler| sampler.problem.compile(text, place, &[])) {
            [Ok(new), Ok(old)] => new == old && new.names().all(is_kept),
            _ => false,
        }
    }

    /// The place of a formula for a start, a boundary, a mask or a bound.
    pub(super) fn place(&self) -> Place {
        Place::Values(self.problem.data.len())
    }

    /// Gives a scope on a centred grid its held faces. The `live` parameters stay symbols.
    pub(super) fn hold_rims(&self, scope: &mut Scope, live: &[&str]) -> Result<(), Error> {
        let grid = self.scope.grid();
        for (index, field) in self.problem.fields.iter().enumerate().filter(|_| grid.is_centred()) {
            for face in grid.faces() {
                let Some(entry) = field.holder(face) else { continue };
                let (only, values) = &field.boundary[entry];
                let about = |error: Error| error.about(Part::Boundary(field.name.clone(), *only));
                // No user's name has a space.
                let mut name = format!("{} {entry}", field.name);
                let term = match &values.0 {
                    Kind::Constant(value) => Term::new(Region::Nodes, |_| (*value).into()),
                    Kind::Formula(text) => {
                        self.problem.compile(text, self.place(), live).map_err(about)?
                    }
                    Kind::Function(fill) => {
                        name = format!("{name} {face}");
                        scope.add_data(
                            &name,
                            Datum::Varying(Arc::new(self.on_face(&**fill, face))),
                        )?;
                        Term::new(Region::Nodes, |site| site.data(&name))
                    }
                    Kind::Array { .. } => {
                        if scope.datum(&name).is_none() {
                            scope.add_data(
                                &name,
                                self.sample(values, Interpolation::Linear).map_err(about)?,
                            )?;
                        }
                        Term::new(Region::Nodes, |site| site.data(&name))
                    }
                };
                scope.hold_rim(face, index, term);
            }
        }
        Ok(())
    }

    /// A function's values on a face of a centred grid, kept at the voxels beside it.
    fn on_face(&self, fill: &FillRun, face: Face) -> Vector {
        let (level, axis) = (self.scope.level(), face.axis().index());
        let beside = if face.is_max() { level.nodes()[axis] - 1 } else { 0 };
        let position = self.scope.grid().domain(face.axis())[usize::from(face.is_max())];
        Vector::from_fn(level, 1, |_, index| {
            let coordinate = |a: usize| match index.get(a) {
                _ if a == axis => position,
                at => at.map_or(0.0, |&i| self.coordinates[a][i]),
            };
            if index[axis] == beside { call(fill, [0, 1, 2].map(coordinate)) } else { 0.0 }
        })
    }

    /// Arrays are interpolated `between` their nodes if this is a coarser grid.
    pub(super) fn sample(&self, values: &Values, between: Interpolation) -> Result<Datum, Error> {
        self.sample_in(self.place(), values, between)
    }

    fn sample_in(
        &self,
        place: Place,
        values: &Values,
        between: Interpolation,
    ) -> Result<Datum, Error> {
        let on_cells = matches!(place, Place::CellValues(_));
        let placement = if on_cells { Placement::Cells } else { Placement::of(self.scope.grid()) };
        let vector = match &values.0 {
            Kind::Constant(value) => return Ok(Datum::Constant(*value)),
            Kind::Formula(text) => {
                return Ok(self.scope.sample(&self.problem.compile(text, place, &[])?)?);
            }
            Kind::Function(fill) if on_cells => self.at_centres(&**fill),
            Kind::Function(fill) => self.tabulate(&**fill),
            Kind::Array { shape, read } => {
                self.check_shape(shape, on_cells)?;
                let rule = (placement, between);
                let vector = self.interpolate(shape, 1, &**read, rule)?;
                let is_coarser = self.scope.grid().nodes() != self.problem.grid.nodes();
                match is_coarser && placement != Placement::Nodes {
                    true => self.keep_labels(vector, shape, &**read, placement)?,
                    false => vector,
                }
            }
        };
        Ok(Datum::Varying(Arc::new(vector)))
    }

    /// Voxels that hold whole numbers are taken for labels, whose mean would be another label.
    fn keep_labels(
        &self,
        blended: Vector,
        shape: &[usize],
        read: &ReadRun,
        placement: Placement,
    ) -> Result<Vector, Error> {
        let nearest = self.interpolate(shape, 1, read, (placement, Interpolation::Nearest))?;
        let has_fractions = Vector::measure([&nearest], |[v]| f64::from(v.fract().abs() > 0.0)).1;
        Ok(if has_fractions > 0.0 { blended } else { nearest })
    }

    fn check_shape(&self, shape: &[usize], on_cells: bool) -> Result<(), Error> {
        let grid = &self.problem.grid;
        let (nodes, cells) = (grid.nodes(), grid.cells());
        if shape == if on_cells { &cells } else { nodes } {
            return Ok(());
        }
        let cause = match on_cells {
            true => format!("the array has shape {shape:?}, but the grid has {cells:?} cells"),
            false => format!("the array has shape {shape:?}, but the grid is {nodes:?}"),
        };
        let cure = match on_cells {
            true if shape == nodes => {
                "that is one value a node: drop `at = \"cells\"`, or add a node to each axis"
            }
            true => {
                "give one value for every cell: one fewer than the nodes, unless the axis is \
                 periodic"
            }
            false if grid.is_centred() => "give one value for every voxel",
            false if shape == cells => {
                "give one value for every node, boundary included; data with one value a cell \
                 needs `at = \"cells\"`"
            }
            false => "give one value for every node, boundary included",
        };
        Err(Error::new(cause).with_help(cure))
    }

    fn at_centres(&self, fill: &FillRun) -> Vector {
        let (grid, cells) = (self.scope.grid(), self.scope.grid().cells());
        Vector::from_fn(self.scope.level(), 1, |_, index| {
            let centre = |axis: Axis| {
                let corner = index.get(axis.index()).map(|&i| self.coordinates[axis.index()][i]);
                corner.map_or(0.0, |corner| corner + grid.spacing(axis) / 2.0)
            };
            let is_cell = index.iter().zip(&cells).all(|(i, count)| i < count);
            if is_cell { call(fill, Axis::ALL.map(centre)) } else { 0.0 }
        })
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
        self.interpolate(nodes, fields, &**read, (Placement::of(self.scope.grid()), between))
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
        let inner = self.scope.level().axes();
        let coordinate =
            |axis: usize| inner.get(axis).map_or(0.0, |&a| self.coordinates[axis][node[a]]);
        call(fill, [0, 1, 2].map(coordinate))
    }

    fn tabulate(&self, fill: &FillRun) -> Vector {
        let level = self.scope.level();
        let (coordinates, axes) = (&self.coordinates, level.axes());
        let last = axes.iter().position(|&inner| inner == 2).expect("an axis along the lines");
        let halves: [Vec<f64>; 2] =
            [0, 1].map(|half| coordinates[last].iter().copied().skip(half).step_by(2).collect());
        let mut vector = Vector::zeros(level, 1);
        vector.fill_lines(|[i, j], _, line| {
            let [x, y, z] = [0, 1, 2].map(|axis| {
                axes.get(axis).map_or(0.0, |&inner| coordinates[axis][[i, j, 0][inner]])
            });
            let first = Point { x, y, z };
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
        rule: (Placement, Interpolation),
    ) -> Result<Vector, Error> {
        let (level, mut dims) = (self.scope.level(), [1; 3]);
        level.axes().iter().zip(nodes).for_each(|(&axis, &count)| dims[axis] = count);
        let source = ArraySource {
            dims,
            strides: level.array_strides(dims),
            read,
            failure: OnceLock::new(),
        };
        let mut vector = Vector::zeros(level, fields);
        resample(&source, rule, &mut vector);
        // NaN in a region that is held out must not spread beyond it.
        if nodes != level.nodes() && vector.max_norm().is_infinite() {
            resample(&source, (rule.0, Interpolation::Nearest), &mut vector);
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

fn call(fill: &FillRun, [x, y, z]: [f64; 3]) -> f64 {
    let mut value = [0.0];
    fill(Point { x, y, z }, 0, &[x], &mut value);
    value[0]
}

/// Adds data of the problem to a scope, on nodes or on cells.
pub(super) fn declare(
    scope: &mut Scope,
    problem: &Problem,
    name: &str,
    datum: Datum,
) -> Result<(), Error> {
    let add = if problem.is_cell_data(name) { Scope::add_cell_data } else { Scope::add_data };
    Ok(add(scope, name, datum)?)
}

/// Whether fresh memory already holds it, to the bit.
pub(super) fn is_zero(datum: &Datum) -> bool {
    matches!(datum, Datum::Constant(value) if value.to_bits() == 0)
}
