//! A problem, built from statements or read from a file.

use crate::arrays::{Given, Packed, pack};
use crate::errors::{bad_input, explain};
use pyo3::prelude::*;
use rmtr::ndarray::ArrayD;
use rmtr::{Axis, Element, Face, Grid, Region, Stencil};
use rmtr_files::{Loaded, Overrides, ProblemFile};
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "rmtr._core")]
pub struct Problem {
    pub inner: rmtr::Problem,
    pub file: Option<Arc<Loaded>>,
}

/// A kind, a name, a region or a face if the kind has one, and a value.
type Statement = (String, String, String, Given);

/// The nodes, the domain, the periodic axes, whether it is centred, and whether it is multilinear.
type Geometry = (Vec<usize>, Vec<[f64; 2]>, Vec<String>, bool, bool);

/// The name, the shape and the weights in C order.
type Operator = (String, Vec<usize>, Vec<f64>);

pub fn region(key: &str) -> PyResult<Region> {
    let plain = [Region::Cells, Region::Nodes, Region::Interior, Region::Edges, Region::Points];
    let mut all = plain
        .into_iter()
        .chain(Face::ALL.map(Region::Face))
        .chain(Axis::ALL.map(Region::EdgesAlong));
    all.find(|region| region.to_string() == key)
        .ok_or_else(|| bad_input(format!("there is no term `{key}`")))
}

fn face(key: &str) -> PyResult<Face> {
    let found = Face::ALL.into_iter().find(|face| face.to_string() == key);
    found.ok_or_else(|| {
        bad_input(format!(
            "there is no face `{key}`; they are `x_min`, `x_max`, and so on to `z_max`"
        ))
    })
}

fn state(
    mut problem: rmtr::Problem,
    (kind, name, key, given): &Statement,
) -> PyResult<rmtr::Problem> {
    let refuse = |error| explain(&error, None);
    Ok(match (kind.as_str(), given) {
        ("parameter", &Given::Number(value)) => problem.parameter(name, value),
        ("parameter", Given::Formula(text)) => problem.parameter_formula(name, text),
        ("data", _) => problem.data(name, given.values()),
        ("cell data", _) => problem.cell_data(name, given.values()),
        ("field", _) => problem.field(name),
        ("start", _) => problem.start(given.values()),
        ("fixed", _) => problem.fixed(given.values()),
        ("lower", _) => problem.lower(given.values()),
        ("upper", _) => problem.upper(given.values()),
        ("boundary", _) if key.is_empty() => problem.boundary(given.values()),
        ("boundary", _) => problem.boundary_on(face(key)?, given.values()),
        ("start from", _) => problem.start_from(given.values()),
        ("shared", Given::Formula(text)) => problem.share(name, text),
        ("term", Given::Formula(text)) => problem.formula(region(key)?, text),
        ("result", Given::Formula(text)) if key.is_empty() => problem.result(name, text),
        ("result", Given::Formula(text)) => problem.result_term(name, region(key)?, text),
        ("map", Given::Formula(text)) => problem.map(name, region(key)?, text),
        ("new data", _) => {
            problem.replace_data(name, given.values()).map_err(refuse).map(|()| problem)?
        }
        ("new parameter", &Given::Number(value)) => {
            problem.replace_parameter(name, value).map_err(refuse).map(|()| problem)?
        }
        _ => return Err(bad_input(format!("{kind} `{name}` cannot have this kind of value"))),
    })
}

#[pymethods]
impl Problem {
    #[new]
    fn new(
        nodes: Vec<usize>,
        domain: Option<Vec<[f64; 2]>>,
        spacing: Option<Vec<f64>>,
        periodic: Vec<String>,
        centred: bool,
        multilinear: bool,
    ) -> PyResult<Self> {
        let mut grid = Grid::unit(nodes).map_err(bad_input)?;
        if multilinear {
            grid = grid.with_element(Element::Multilinear);
        }
        if centred {
            grid = grid.centred().map_err(bad_input)?;
        }
        for name in periodic {
            let axis = Axis::ALL.into_iter().find(|axis| axis.to_string() == name);
            let axis = axis.ok_or_else(|| {
                bad_input(format!("there is no axis `{name}`; they are `x`, `y` and `z`"))
            })?;
            grid = grid.with_periodic(axis).map_err(bad_input)?;
        }
        let grid = match (domain, spacing) {
            (Some(domain), _) => grid.with_domain(domain),
            (_, Some(spacing)) => grid.with_spacing(spacing),
            _ => Ok(grid),
        };
        Ok(Self { inner: rmtr::Problem::on(grid.map_err(bad_input)?), file: None })
    }

