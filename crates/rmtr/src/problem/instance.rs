//! A problem made concrete on one grid: its own, or a coarser one.

use super::constraints::Holding;
use super::sample::Sampler;
use super::vocabulary::Place;
use super::{Field, Problem, Values};
use crate::bounds::Bounds;
use crate::functional::Functional;
use crate::objective::{HandWritten, RowsGiven};
use crate::{Error, Part};
use rmtr_grid::internal::{Freedom, Link};
use rmtr_grid::{Face, Grid, Interpolation, Level, Vector};
use rmtr_multigrid::internal::to_plain;
use rmtr_stencil::internal::{Datum, Scope};
use rmtr_stencil::{Energy, EnergyError, Region, Term};
use std::sync::Arc;

pub(crate) struct Instance {
    pub(super) sampler: Sampler,
    pub(super) terms: Vec<Term>,
    pub(super) energy: Arc<Energy>,
    hand_written: Option<HandWritten>,
    /// One where a node is fixed.
    pub(super) fixed: Option<Vector>,
    pub(crate) bounds: Option<Bounds>,
    pub(super) holding: Holding,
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
        let (sampler, terms) = Self::prepare(problem, grid, link)?;
        Self::within(sampler, terms, true, None)
    }

    /// The instance of another problem, which takes over whatever has not changed. It also says
    /// whether the Hessian is the same as before at every point.
    pub(crate) fn renewed(mut self, problem: &Problem) -> Result<(Self, bool), Error> {
        let (sampler, terms) = Self::prepare(problem, &problem.grid, self.sampler.link.as_ref())?;
        let old = self.problem();
        let is_alike = old.grid == problem.grid
            && self.level() == sampler.scope.level()
            && old.operators == problem.operators
            && old.held_faces() == problem.held_faces()
            && !(old.is_hand_written() || problem.is_hand_written());
        if !is_alike {
            drop(self);
            return Ok((Self::within(sampler, terms, true, None)?, false));
        }
        let new = Self::within(sampler, terms, true, Some(&mut self))?;
        let is_same = new.energy.has_hessian_of(&self.energy) && new.holds_the_same_as(&self);
        Ok((new, is_same))
    }

    fn prepare(
        problem: &Problem,
        grid: &Grid,
        link: Option<&Arc<dyn Link>>,
    ) -> Result<(Sampler, Vec<Term>), Error> {
        problem.check_names()?;
        if problem.terms.is_empty() && problem.objective.is_none() {
            let cure = "give it terms, such as `cells` and `nodes`, or an objective, or both";
            return Err(Error::new("the energy has no term").with_help(cure));
        }
        let terms = problem.compile_terms(&[])?;
        let outputs = problem.compile_outputs()?;
        let scope = problem.scope(grid, terms.iter().chain(&outputs), link)?;
        Ok((Sampler::new(Arc::new(problem.clone()), scope, link.cloned()), terms))
    }

    /// The same problem on a uniform grid with the nodes and the layout of a coarser level.
    pub(crate) fn on_level(&self, level: &Level, with_fixed: bool) -> Result<Self, Error> {
        let Sampler { problem, scope, link, .. } = &self.sampler;
        let scope = scope.moved_to(&problem.grid.with_nodes(level.nodes())?, level);
        let sampler = Sampler::new(problem.clone(), scope, link.clone());
        Self::within(sampler, self.terms.clone(), with_fixed, None)
    }

    fn within(
        mut sampler: Sampler,
        terms: Vec<Term>,
        with_fixed: bool,
        earlier: Option<&mut Self>,
    ) -> Result<Self, Error> {
        let problem = &*sampler.problem.clone();
        sampler.add_data(|_| true, earlier.as_ref().map(|earlier| &earlier.sampler))?;
        check_faces(problem, &terms)?;
        let mut scope = sampler.scope.clone();
        sampler.hold_rims(&mut scope, &[])?;
        let gate = |term: &Term| match problem.is_gated {
            true => scope.gated(term, |_| false),
            false => term.clone(),
        };
        let (gated, held) = (Vec::from_iter(terms.iter().map(gate)), problem.held_faces());
        let energy = Energy::after(earlier.as_ref().map(|e| &*e.energy), &scope, &gated, &held);
        let energy = energy.map_err(|error| {
            let term = terms.iter().find(|term| scope.admit(term).is_err()).or_else(|| {
                terms
                    .iter()
                    .find(|&term| Energy::new(&scope, std::slice::from_ref(term), &held).is_err())
            });
            term.into_iter()
                .fold(Error::from(error), |error, term| error.about(Part::Term(term.region())))
        })?;
        let holding = Holding::nothing_but(energy.freedom());
        let (energy, hand_written, fixed, bounds) = (Arc::new(energy), None, None, None);
        let mut instance = Self { sampler, terms, energy, hand_written, fixed, bounds, holding };
        instance.constrain(with_fixed, earlier)?;
        if let Some(objective) = &problem.objective {
            let own = instance.grid() == &problem.grid;
            let objective = match own {
                true => objective.clone(),
                false => (objective.on_grid(instance.grid()).map(Arc::from))
                    .ok_or_else(|| Error::new("the objective has no form on a coarser grid"))?,
            };
            let terms = (!instance.terms.is_empty()).then(|| instance.energy.clone());
            instance.hand_written =
                Some(HandWritten::new(objective, terms, instance.freedom().clone()));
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

    pub(crate) fn functional(&self) -> &dyn Functional {
        self.hand_written.as_ref().map_or(&*self.energy, |objective| objective)
    }

    /// Terms alone always have their rows.
    pub(crate) fn rows_given(&self, x: &Vector) -> RowsGiven {
        self.hand_written.as_ref().map_or(RowsGiven::Exact, |own| own.rows_given(&to_plain(x)))
    }

    pub(crate) fn energy(&self) -> &Energy {
        &self.energy
    }

    pub(super) fn energy_mut(&mut self) -> &mut Energy {
        Arc::get_mut(&mut self.energy).expect("an objective shares it only once it is complete")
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
        let per_field = usize::from(self.fixed.is_some()) + 2 * usize::from(self.bounds.is_some());
        data.count() + self.energy.tabulated() + per_field * self.freedom().fields()
    }
}

impl Problem {
    /// A scope with no data yet, whose level has room for these terms and all formulas of values.
    pub(super) fn scope<'t>(
        &self,
        grid: &Grid,
        terms: impl Iterator<Item = &'t Term>,
        link: Option<&Arc<dyn Link>>,
    ) -> Result<Scope, Error> {
        let place = Place::Values(self.data.len());
        let compile = |values: &Values| self.compile(values.formula()?, place, &[]).ok();
        let all = Vec::from_iter(self.all_values().filter_map(compile).chain(terms.cloned()));
        let names = self.field_names().map(str::to_owned).collect();
        let split = link.filter(|_| self.objective.is_none());
        let scope = Scope::new(grid, names, self.operators.clone(), all.iter(), split)?;
        // A hand-written objective numbers its rows as an array does.
        Ok(if self.is_hand_written() { scope } else { scope.suited_to(&self.grid, link) })
    }

    /// For each field, the faces whose nodes are held. A centred grid has no node on a face.
    fn held_faces(&self) -> Vec<Vec<Face>> {
        let faces = || self.grid.faces().filter(|_| !self.grid.is_centred());
        let held = |field: &Field| faces().filter(|&face| field.holder(face).is_some()).collect();
        self.fields.iter().map(held).collect()
    }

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
    let first_held = problem.fields.iter().find(|field| !field.boundary.is_empty());
    if let Some(field) = first_held.filter(|_| problem.grid.is_centred())
        && !terms.iter().any(|term| term.region().is_edges())
    {
        let error = Error::new("on a centred grid only edge terms reach a face, and there is none");
        let error = error.with_help("add an `edges` term, or hold the outer voxels with `fixed`");
        return Err(error.about(Part::Boundary(field.name.clone(), field.boundary[0].0)));
    }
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
