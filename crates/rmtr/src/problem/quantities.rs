//! Sums and densities of terms at an answer.

use super::sample::Sampler;
use super::vocabulary::Place;
use super::{Instance, Problem};
use crate::Error;
use ndarray::{ArrayD, Axis, Slice};
use rmtr_grid::internal::{Link, Placement, resample};
use rmtr_grid::{Grid, Interpolation, Vector};
use rmtr_stencil::internal::Scope;
use rmtr_stencil::{Region, Term};
use std::collections::HashSet;
use std::sync::Arc;

/// A term at an answer whose instance is gone, with just the data that it needs.
pub(crate) struct Probe {
    scope: Scope,
    term: Term,
    x: Arc<Vector>,
}

impl Probe {
    pub(crate) fn new(
        problem: &Arc<Problem>,
        link: Option<&Arc<dyn Link>>,
        x: &Arc<Vector>,
        term: Term,
    ) -> Result<Self, Error> {
        let (mut scope, mut x) =
            (problem.scope(&problem.grid, [&term].into_iter(), link)?, x.clone());
        if scope.level().reach() <= x.level().reach() {
            scope = scope.moved_to(&problem.grid, x.level());
        } else {
            let mut wider = Vector::zeros(scope.level(), x.fields());
            resample(&*x, (Placement::Nodes, Interpolation::Nearest), &mut wider);
            x = Arc::new(wider);
        }
        let needed = problem.data_behind(&term);
        let mut sampler = Sampler::new(problem.clone(), scope, link.cloned());
        sampler.add_data(|name| needed.contains(name), None)?;
        Ok(Self { scope: sampler.scope_for(&term)?, term, x })
    }

    pub(crate) fn sum(&self) -> Result<f64, Error> {
        sum(&self.scope, &self.term, &self.x)
    }

    pub(crate) fn density(&self) -> Result<ArrayD<f64>, Error> {
        let density = self.scope.density(&self.scope.gated(&self.term, |_| false), &self.x)?;
        Ok(to_array(&density, self.scope.grid(), self.term.region() == Region::Cells))
    }
}

fn sum(scope: &Scope, term: &Term, x: &Vector) -> Result<f64, Error> {
    let pieces = scope.pieces(&scope.gated(term, |_| false))?;
    pieces.iter().map(|piece| Ok(scope.integrate(piece, Some(x))?)).sum()
}

/// This process's part of a vector of one field, without the nodes that are no cell's first corner.
pub(super) fn to_array(values: &Vector, grid: &Grid, on_cells: bool) -> ArrayD<f64> {
    let mut array = values.to_array();
    if !on_cells {
        return array;
    }
    let first = if values.level().link().is_some() { values.level().owned().start } else { 0 };
    for (axis, cells) in grid.cells().into_iter().enumerate() {
        let len = array.shape()[axis].min(cells - if axis == 0 { first } else { 0 });
        array.slice_axis_inplace(Axis(axis), Slice::from(..len));
    }
    array.as_standard_layout().into_owned()
}

impl Sampler {
    /// The scope, with the held faces if the term has edges that reach them.
    fn scope_for(&self, term: &Term) -> Result<Scope, Error> {
        let mut scope = self.scope.clone();
        if term.region().is_edges() {
            self.hold_rims(&mut scope, &[])?;
        }
        Ok(scope)
    }
}

impl Problem {
    /// The names that a term uses, directly, through held faces or through other data.
    fn data_behind(&self, term: &Term) -> HashSet<String> {
        let mut names: HashSet<_> = term.names().map(str::to_owned).collect();
        let add = |names: &mut HashSet<_>, text: Option<&str>, place| {
            let term = text.and_then(|text| self.compile(text, place, &[]).ok());
            names.extend(term.iter().flat_map(Term::names).map(str::to_owned));
        };
        let rims = self.fields.iter().flat_map(|field| &field.boundary);
        for (_, values) in rims.filter(|_| term.region().is_edges()) {
            add(&mut names, values.formula(), Place::Values(self.data.len()));
        }
        for (index, (name, values)) in self.data.iter().enumerate().rev() {
            if names.contains(name) {
                add(&mut names, values.formula(), self.place_of_data(index));
            }
        }
        names
    }
}

impl Instance {
    pub(crate) fn results(&self, x: &Vector, objective: f64) -> Result<Vec<(String, f64)>, Error> {
        let sum = |term: Term| sum(&self.sampler.scope_for(&term)?, &term, x);
        self.problem().evaluate_results(objective, sum)
    }

    pub(crate) fn shared_problem(&self) -> Arc<Problem> {
        self.sampler.problem.clone()
    }
}
