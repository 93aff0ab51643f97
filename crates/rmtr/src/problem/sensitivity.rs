//! Derivatives in data and parameters, by going backwards through everything that uses them.
//!
//! What is differentiated is a sum of terms in which the fields are known. Each held value and each
//! formula of data adds one more term: its formula, weighted by the derivative in its values.

use super::quantities::to_array;
use super::vocabulary::Place;
use super::{Instance, Values, find, unknown};
use crate::Error;
use ndarray::{ArrayD, arr0};
use rmtr_grid::Vector;
use rmtr_stencil::internal::{Datum, Scope};
use rmtr_stencil::{Region, Term};
use std::sync::Arc;

/// The sum that is being differentiated.
pub(crate) struct Sensitivity<'a> {
    instance: &'a Instance,
    x: &'a Vector,
    wanted: &'a [&'a str],
    /// The parameters and the data that follow from the wanted names, those included.
    parameters: Vec<&'a str>,
    data: Vec<&'a str>,
    /// With the fields as data.
    scope: Scope,
    terms: Vec<Term>,
    /// Terms that are evaluated once at each cell's centre.
    at_centres: Vec<Term>,
    weights: usize,
}

fn component(vector: &Vector, field: usize) -> Datum {
    let mut one = Vector::zeros(vector.level(), 1);
    one.fill_lines(|row, _, line| line.copy_from_slice(vector.values(row, field)));
    Datum::Varying(Arc::new(one))
}

/// Moves the values at which `mask` is not zero out of `from`.
fn take(from: &mut Vector, mask: &Vector) -> Vector {
    let mut taken = from.zeros_like();
    taken.update([&*from, mask], |_, [value, mask]| if mask != 0.0 { value } else { 0.0 });
    from.update([mask], |value, [mask]| if mask != 0.0 { 0.0 } else { value });
    taken
}

impl<'a> Sensitivity<'a> {
    /// The energy at `x`, or with a `direction`, its slope along that.
    pub(crate) fn new(
        instance: &'a Instance,
        (x, direction): (&'a Vector, Option<&Vector>),
        wanted: &'a [&'a str],
    ) -> Result<Self, Error> {
        let problem = instance.problem();
        let parameters = problem.parameters_following(wanted);
        let mut data = Vec::new();
        for (index, (name, values)) in problem.data.iter().enumerate() {
            let term = values
                .formula()
                .map(|text| problem.compile(text, problem.place_of_data(index), &parameters))
                .transpose()?;
            let follows = term
                .iter()
                .flat_map(Term::names)
                .any(|used| parameters.contains(&used) || data.contains(&used));
            data.extend((follows || wanted.contains(&name.as_str())).then_some(name.as_str()));
        }

        let mut scope = instance.sampler.scope.clone();
        for (name, value) in problem.parameters().filter(|(name, _)| parameters.contains(name)) {
            scope.add_data(name, Datum::Constant(value))?;
        }
        instance.sampler.hold_rims(&mut scope, &parameters)?;
        let (fields, mut terms) = (Vec::from_iter(problem.field_names()), Vec::new());
        // No user's name has a space.
        let along = |name: &str| fields.contains(&name).then(|| format!("along {name}"));
        for term in problem.compile_terms(&parameters)? {
            let term = if problem.is_gated {
                scope.gated(&term, |name| data.contains(&name) || parameters.contains(&name))
            } else {
                term
            };
            let pieces = scope.pieces(&term.naming_first(fields[0]))?.into_iter();
            terms.extend(
                pieces.map(
                    |piece| if direction.is_some() { piece.directional(along) } else { piece },
                ),
            );
        }
        let mut known = scope.without_fields();
        if let Some(direction) = direction {
            for (field, name) in fields.iter().enumerate() {
                known.add_data(&format!("along {name}"), component(direction, field))?;
            }
        }
        for (field, name) in fields.iter().enumerate() {
            known.add_data(name, component(x, field))?;
        }
        Ok(Self {
            instance,
            x,
            wanted,
            parameters,
            data,
            scope: known,
            terms,
            at_centres: Vec::new(),
            weights: 0,
        })
    }

    /// An error unless each name can be differentiated in.
    pub(crate) fn admit(instance: &Instance, names: &[&str]) -> Result<(), Error> {
        let problem = instance.problem();
        if problem.is_hand_written() {
            return Err(Error::new("a hand-written objective has no derivative in data")
                .with_help("state it as terms"));
        }
        let known = || problem.data_names().chain(problem.parameters().map(|(name, _)| name));
        names.iter().try_for_each(|&name| match known().any(|known| known == name) {
            true => problem.refuse_pinned(name),
            false => Err(unknown("data or parameter", name, known())),
        })
    }

    /// The formula of some values, if it follows from the wanted names.
    fn relevant(&self, values: &Values, place: Place) -> Option<Term> {
        let term =
            self.instance.problem().compile(values.formula()?, place, &self.parameters).ok()?;
        let follows =
            term.names().any(|name| self.parameters.contains(&name) || self.data.contains(&name));
        follows.then_some(term)
    }

    fn add_weighted(
        &mut self,
        formula: &Term,
        weight: Datum,
        is_on_cells: bool,
    ) -> Result<(), Error> {
        self.weights += 1;
        let name = format!("weight {}", self.weights);
        if is_on_cells {
            self.scope.add_cell_data(&name, weight)?;
            self.at_centres.push(formula.weighted(Region::Cells, &name));
        } else {
            self.scope.add_data(&name, weight)?;
            self.terms.push(formula.weighted(Region::Points, &name));
        }
        Ok(())
    }

