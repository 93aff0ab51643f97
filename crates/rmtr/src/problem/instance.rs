//! A problem made concrete on one grid: its own, or a coarser one.

use super::sample::Sampler;
use super::values::Kind;
use super::{Field, Problem, Values};
use crate::bounds::Bounds;
use crate::landscape::Landscape;
use crate::objective::HandWritten;
use crate::{Error, Part};
use rmtr_grid::internal::{Freedom, Link};
use rmtr_grid::{Face, Grid, Interpolation, Level, Vector};
use rmtr_stencil::internal::{Datum, Scope};
use rmtr_stencil::{Energy, EnergyError, Region, Term};
use std::sync::Arc;

pub(crate) struct Instance {
    pub(super) sampler: Sampler,
    pub(super) terms: Vec<Term>,
    pub(super) energy: Energy,
    hand_written: Option<HandWritten>,
    /// One where a node is fixed.
    pub(super) fixed: Option<Vector>,
    pub(crate) bounds: Option<Bounds>,
}

impl Field {
    /// The entry of `boundary` that holds a face.
    pub(super) fn holder(&self, face: Face) -> Option<usize> {
        self.boundary.iter().rposition(|(only, _)| only.is_none_or(|only| only == face))
    }
}

impl Instance {
    /// The problem on its own grid.
    pub(crate) fn new(problem: &Problem, link: Option<&Arc<dyn Link>>) -> Result<Self, Error> {
        Self::on(problem, &problem.grid, link)
    }

    pub(crate) fn on(
        problem: &Problem,
        grid: &Grid,
        link: Option<&Arc<dyn Link>>,
    ) -> Result<Self, Error> {
        problem.check_names()?;
        if problem.terms.is_empty() == problem.objective.is_none() {
            let cause = if problem.terms.is_empty() { "no term" } else { "terms and an objective" };
            let cure = "give it either terms, such as `cells` and `nodes`, or one objective";
            return Err(Error::new(format!("the energy has {cause}")).with_help(cure));
        }
        let terms = problem.compile_terms()?;
        // The level needs room for the stencils in formulas of values too.
        let formulas = problem.all_values().filter_map(|values| match &values.0 {
            Kind::Formula(text) => problem.compile_values(text, problem.data.len()).ok(),
            _ => None,
        });
        let formulas: Vec<_> = formulas.collect();
        let names = problem.field_names().map(str::to_owned).collect();
        let split = link.filter(|_| problem.objective.is_none());
        let operators = problem.operators.clone();
        let scope = Scope::new(grid, names, operators, terms.iter().chain(&formulas), split)?;
        Self::within(Sampler::new(Arc::new(problem.clone()), scope, link.cloned()), terms, true)
    }

    /// The same problem on a uniform grid with the nodes and the layout of a coarser level.
    pub(crate) fn on_level(&self, level: &Level, with_fixed: bool) -> Result<Self, Error> {
        let Sampler { problem, scope, link, .. } = &self.sampler;
        let scope = scope.moved_to(&problem.grid.with_nodes(level.nodes())?, level);
        let sampler = Sampler::new(problem.clone(), scope, link.clone());
        Self::within(sampler, self.terms.clone(), with_fixed)
    }

    fn within(mut sampler: Sampler, terms: Vec<Term>, with_fixed: bool) -> Result<Self, Error> {
        let problem = &*sampler.problem.clone();
        for (name, values) in &problem.data {
            let datum = sampler.sample(values, Interpolation::Linear);
            let datum = datum.map_err(|error| error.about(Part::Data(name.clone())))?;
            sampler.scope.add_data(name, datum.clone())?;
            sampler.data.push(datum);
        }
        let grid = sampler.scope.grid();
        check_faces(problem, &terms)?;
        let held = |field: &Field| grid.faces().filter(|&f| field.holder(f).is_some()).collect();
        let held: Vec<Vec<_>> = problem.fields.iter().map(held).collect();
        let energy = Energy::new(&sampler.scope, &terms, &held).map_err(|error| {
            let fails = |term: &&Term| {
                Energy::new(&sampler.scope, std::slice::from_ref(term), &held).is_err()
            };
            let term = terms.iter().find(fails);
            term.into_iter()
                .fold(Error::from(error), |error, term| error.about(Part::Term(term.region())))
        })?;
        let mut instance =
            Self { sampler, terms, energy, hand_written: None, fixed: None, bounds: None };
        if with_fixed {
            instance.hold_fixed()?;
        }
        instance.bound()?;
        if let Some(objective) = &problem.objective {
            let own = instance.grid() == &problem.grid;
            let objective = match own {
                true => objective.clone(),
                false => (objective.on_grid(instance.grid()).map(Arc::from))
                    .ok_or_else(|| Error::new("the objective has no form on a coarser grid"))?,
            };
            instance.hand_written = Some(HandWritten::new(objective, instance.freedom().clone()));
        }
        Ok(instance)
    }

    /// One part of every field, with `default` where a field lacks it.
    pub(super) fn sample_each(
        &self,
        of: fn(&Field) -> &Option<Values>,
        part: fn(String) -> Part,
        default: f64,
        between: Interpolation,
    ) -> Result<Vec<Datum>, Error> {
        let sample = |field: &Field| match of(field) {
            None => Ok(Datum::Constant(default)),
            Some(values) => (self.sampler.sample(values, between))
                .map_err(|error| error.about(part(field.name.clone()))),
        };
        self.problem().fields.iter().map(sample).collect()
    }

    pub(crate) fn landscape(&self) -> &dyn Landscape {
        self.hand_written.as_ref().map_or(&self.energy, |objective| objective)
    }

    pub(crate) fn energy(&self) -> &Energy {
        &self.energy
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.sampler.problem
    }

    pub(crate) fn grid(&self) -> &Grid {
        self.sampler.scope.grid()
    }

    pub(crate) fn level(&self) -> &Level {
        self.energy.level()
    }

    pub(crate) fn freedom(&self) -> &Freedom {
        self.energy.freedom()
    }

    /// The values that the instance keeps for each node.
    pub(crate) fn values_per_node(&self) -> usize {
        let data = self.sampler.data.iter().filter(|datum| matches!(datum, Datum::Varying(_)));
        let per_field = usize::from(self.fixed.is_some())
            + usize::from(self.freedom().mask().is_some())
            + 2 * usize::from(self.bounds.is_some());
        data.count() + self.energy.tabulated() + per_field * self.freedom().fields()
    }
}

impl Problem {
    fn all_values(&self) -> impl Iterator<Item = &Values> {
        let of_fields = self.fields.iter().flat_map(|field| {
            let parts = [&field.start, &field.fixed, &field.lower, &field.upper];
            parts.into_iter().flatten().chain(field.boundary.iter().map(|(_, values)| values))
        });
        self.data.iter().map(|(_, values)| values).chain(of_fields).chain(&self.start_from)
    }
}

fn check_faces(problem: &Problem, terms: &[Term]) -> Result<(), Error> {
    let held = problem.fields.iter().flat_map(|field| {
        let faces = field.boundary.iter().filter_map(|&(face, _)| face);
        faces.map(|face| (face, Part::Boundary(field.name.clone(), Some(face))))
    });
    let summed = terms.iter().filter_map(|term| match term.region() {
        region @ Region::Face(face) => Some((face, Part::Term(region))),
        _ => None,
    });
    match held.chain(summed).find(|&(face, _)| problem.grid.faces().all(|known| known != face)) {
        Some((face, part)) => {
            Err(Error::from(EnergyError::NoSuchFace(face)).with_help("remove it").about(part))
        }
        None => Ok(()),
    }
}
