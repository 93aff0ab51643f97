//! A problem made concrete on one grid: its own, or a coarser one.

use super::sample::{Sampler, is_zero};
use super::values::{FillRun, Kind};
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

pub(crate) struct Instance<'a> {
    pub(super) sampler: Sampler<'a>,
    pub(super) terms: Vec<Term>,
    pub(super) energy: Energy,
    hand_written: Option<HandWritten>,
    /// One where a node is fixed.
    fixed: Option<Vector>,
    pub(crate) bounds: Option<Bounds>,
}

/// The values on a held face. A function need not be called away from it.
enum Rim {
    Sampled(Datum),
    Function(Arc<FillRun>),
}

impl Field {
    /// The entry of `boundary` that holds a face.
    pub(super) fn holder(&self, face: Face) -> Option<usize> {
        self.boundary.iter().rposition(|(only, _)| only.is_none_or(|only| only == face))
    }
}

impl<'a> Instance<'a> {
    /// The problem on its own grid.
    pub(crate) fn new(problem: &'a Problem, link: Option<&Arc<dyn Link>>) -> Result<Self, Error> {
        Self::on(problem, &problem.grid, link)
    }

    pub(crate) fn on(
        problem: &'a Problem,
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
        Self::within(Sampler::new(problem, scope, link.cloned()), terms, true)
    }

    /// The same problem on a uniform grid with the nodes and the layout of a coarser level.
    pub(crate) fn on_level(&self, level: &Level, with_fixed: bool) -> Result<Self, Error> {
        let Sampler { problem, scope, link, .. } = &self.sampler;
        let scope = scope.moved_to(&problem.grid.with_nodes(level.nodes())?, level);
        let sampler = Sampler::new(problem, scope, link.clone());
        Self::within(sampler, self.terms.clone(), with_fixed)
    }