    /// The derivative of the sum in each value of some data, or of a field.
    fn in_values(&self, name: &str) -> Result<Vector, Error> {
        let (scope, values) = self.scope.varying(name)?;
        let using = |terms: &[Term]| {
            Vec::from_iter(
                terms.iter().filter(|term| term.names().any(|used| used == name)).cloned(),
            )
        };
        let (mut total, on_cells) =
            (scope.gradient(&using(&self.terms), &values)?, using(&self.at_centres));
        if !on_cells.is_empty() {
            total.axpy(1.0, &scope.at_centres().gradient(&on_cells, &values)?);
        }
        Ok(total)
    }

    /// Follows the values that do not move to the formulas that give them. `is_moving` is one at
    /// the others. `direct` is a further derivative in the values: at the moving ones, in their
    /// start.
    pub(crate) fn add_held_values(
        &mut self,
        is_moving: &Vector,
        direct: Option<&Vector>,
    ) -> Result<(), Error> {
        let (instance, place) = (self.instance, self.instance.sampler.place());
        let (problem, level) = (instance.problem(), instance.level());
        for (index, field) in problem.fields.iter().enumerate() {
            let sources = [&field.start, &field.lower, &field.upper]
                .into_iter()
                .flatten()
                .chain(field.boundary.iter().map(|(_, values)| values));
            if sources.filter_map(|values| self.relevant(values, place)).next().is_none() {
                continue;
            }
            let of_field = |vector: &Vector| instance.sampler.stack(vec![component(vector, index)]);
            let mut rest = self.in_values(&field.name)?;
            take(&mut rest, &of_field(is_moving));
            direct.iter().for_each(|direct| rest.axpy(1.0, &of_field(direct)));

            // In the order in which they win.
            let mut shares = Vec::from_iter(
                instance
                    .fixed
                    .iter()
                    .map(|fixed| (field.start.as_ref(), take(&mut rest, &of_field(fixed)))),
            );
            let faces = Vec::from_iter(problem.grid.faces().filter(|_| !problem.grid.is_centred()));
            for (face, entry) in
                faces.into_iter().rev().filter_map(|face| Some((face, field.holder(face)?)))
            {
                let axis = face.axis().index();
                let at = if face.is_max() { level.nodes()[axis] - 1 } else { 0 };
                let mask = Vector::from_fn(level, 1, |_, node| f64::from(node[axis] == at));
                shares.push((Some(&field.boundary[entry].1), take(&mut rest, &mask)));
            }
            for (bound, values) in instance
                .bounds
                .iter()
                .flat_map(|bounds| bounds.sides())
                .zip([&field.lower, &field.upper])
            {
                let mut mask = of_field(bound);
                mask.update([&of_field(self.x), &rest], |bound, [x, rest]| {
                    f64::from(x == bound && rest != 0.0)
                });
                shares.push((values.as_ref(), take(&mut rest, &mask)));
            }
            shares.push((field.start.as_ref().filter(|_| !problem.has_start_from()), rest));
            for (values, weight) in shares {
                if let Some(formula) = values.and_then(|values| self.relevant(values, place)) {
                    self.add_weighted(&formula, Datum::Varying(Arc::new(weight)), false)?;
                }
            }
        }
        Ok(())
    }

    /// The derivative in each wanted name.
    pub(crate) fn finish(mut self) -> Result<Vec<ArrayD<f64>>, Error> {
        let (problem, mut found) = (self.instance.problem(), Vec::new());
        for (index, (name, values)) in problem.data.iter().enumerate().rev() {
            if !self.data.contains(&name.as_str()) {
                continue;
            }
            let (derivative, is_on_cells) = (self.in_values(name)?, problem.is_cell_data(name));
            if self.wanted.contains(&name.as_str()) {
                found.push((name.clone(), to_array(&derivative, &problem.grid, is_on_cells)));
            }
            if let Some(formula) = self.relevant(values, problem.place_of_data(index)) {
                self.add_weighted(&formula, Datum::Varying(Arc::new(derivative)), is_on_cells)?;
            }
        }

        // The formulas of later parameters, each with the derivative in it.
        let (mut later, at_centres) = (Vec::<(Term, f64)>::new(), self.scope.at_centres());
        for (index, (name, _)) in problem.parameters.iter().enumerate().rev() {
            if !self.parameters.contains(&name.as_str()) {
                continue;
            }
            let mut total = 0.0;
            for (scope, terms) in [(&self.scope, &self.terms), (&at_centres, &self.at_centres)] {
                for term in terms.iter().filter(|term| term.names().any(|used| used == name)) {
                    total += scope.integrate(&term.derivative(name), None)?;
                }
            }
            for (formula, weight) in &later {
                if let Datum::Constant(rate) = self.scope.sample(&formula.derivative(name))? {
                    total += weight * rate;
                }
            }
            if let Some(text) = find(&problem.derived, name) {
                later.push((problem.compile(text, Place::Number(index), &self.parameters)?, total));
            }
            found.push((name.clone(), arr0(total).into_dyn()));
        }
        Ok(self.wanted.iter().filter_map(|name| find(&found, name).cloned()).collect())
    }
}

impl Instance {
    /// A weight for each value of each field.
    pub(crate) fn sample_weights(&self, weights: &Values) -> Result<Vector, Error> {
        let fields = self.problem().fields.len();
        let expected = Vec::from_iter(
            (fields > 1).then_some(fields).into_iter().chain(self.grid().nodes().iter().copied()),
        );
        if let Some(shape) = weights.shape().filter(|&shape| shape != expected) {
            return Err(Error::new(format!(
                "the weights have shape {shape:?}, but the values have {expected:?}"
            ))
            .with_help("give one for each value"));
        }
        let weights = self.sampler.sample_fields(weights)?;
        match weights.max_norm().is_finite() {
            true => Ok(weights),
            false => Err(Error::new("a weight is not finite")
                .with_help("give 0 where a value does not count")),
        }
    }
}
