//! The grid, fields, data and operators that terms refer to by name.

use crate::evaluator::tabulate;
use crate::form::Form;
use crate::site::Probe;
use crate::{Energy, EnergyError, Stencil, Term};
use rmtr_grid::internal::Link;
use rmtr_grid::{Grid, Level, Vector};
use std::sync::Arc;

/// Known values, one for each node.
#[derive(Clone, Debug)]
pub enum Datum {
    /// The same everywhere. It becomes part of the formulas, and takes no memory.
    Constant(f64),
    /// A vector of one field.
    Varying(Arc<Vector>),
}

/// The names that terms may use on one grid.
#[derive(Clone, Debug)]
pub struct Scope {
    pub(crate) grid: Grid,
    pub(crate) level: Level,
    pub(crate) fields: Vec<String>,
    pub(crate) data: Vec<(String, Datum)>,
    pub(crate) operators: Vec<(String, Stencil)>,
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
            Probe::Value | Probe::Slope(_) => 1,
            Probe::Laplacian => 2,
            Probe::Operator(name) => {
                let stencils = operators.iter().filter(|(known, _)| known == name);
                stencils.flat_map(|(_, stencil)| stencil.widths()).fold(1, |r, w| r.max(w - 1))
            }
        };
        let reach = terms.flat_map(Term::probes).map(reach).fold(1, usize::max);
        let level = Level::with_reach(grid, reach, link);
        Ok(Self { grid: grid.clone(), level, fields, data: Vec::new(), operators })
    }

    /// The same fields and operators, with no data, on a grid that has the nodes of `level`.
    pub fn moved_to(&self, grid: &Grid, level: &Level) -> Self {
        Self { grid: grid.clone(), level: level.clone(), data: Vec::new(), ..self.clone() }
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

    /// The values, on every node, of a `nodes` term that uses no field.
    pub fn sample(&self, term: &Term) -> Result<Datum, EnergyError> {
        let form = Form::bind(&Self { fields: Vec::new(), ..self.clone() }, term)?;
        Ok(form.with_density(|density| match density.as_constant() {
            Some(value) => Datum::Constant(value),
            None => Datum::Varying(Arc::new(tabulate(&form, &self.level, &[density]))),
        }))
    }
}
