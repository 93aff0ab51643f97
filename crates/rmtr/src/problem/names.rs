//! What the names in a problem's formulas mean.

use super::{Density, Problem};
use crate::{Error, Part};
use rmtr_formula::{Names, Syntax, Unresolved, is_identifier, is_reserved};
use rmtr_grid::Axis;
use rmtr_stencil::{Expr, Region, Site, Term};
use std::collections::HashSet;

const AXES: [&str; 3] = ["x", "y", "z"];

/// Where a formula stands.
#[derive(Clone, Copy)]
enum Place {
    Term(Region),
    /// Known values, which may use this many of the data.
    Values(usize),
}

struct Vocabulary<'a, 'g> {
    problem: &'a Problem,
    place: Place,
    site: &'a Site<'g>,
}

fn misplaced<T>(message: String, help: &str) -> Result<T, Unresolved> {
    Err(Unresolved::Misplaced { message, help: Some(help.to_owned()) })
}

/// `u_x` as `u` and its axis.
fn split_slope(name: &str) -> Option<(&str, Axis)> {
    let (base, axis) = name.rsplit_once('_')?;
    Some((base, Axis::ALL[AXES.iter().position(|&known| known == axis)?]))
}

impl Vocabulary<'_, '_> {
    /// Whether a field or data of this name may be used here.
    fn admit(&self, name: &str) -> Result<(), Unresolved> {
        let datum = self.problem.data.iter().position(|(known, _)| known == name);
        let is_field = self.problem.field_names().any(|known| known == name);
        match (self.place, datum) {
            (Place::Values(_), _) if is_field => misplaced(
                format!("`{name}` is an unknown field, so it has no value here"),
                "only the energy may use the fields",
            ),
            (Place::Values(known), Some(index)) if index >= known => misplaced(
                format!("`{name}` is not defined yet"),
                "data may use only the entries before it",
            ),
            _ if is_field || datum.is_some() => Ok(()),
            _ => Err(Unresolved::Unknown),
        }
    }

    fn admit_axis(&self, name: &str, axis: Axis) -> Result<(), Unresolved> {
        let dimension = self.problem.grid.dimension();
        if axis.index() < dimension {
            return Ok(());
        }
        misplaced(
            format!("`{name}` needs a {axis} axis, but the grid is {dimension}D"),
            "remove it, or give the grid that axis",
        )
    }
}

impl<'g> Names<'g> for Vocabulary<'_, 'g> {
    fn value(&mut self, name: &str) -> Result<Expr<'g>, Unresolved> {
        let site = self.site;
        if let Some(&(_, value)) = self.problem.parameters.iter().find(|(known, _)| known == name) {
            return Ok(value.into());
        }
        if let Some(axis) = AXES.iter().position(|&known| known == name) {
            self.admit_axis(name, Axis::ALL[axis])?;
            return Ok([Site::x, Site::y, Site::z][axis](site));
        }
        let (base, axis) = match (self.admit(name), split_slope(name)) {
            (Err(Unresolved::Unknown), Some(slope)) => slope,
            (admitted, _) => return admitted.map(|()| site.data(name)),
        };
        self.admit(base)?;
        self.admit_axis(name, axis)?;
        match (self.place, axis) {
            (Place::Term(Region::Cells), Axis::X) => Ok(site.field(base).dx()),
            (Place::Term(Region::Cells), Axis::Y) => Ok(site.field(base).dy()),
            (Place::Term(Region::Cells), Axis::Z) => Ok(site.field(base).dz()),
            _ => misplaced(
                format!("`{name}` is a derivative, which exists on cells and not on nodes"),
                "move this part to the `cells` term of the energy",
            ),
        }
    }

    fn call(&mut self, operator: &str, argument: &str) -> Result<Expr<'g>, Unresolved> {
        if !self.known_operators().iter().any(|known| known == operator) {
            return Err(Unresolved::Unknown);
        }
        self.admit(argument)?;
        match self.place {
            Place::Term(region @ (Region::Cells | Region::Face(_))) => misplaced(
                format!("`{operator}` cannot be used in the `{region}` term"),
                "move this part to the `nodes` or `interior` term",
            ),
            _ if operator == "lap" => Ok(self.site.field(argument).lap()),
            _ => Ok(self.site.apply(operator, argument)),
        }
    }

    fn known_values(&self) -> Vec<String> {
        let (problem, axes) = (self.problem, &AXES[..self.problem.grid.dimension()]);
        let nodal = problem.field_names().chain(problem.data.iter().map(|(name, _)| name.as_str()));
        let mut names: Vec<_> =
            nodal.filter(|name| self.admit(name).is_ok()).map(str::to_owned).collect();
        if matches!(self.place, Place::Term(Region::Cells)) {
            let slopes = |field| axes.iter().map(move |axis| format!("{field}_{axis}"));
            names.extend(problem.field_names().flat_map(slopes));
        }
        names.extend(problem.parameters.iter().map(|(name, _)| name.clone()));
        names.extend(axes.iter().map(|&axis| axis.to_owned()));
        names
    }

    fn known_operators(&self) -> Vec<String> {
        let named = self.problem.operators.iter().map(|(name, _)| name.clone());
        named.chain(["lap".to_owned()]).collect()
    }
}

