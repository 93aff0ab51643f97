//! The grid, fields, data and operators that terms refer to by name.

use crate::evaluator::tabulate;
use crate::form::Form;
use crate::site::Probe;
use crate::{Energy, EnergyError, Stencil, Term};
use rmtr_grid::internal::Link;
use rmtr_grid::{Face, Grid, Level, Vector};
use std::sync::Arc;

/// Known values, one for each node.
#[derive(Clone, Debug)]
pub enum Datum {
    /// The same everywhere. It becomes part of the formulas, and takes no memory.
    Constant(f64),
    /// A vector of one field.
    Varying(Arc<Vector>),
}

impl Datum {
    /// Whether both are one number, or one vector in memory.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Constant(a), Self::Constant(b)) => a.to_bits() == b.to_bits(),
            (Self::Varying(a), Self::Varying(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

/// The names that terms may use on one grid.
#[derive(Clone, Debug)]
pub struct Scope {
    pub(crate) grid: Grid,
    pub(crate) level: Level,
    pub(crate) fields: Vec<String>,
    pub(crate) data: Vec<(String, Datum)>,
    pub(crate) operators: Vec<(String, Stencil)>,
    /// The names of the data that lies on cells.
    pub(crate) on_cells: Vec<String>,
    /// On a centred grid: a face, a field that is held on it, and the value that it is held at.
    pub(crate) rims: Vec<(Face, usize, Term)>,
    pub(crate) at_centres: bool,
}

impl Scope {
    /// A scope with no data yet, whose level has room for the widest of `terms`.
    pub fn new<'t>(
        grid: &Grid,
        fields: Vec<String>,
        operators: Vec<(String, Stencil)>,
        terms: impl Iterator<Item = &'t Term>,
        link: Option<&Arc<dyn Link>>,
    ) -> Result<Self, EnergyError> {
        if fields.len() > Energy::MAX_FIELDS {
            return Err(EnergyError::TooManyFields(fields.len()));
        }
        let names: Vec<_> = fields.iter().chain(operators.iter().map(|(name, _)| name)).collect();
        if let Some(twice) = (0..names.len()).find(|&n| names[..n].contains(&names[n])) {
            return Err(EnergyError::DuplicateName(names[twice].clone()));
        }
        for (name, stencil) in &operators {
            let (found, axes) = (stencil.widths().len(), grid.dimension());
            if found != axes {
                let cause = format!("operator `{name}` has {found} axes, but the grid has {axes}");
                return Err(EnergyError::Stencil(cause));
            }
        }
        let reach = |probe: &Probe| match probe {
            Probe::Value | Probe::Slope(_) | Probe::Along | Probe::First | Probe::Second => 1,
            Probe::Laplacian => 2,
            Probe::Operator(name) => {
                let stencils = operators.iter().filter(|(known, _)| known == name);
                stencils.flat_map(|(_, stencil)| stencil.widths()).fold(1, |r, w| r.max(w - 1))
            }
        };
        let reach = terms.flat_map(Term::probes).map(reach).fold(1, usize::max);
        let level = Level::with_reach(grid, reach, link);
        let (grid, data, on_cells, rims) = (grid.clone(), Vec::new(), Vec::new(), Vec::new());
        Ok(Self { grid, level, fields, data, operators, on_cells, rims, at_centres: false })
    }

    /// The same, before it has any data, with the layout in memory that suits the `finest` grid.
    pub fn suited_to(self, finest: &Grid, link: Option<&Arc<dyn Link>>) -> Self {
        Self { level: Level::suited_to(finest, &self.grid, self.level.reach(), link), ..self }
    }

    /// The same fields and operators, with no data, on a grid that has the nodes of `level`.
    pub fn moved_to(&self, grid: &Grid, level: &Level) -> Self {
        let (grid, level) = (grid.clone(), level.clone());
        Self { grid, level, data: vec![], on_cells: vec![], rims: vec![], ..self.clone() }
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The level that vectors must lie on.
    pub fn level(&self) -> &Level {
        &self.level
    }

    /// Declares data.
    pub fn add_data(&mut self, name: &str, datum: Datum) -> Result<(), EnergyError> {
        let others = self.data.iter().map(|(name, _)| name);
        let mut names = self.fields.iter().chain(others).chain(self.operators.iter().map(|o| &o.0));
        if names.any(|known| known == name) {
            return Err(EnergyError::DuplicateName(name.to_owned()));
        }
        self.data.push((name.to_owned(), datum));
        Ok(())
    }

    /// Declares data that has one value a cell, kept at the cell's first corner.
    pub fn add_cell_data(&mut self, name: &str, datum: Datum) -> Result<(), EnergyError> {
        if self.grid.is_centred() {
            return Err(EnergyError::NotOnVoxels("data on cells".into()));
        }
        self.on_cells.push(name.to_owned());
        self.add_data(name, datum)
    }

    /// The data of this name.
    pub fn datum(&self, name: &str) -> Option<&Datum> {
        self.data.iter().find(|(known, _)| known == name).map(|(_, datum)| datum)
    }

    pub(crate) fn is_on_cells(&self, name: &str) -> bool {
        self.on_cells.iter().any(|known| known == name)
    }

    /// With no name, the first field.
    pub(crate) fn field_index(&self, name: Option<&str>) -> Option<usize> {
        self.fields.iter().position(|known| name.is_none_or(|name| name == known))
    }

    /// The same, but a `cells` term is evaluated once at each cell's centre, with a weight of 1.
    pub fn at_centres(&self) -> Self {
        Self { at_centres: true, ..self.clone() }
    }

    /// The values of a term that uses no field: on every node, or at the centre of every cell.
    pub fn sample(&self, term: &Term) -> Result<Datum, EnergyError> {
        let form = Form::bind(&Self { fields: Vec::new(), ..self.at_centres() }, term)?;
        Ok(form.with_density(|density| match density.as_constant() {
            Some(value) => Datum::Constant(value),
            None => Datum::Varying(Arc::new(tabulate(&form, &self.level, &[density]))),
        }))
    }
}
