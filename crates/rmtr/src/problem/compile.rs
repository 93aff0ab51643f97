//! Turns a problem's formulas into terms and numbers.

use super::vocabulary::{Place, Vocabulary};
use super::{Density, Problem, Quantity, find};
use crate::{Axis, Error, Part};
use rmtr_stencil::{EnergyError, Region, Term};

impl Problem {
    /// The `live` parameters become symbols, named like data. The others are folded in.
    pub(super) fn compile(&self, text: &str, place: Place, live: &[&str]) -> Result<Term, Error> {
        let region = match place {
            Place::Term(region) => self.admit_region(region)?,
            Place::CellValues(_) => Region::Cells,
            Place::Values(_) | Place::Number(_) => Region::Nodes,
        };
        Term::try_new(region, |site| Vocabulary::new(self, (place, site), live, &[]).build(text))
    }

    /// The value of a formula of some `numbers` and the first `parameters`.
    pub(super) fn evaluate(
        &self,
        text: &str,
        parameters: usize,
        numbers: &[(String, f64)],
    ) -> Result<f64, Error> {
        let mut value = None;
        Term::try_new(Region::Nodes, |site| {
            let vocabulary = Vocabulary::new(self, (Place::Number(parameters), site), &[], numbers);
            vocabulary.build(text).inspect(|expr| value = expr.as_constant())
        })?;
        Ok(value.unwrap_or(f64::NAN))
    }

    fn admit_region(&self, region: Region) -> Result<Region, Error> {
        match region {
            Region::Cells | Region::Interior if self.grid.is_centred() => {
                Err(EnergyError::NotOnVoxels(format!("`{region}`")).into())
            }
            Region::EdgesAlong(axis) if axis.index() >= self.grid.dimension() => {
                Err(EnergyError::NoSuchAxis(axis).into())
            }
            Region::Face(face) if self.grid.faces().all(|known| known != face) => {
                Err(Error::from(EnergyError::NoSuchFace(face)).with_help("remove it"))
            }
            _ => Ok(region),
        }
    }

    pub(super) fn place_of_data(&self, index: usize) -> Place {
        match self.is_cell_data(&self.data[index].0) {
            true => Place::CellValues(index),
            false => Place::Values(index),
        }
    }

    pub(super) fn compile_terms(&self, live: &[&str]) -> Result<Vec<Term>, Error> {
        let compile = |density: &Density| match density {
            Density::Traced(term) => Ok(term.clone()),
            &Density::Formula(region, ref text) => {
                let term = self.compile(text, Place::Term(region), live);
                term.map_err(|error| error.about(Part::Term(region)))
            }
        };
        self.terms.iter().map(compile).collect()
    }

    /// The axes along which the energy has no derivative, though it has one along another.
    #[doc(hidden)]
    pub fn ignored_axes(&self) -> Vec<Axis> {
        let terms = self.check_names().and_then(|()| self.compile_terms(&[])).unwrap_or_default();
        let ignored = Vec::from_iter(
            self.grid.axes().filter(|&axis| !terms.iter().any(|term| term.looks_along(axis))),
        );
        if ignored.len() < self.grid.dimension() { ignored } else { Vec::new() }
    }

    pub(crate) fn compile_term(&self, region: Region, text: &str) -> Result<Term, Error> {
        self.compile(text, Place::Term(region), &[])
    }

    /// The terms of all results and maps, so that no mistake in them waits for the answer.
    pub(super) fn compile_outputs(&self) -> Result<Vec<Term>, Error> {
        let mut terms = Vec::new();
        self.evaluate_results(0.0, |term| {
            terms.push(term);
            Ok(0.0)
        })?;
        for (name, (region, text)) in &self.maps {
            terms.push(
                self.compile_term(*region, text).map_err(|e| e.about(Part::Map(name.clone())))?,
            );
        }
        Ok(terms)
    }

    /// The results, in order, given the sum of each of their terms.
    pub(super) fn evaluate_results(
        &self,
        objective: f64,
        mut sum: impl FnMut(Term) -> Result<f64, Error>,
    ) -> Result<Vec<(String, f64)>, Error> {
        let is_hidden = find(&self.definitions, "objective").is_some();
        let mut numbers = Vec::from_iter((!is_hidden).then(|| ("objective".into(), objective)));
        let built_in = numbers.len();
        for (name, quantity) in &self.results {
            let about =
                |region| move |error: Error| error.about(Part::Result(name.clone(), region));
            let value = match quantity {
                Quantity::Formula(text) => {
                    self.evaluate(text, self.parameters.len(), &numbers).map_err(about(None))?
                }
                Quantity::Sum(terms) => {
                    let each = terms.iter().map(|(region, text)| {
                        self.compile_term(*region, text)
                            .and_then(&mut sum)
                            .map_err(about(Some(*region)))
                    });
                    each.sum::<Result<_, _>>()?
                }
            };
            numbers.push((name.clone(), value));
        }
        Ok(numbers.split_off(built_in))
    }

    /// The value of a parameter that has a formula.
    pub(super) fn derive_parameter(&self, index: usize) -> Option<Result<f64, Error>> {
        Some(self.evaluate(find(&self.derived, &self.parameters[index].0)?, index, &[]))
    }

    /// Brings the parameters from `first` on up to date. One with a mistake becomes NaN.
    pub(super) fn derive_parameters(&mut self, first: usize) {
        for index in first..self.parameters.len() {
            if let Some(value) = self.derive_parameter(index) {
                self.parameters[index].1 = value.unwrap_or(f64::NAN);
            }
        }
    }

    /// The parameters among `names`, and those that follow from them, in their order.
    pub(super) fn parameters_following(&self, names: &[&str]) -> Vec<&str> {
        let mut found = Vec::new();
        for (index, (name, _)) in self.parameters.iter().enumerate() {
            let follows = |text: &String| {
                let term = self.compile(text, Place::Number(index), &found);
                term.is_ok_and(|term| term.names().next().is_some())
            };
            if names.contains(&name.as_str()) || find(&self.derived, name).is_some_and(follows) {
                found.push(name.as_str());
            }
        }
        found
    }
}
