//! States an energy step by step.

use crate::scope::{Datum, Scope};
use crate::{Energy, EnergyError, Stencil, Term};
use ndarray::{Array, ArrayD, Dimension};
use rmtr_grid::{Face, Grid, Vector};
use std::sync::Arc;

/// Collects the parts of an [`Energy`]. Made by [`Energy::on`].
#[derive(Clone, Debug)]
#[must_use]
pub struct EnergyBuilder {
    grid: Grid,
    fields: Vec<(String, Vec<Face>)>,
    data: Vec<(String, ArrayD<f64>)>,
    operators: Vec<(String, Stencil)>,
    terms: Vec<Term>,
}

impl Energy {
    /// Begins an energy on a grid.
    pub fn on(grid: &Grid) -> EnergyBuilder {
        let grid = grid.clone();
        EnergyBuilder { grid, fields: vec![], data: vec![], operators: vec![], terms: vec![] }
    }
}

impl EnergyBuilder {
    /// Adds a field that is held on these faces. With no field, there is one named `u` that is
    /// held nowhere.
    pub fn field(mut self, name: &str, held: &[Face]) -> Self {
        self.fields.push((name.to_owned(), held.to_vec()));
        self
    }

    /// Adds known values, one for each node.
    pub fn data<D: Dimension>(mut self, name: &str, values: Array<f64, D>) -> Self {
        self.data.push((name.to_owned(), values.into_dyn()));
        self
    }

    /// Names a stencil for [`Site::apply`](crate::Site::apply).
    pub fn operator(mut self, name: &str, stencil: Stencil) -> Self {
        self.operators.push((name.to_owned(), stencil));
        self
    }

    /// Adds a term.
    pub fn term(mut self, term: Term) -> Self {
        self.terms.push(term);
        self
    }

    /// Checks the parts and differentiates the terms.
    pub fn build(mut self) -> Result<Energy, EnergyError> {
        if self.fields.is_empty() {
            self = self.field("u", &[]);
        }
        let (names, held): (_, Vec<_>) = self.fields.into_iter().unzip();
        let mut scope = Scope::new(&self.grid, names, self.operators, self.terms.iter(), None)?;
        for (name, array) in self.data {
            let values = Vector::from_array(scope.level(), array.view())?;
            values.expect(scope.level(), 1)?;
            scope.add_data(&name, Datum::Varying(Arc::new(values)))?;
        }
        if self.grid.is_centred() && held.iter().any(|faces| !faces.is_empty()) {
            return Err(EnergyError::NotOnVoxels("a held face without its values".into()));
        }
        Energy::new(&scope, &self.terms, &held)
    }
}