    /// The decoded text of a problem file.
    #[staticmethod]
    fn read(path: PathBuf) -> PyResult<String> {
        Ok(ProblemFile::read(path).map_err(bad_input)?.text().to_owned())
    }

    /// The problem of a file's text, and the notes on its data. Text among the `data` is a path.
    #[staticmethod]
    fn load(
        py: Python,
        path: PathBuf,
        text: &str,
        nodes: Option<Vec<usize>>,
        parameters: Vec<(String, f64)>,
        data: Vec<(String, Given)>,
        operators: Vec<Operator>,
    ) -> PyResult<(Self, Vec<String>)> {
        let mut overrides = nodes.into_iter().fold(Overrides::default(), Overrides::nodes);
        for (name, value) in parameters {
            overrides = overrides.parameter(&name, value);
        }
        for (name, given) in data {
            overrides = match &given {
                Given::Array(array) => overrides.data(&name, &array.get().shape, given.values()),
                Given::Formula(path) => overrides.data_file(&name, path),
                Given::Number(_) => {
                    return Err(bad_input(format!(
                        "data `{name}` must be an array or a path here"
                    )));
                }
            };
        }
        for (name, shape, weights) in operators {
            let weights = ArrayD::from_shape_vec(shape, weights).map_err(bad_input)?;
            overrides = overrides.operator(&name, weights);
        }
        let load = || {
            ProblemFile::parse(&path.to_string_lossy(), text, path.parent().unwrap_or(&path))?
                .load(&overrides)
        };
        let loaded = py.detach(load).map_err(bad_input)?;
        let notes = loaded.notes().to_vec();
        Ok((Self { inner: loaded.problem().clone(), file: Some(Arc::new(loaded)) }, notes))
    }

    fn stating(&self, statements: Vec<Statement>) -> PyResult<Self> {
        Ok(Self {
            inner: statements.iter().try_fold(self.inner.clone(), state)?,
            file: self.file.clone(),
        })
    }

    fn with_operator(&self, name: &str, shape: Vec<usize>, weights: Vec<f64>) -> PyResult<Self> {
        let stencil = Stencil::new(ArrayD::from_shape_vec(shape, weights).map_err(bad_input)?)
            .map_err(bad_input)?;
        Ok(Self { inner: self.inner.clone().operator(name, stencil), file: self.file.clone() })
    }

    fn geometry(&self) -> Geometry {
        let grid = self.inner.grid();
        let periodic =
            grid.axes().filter(|&axis| grid.is_periodic(axis)).map(|axis| axis.to_string());
        (
            grid.nodes().to_vec(),
            grid.axes().map(|axis| grid.domain(axis)).collect(),
            periodic.collect(),
            grid.is_centred(),
            grid.element() == Element::Multilinear,
        )
    }

    fn is_picture(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.is_picture())
    }

    fn fields(&self) -> Vec<&str> {
        self.inner.field_names().collect()
    }

    fn data(&self) -> Vec<&str> {
        self.inner.data_names().collect()
    }

    /// The values of data, if they are an array.
    fn array<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Option<Packed<'py>>> {
        let array = self.inner.data_values(name).and_then(|values| values.as_reader());
        array.map(|(shape, read)| pack(py, shape, read)).transpose()
    }

    fn operators(&self) -> Vec<Operator> {
        let plain = |(name, stencil): (&str, &Stencil)| {
            let weights = stencil.weights();
            (name.to_owned(), weights.shape().to_vec(), weights.iter().copied().collect())
        };
        self.inner.operators().map(plain).collect()
    }

    fn parameters(&self) -> Vec<(&str, f64)> {
        self.inner.parameters().collect()
    }
}