    fn within(mut sampler: Sampler<'a>, terms: Vec<Term>, with_fixed: bool) -> Result<Self, Error> {
        let problem = sampler.problem;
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
    fn sample_each(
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

    fn hold_fixed(&mut self) -> Result<(), Error> {
        let masks = self.sample_each(|f| &f.fixed, Part::Fixed, 0.0, Interpolation::Nearest)?;
        if masks.iter().all(is_zero) {
            return Ok(());
        }
        let fixed = self.sampler.stack(masks);
        if let Some(place) = Vector::find([&fixed], |[mask]| mask.is_nan()) {
            return Err(self.error_at(place, Part::Fixed, "the mask is NaN", "use 0 and 1"));
        }
        let mut free = self.freedom().indicator();
        free.update([&fixed], |free, [mask]| if mask == 0.0 { free } else { 0.0 });
        self.hold(free);
        self.fixed = Some(fixed);
        Ok(())
    }

    fn hold(&mut self, free: Vector) {
        if free.inner(&free) as usize != self.freedom().unknowns() {
            self.energy.hold(free);
        }
    }

    fn bound(&mut self) -> Result<(), Error> {
        if !self.problem().has_bounds() {
            return Ok(());
        }
        let (linear, infinity) = (Interpolation::Linear, f64::INFINITY);
        let lower = self.sample_each(|f| &f.lower, Part::Lower, -infinity, linear)?;
        let upper = self.sample_each(|f| &f.upper, Part::Upper, infinity, linear)?;
        let bounds =
            Bounds::new(self.sampler.stack(lower), self.sampler.stack(upper), self.freedom());
        if !bounds.leave_room() {
            self.check_bounds(&bounds)?;
            let mut free = self.freedom().indicator();
            free.update(bounds.sides(), |free, [low, up]| if low == up { 0.0 } else { free });
            self.hold(free);
        }
        self.bounds = Some(bounds);
        Ok(())
    }

    fn check_bounds(&self, bounds: &Bounds) -> Result<(), Error> {
        let [lower, upper] = bounds.sides();
        let cure = "give a number, or an infinity of the right sign for no bound";
        for (bound, sign, part) in
            [(lower, -1.0, Part::Lower as fn(String) -> Part), (upper, 1.0, Part::Upper)]
        {
            let absurd = |[b]: [f64; 1]| b.is_nan() || b == -sign * f64::INFINITY;
            if let Some(place) = Vector::find([bound], absurd) {
                let cause = format!("it is {}", bound.get(place.0, place.1));
                return Err(self.error_at(place, part, &cause, cure));
            }
        }
        let Some(place @ (node, field)) = Vector::find([lower, upper], |[low, up]| low > up) else {
            return Ok(());
        };
        let (low, up) = (lower.get(node, field), upper.get(node, field));
        let cause = format!("the bounds cross: the lower is {low} and the upper {up}");
        Err(self.error_at(place, Part::Lower, &cause, "keep lower <= upper"))
    }

    /// The user's start, with the held values in place and the unknowns inside their bounds.
    pub(crate) fn start(&self) -> Result<Vector, Error> {
        let plain = self.plain_start()?;
        let Some(values) = &self.problem().start_from else { return Ok(plain) };
        let mut start = self.sampler.sample_fields(values).map_err(|e| e.about(Part::StartFrom))?;
        self.conform(&mut start, &plain);
        Ok(start)
    }

    /// The start that the fields themselves state.
    pub(crate) fn plain_start(&self) -> Result<Vector, Error> {
        let starts = self.sample_each(|f| &f.start, Part::Start, 0.0, Interpolation::Linear)?;
        let boundaries = |field: &Field| -> Result<Vec<_>, Error> {
            let sample = |(face, values): &(Option<Face>, Values)| {
                let part = Part::Boundary(field.name.clone(), *face);
                match &values.0 {
                    Kind::Function(fill) => Ok(Rim::Function(fill.clone())),
                    _ => self
                        .sampler
                        .sample(values, Interpolation::Linear)
                        .map(Rim::Sampled)
                        .map_err(|e| e.about(part)),
                }
            };
            field.boundary.iter().map(sample).collect()
        };
        let boundaries =
            self.problem().fields.iter().map(boundaries).collect::<Result<Vec<_>, _>>()?;
        let mut start = self.energy.zeros();
        let is_zero_rim = |rim: &Rim| matches!(rim, Rim::Sampled(datum) if is_zero(datum));
        if !(starts.iter().all(is_zero) && boundaries.iter().flatten().all(is_zero_rim)) {
            start.fill_lines(|row, field, line| {
                self.sampler.copy_line(&starts[field], row, line);
                self.write_faces(row, field, &boundaries[field], line);
            });
        }
        self.bounds.iter().for_each(|bounds| bounds.project(&mut start));
        Ok(start)
    }

    fn write_faces(&self, row: [usize; 2], field: usize, boundary: &[Rim], line: &mut [f64]) {
        let (level, shape) = (self.level(), self.level().line());
        let fixed = self.fixed.as_ref().map(|fixed| fixed.values(row, field));
        for face in self.grid().faces() {
            let Some(entry) = self.problem().fields[field].holder(face) else { continue };
            let axis = level.inner(face.axis());
            let index = if face.is_max() { level.dims()[axis] - 1 } else { 0 };
            let nodes = match axis {
                2 => index..index + 1,
                _ if row[axis] == index => 0..shape.nodes(),
                _ => continue,
            };
            for k in nodes {
                let at = shape.position(k);
                line[at] = match &boundary[entry] {
                    _ if fixed.is_some_and(|fixed| fixed[at] != 0.0) => continue,
                    Rim::Sampled(Datum::Constant(value)) => *value,
                    Rim::Sampled(Datum::Varying(values)) => values.values(row, 0)[at],
                    Rim::Function(fill) => self.sampler.at_node(&**fill, [row[0], row[1], k]),
                };
            }
        }
    }

    /// Gives a point the held values of `start`, and moves its unknowns inside their bounds.
    pub(crate) fn conform(&self, point: &mut Vector, start: &Vector) {
        let (freedom, shape) = (self.freedom(), self.level().line());
        point.fill_lines(|row, field, line| {
            let (free, held) = (freedom.line(row, field), start.values(row, field));
            for at in (0..free.start).chain(free.end..shape.nodes()).map(|k| shape.position(k)) {
                line[at] = held[at];
            }
        });
        if let Some(mask) = freedom.mask() {
            point.update([start, mask], |x, [held, free]| if free == 0.0 { held } else { x });
        }
        self.bounds.iter().for_each(|bounds| bounds.project(point));
    }

    /// Whether the start has a shape of its own, which may choose among several minimisers.
    pub(crate) fn has_shaped_start(&self) -> bool {
        let shaped = |values: &Values| !matches!(values.0, Kind::Constant(_));
        let problem = self.problem();
        problem.has_start_from() || problem.fields.iter().any(|f| f.start.iter().any(shaped))
    }

    pub(crate) fn landscape(&self) -> &dyn Landscape {
        self.hand_written.as_ref().map_or(&self.energy, |objective| objective)
    }

    pub(crate) fn energy(&self) -> &Energy {
        &self.energy
    }

    pub(crate) fn problem(&self) -> &'a Problem {
        self.sampler.problem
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