impl Problem {
    fn compile(&self, text: &str, place: Place) -> Result<Term, Error> {
        let region = if let Place::Term(region) = place { region } else { Region::Nodes };
        let term = Syntax::parse(text).and_then(|syntax| {
            Term::try_new(region, |site| {
                syntax.build(&mut Vocabulary { problem: self, place, site })
            })
        });
        term.map_err(|error| Error::in_formula(&error))
    }

    /// A formula for known values, which may use the first `data` entries.
    pub(super) fn compile_values(&self, text: &str, data: usize) -> Result<Term, Error> {
        self.compile(text, Place::Values(data))
    }

    pub(super) fn compile_terms(&self) -> Result<Vec<Term>, Error> {
        let compile = |density: &Density| match density {
            Density::Traced(term) => Ok(term.clone()),
            &Density::Formula(region, ref text) => {
                self.compile(text, Place::Term(region)).map_err(|e| e.about(Part::Term(region)))
            }
        };
        self.terms.iter().map(compile).collect()
    }

    /// Every name must be one that a formula could use, and mean one thing.
    pub(super) fn check_names(&self) -> Result<(), Error> {
        type Owner = fn(String) -> Part;
        let names = (self.field_names().map(|name| (name, Part::Field as Owner)))
            .chain(self.parameters.iter().map(|(name, _)| (&**name, Part::Parameter as Owner)))
            .chain(self.data.iter().map(|(name, _)| (&**name, Part::Data as Owner)))
            .chain(self.operators.iter().map(|(name, _)| (&**name, Part::Operator as Owner)));
        let mut seen = HashSet::new();
        for (name, owner) in names {
            let is_slope = |(base, _)| self.field_names().any(|field| field == base);
            let (fault, help) = if !is_identifier(name) {
                ("is not a name", "use letters, digits and `_`, and begin with a letter")
            } else if is_reserved(name) || AXES.contains(&name) || name == "lap" {
                ("is built in", "choose another name")
            } else if split_slope(name).is_some_and(is_slope) {
                ("is the derivative of a field", "choose another name")
            } else if !seen.insert(name) {
                ("is declared twice", "rename one of them")
            } else {
                continue;
            };
            let error = Error::new(format!("`{name}` {fault}")).with_help(help);
            return Err(error.about(owner(name.to_owned())));
        }
        match self.parameters.iter().find(|(_, value)| value.is_nan()) {
            Some((name, _)) => Err(Error::new("its value is NaN")
                .with_help("give it a number")
                .about(Part::Parameter(name.clone()))),
            None => Ok(()),
        }
    }
}
