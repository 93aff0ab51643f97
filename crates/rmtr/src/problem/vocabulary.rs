//! What the names in a problem's formulas mean, in each place.

use super::{Problem, find};
use crate::{Error, Part};
use rmtr_formula::{MAX_LENGTH, MAX_NESTING, Names, Syntax, Unresolved};
use rmtr_grid::Axis;
use rmtr_stencil::internal::harmonic_mean;
use rmtr_stencil::{Expr, Region, Site};
use std::collections::HashMap;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];
const EDGE_FUNCTIONS: [&str; 3] = ["first", "second", "harmonic"];

/// Where a formula stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Term(Region),
    /// Known values on nodes, which may use this many of the data.
    Values(usize),
    /// The same on cells.
    CellValues(usize),
    /// One number, which may use this many of the parameters.
    Number(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum End {
    First,
    Second,
}

pub(super) struct Vocabulary<'a, 'g> {
    problem: &'a Problem,
    place: Place,
    site: &'a Site<'g>,
    /// The parameters that stay symbols, to be differentiated in.
    live: &'a [&'a str],
    /// Results, and the objective. The last of a name counts.
    numbers: &'a [(String, f64)],
    /// Inside `first` or `second`.
    end: Option<End>,
    /// Each definition is built once, and has a size when written out.
    built: HashMap<(String, Option<End>), (Expr<'g>, usize)>,
    size: usize,
    depth: usize,
    /// The error in the innermost definition that has one.
    fault: Option<Error>,
}

fn misplaced<T>(message: String, help: &str) -> Result<T, Unresolved> {
    Err(Unresolved::Misplaced { message, help: Some(help.to_owned()) })
}

/// `u_x` as `u` and its axis.
pub(super) fn split_slope(name: &str) -> Option<(&str, Axis)> {
    let (base, axis) = name.rsplit_once('_')?;
    Some((base, Axis::ALL[AXES.iter().position(|&known| known == axis)?]))
}

impl<'a, 'g> Vocabulary<'a, 'g> {
    pub(super) fn new(
        problem: &'a Problem,
        (place, site): (Place, &'a Site<'g>),
        live: &'a [&'a str],
        numbers: &'a [(String, f64)],
    ) -> Self {
        let (built, end, fault) = (HashMap::new(), None, None);
        Self { problem, place, site, live, numbers, end, built, size: 0, depth: 0, fault }
    }

    pub(super) fn build(mut self, text: &str) -> Result<Expr<'g>, Error> {
        self.size = text.len();
        let built = Syntax::parse(text).and_then(|syntax| syntax.build(&mut self));
        built.map_err(|error| match self.fault {
            Some(fault) => fault.used_in(error.span()),
            None => Error::in_formula(&error),
        })
    }

    fn is_on_edges(&self) -> bool {
        matches!(self.place, Place::Term(region) if region.is_edges())
    }

    /// Whether a field or data of this name may be used here.
    fn admit(&self, name: &str) -> Result<(), Unresolved> {
        let datum = self.problem.data.iter().position(|(known, _)| known == name);
        let is_field = self.problem.field_names().any(|known| known == name);
        let on_cells = self.problem.is_cell_data(name);
        match (self.place, datum) {
            (_, None) if !is_field => Err(Unresolved::Unknown),
            (Place::Number(_), _) => misplaced(
                format!("`{name}` varies over the grid, but this is one number"),
                "sum it in a result of its own, as a term such as `nodes`",
            ),
            (Place::Values(_) | Place::CellValues(_), _) if is_field => misplaced(
                format!("`{name}` is an unknown field, so it has no value here"),
                "only the energy may use the fields",
            ),
            (Place::Values(known) | Place::CellValues(known), Some(index)) if index >= known => {
                misplaced(
                    format!("`{name}` is not defined yet"),
                    "data may use only the entries before it",
                )
            }
            (Place::CellValues(_), _) if !on_cells => misplaced(
                format!("`{name}` has one value a node, but this data is on cells"),
                "give it `at = \"cells\"` too, or use it in the `cells` term itself",
            ),
            (Place::CellValues(_) | Place::Term(Region::Cells), _) => Ok(()),
            _ if on_cells => misplaced(
                format!("`{name}` has one value a cell, so it has none here"),
                "only `cells` terms and other data with `at = \"cells\"` may use it",
            ),
            _ => Ok(()),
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

    /// Refuses what belongs to a whole edge, inside `first`, `second` or `harmonic`.
    fn admit_on_edge(&self, name: &str) -> Result<(), Unresolved> {
        match self.end {
            None => Ok(()),
            Some(_) => misplaced(
                format!("`{name}` has no value at one end of an edge"),
                "`first`, `second` and `harmonic` take fields and data: make this part data",
            ),
        }
    }

    fn parameter(&self, name: &str) -> Option<Result<Expr<'g>, Unresolved>> {
        let index = self.problem.parameters.iter().position(|(known, _)| known == name)?;
        Some(match self.place {
            Place::Number(known) if index >= known => misplaced(
                format!("`{name}` is not defined yet"),
                "a parameter may use only those before it",
            ),
            _ if self.live.contains(&name) => Ok(self.site.data(name)),
            _ => Ok(self.problem.parameters[index].1.into()),
        })
    }

    fn definition(&mut self, name: &str) -> Option<Result<Expr<'g>, Unresolved>> {
        let definition = find(&self.problem.definitions, name)?;
        let (key, before) = ((name.to_owned(), self.end), self.size);
        let expr = match self.built.get(&key) {
            Some(&(expr, size)) => {
                self.size += size;
                expr
            }
            None if self.depth == MAX_NESTING => {
                let message = format!("definitions are nested more than {MAX_NESTING} deep");
                return Some(misplaced(message, "write some of them out, or make them data"));
            }
            None => {
                (self.size, self.depth) = (self.size + definition.size, self.depth + 1);
                let built = definition.syntax.clone().and_then(|syntax| syntax.build(self));
                self.depth -= 1;
                match built {
                    Ok(expr) => self.built.entry(key).or_insert((expr, self.size - before)).0,
                    Err(error) => {
                        let part = Part::Definition(name.to_owned());
                        self.fault.get_or_insert_with(|| Error::in_formula(&error).about(part));
                        return Some(misplaced(String::new(), ""));
                    }
                }
            }
        };
        if self.size > MAX_LENGTH {
            let message =
                format!("with `{name}` written out, the formula has over {MAX_LENGTH} bytes");
            return Some(misplaced(message, "repeat definitions less, or make some of them data"));
        }
        Some(Ok(expr))
    }

    fn slope(&self, name: &str) -> Result<Expr<'g>, Unresolved> {
        let (base, axis) = match (name.strip_suffix("_s"), split_slope(name)) {
            (Some(base), _) => (base, None),
            (_, Some((base, axis))) => (base, Some(axis)),
            _ => return Err(Unresolved::Unknown),
        };
        self.admit(base)?;
        axis.map_or(Ok(()), |axis| self.admit_axis(name, axis))?;
        self.admit_on_edge(name)?;
        let of = self.site.field(base);
        match (self.place, axis) {
            _ if self.problem.is_cell_data(base) => misplaced(
                format!("`{base}` has one value a cell, so it has no derivative"),
                "give it one value a node",
            ),
            (Place::Term(Region::Cells), Some(Axis::X)) => Ok(of.dx()),
            (Place::Term(Region::Cells), Some(Axis::Y)) => Ok(of.dy()),
            (Place::Term(Region::Cells), Some(Axis::Z)) => Ok(of.dz()),
            (_, None) if self.is_on_edges() => Ok(of.ds()),
            (_, None) => misplaced(
                format!("`{name}` is the slope along an edge, which exists only in edge terms"),
                &format!(
                    "move this part to an `edges` term, or write `{base}_x` in a `cells` term"
                ),
            ),
            (_, Some(axis)) if self.is_on_edges() || self.problem.grid.is_centred() => misplaced(
                format!("`{name}` is a derivative, which exists only on cells"),
                &format!("write `{base}_s` in the `{axis}_edges` term"),
            ),
            _ => misplaced(
                format!("`{name}` is a derivative, which exists on cells and not on nodes"),
                "move this part to the `cells` term of the energy",
            ),
        }
    }

    fn at_ends(&mut self, function: &str, argument: &str) -> Result<Expr<'g>, Unresolved> {
        if !self.is_on_edges() {
            return misplaced(
                format!(
                    "`{function}` looks at the ends of an edge, so it exists only in edge terms"
                ),
                "move this part to an `edges` term",
            );
        }
        self.admit_on_edge(function)?;
        let mut at = |end| {
            self.end = Some(end);
            let value = self.value(argument);
            self.end = None;
            value
        };
        match function {
            "first" => at(End::First),
            "second" => at(End::Second),
            _ => Ok(harmonic_mean(at(End::First)?, at(End::Second)?)),
        }
    }

    /// The name that a definition stands for, if it is no more than one.
    fn bare_name<'n>(&self, mut name: &'n str) -> &'n str
    where
        'a: 'n,
    {
        let syntax = |name| find(&self.problem.definitions, name)?.syntax.as_ref().ok();
        while let Some(alias) = syntax(name).and_then(|syntax| syntax.as_name()) {
            name = alias;
        }
        name
    }
}

impl<'g> Names<'g> for Vocabulary<'_, 'g> {
    fn value(&mut self, name: &str) -> Result<Expr<'g>, Unresolved> {
        if let Some(parameter) = self.parameter(name) {
            return parameter;
        }
        if let Some((_, value)) = self.numbers.iter().rfind(|(known, _)| known == name) {
            return Ok((*value).into());
        }
        if let Some(definition) = self.definition(name) {
            return definition;
        }
        let axis = AXES.iter().position(|&known| known == name);
        if let Some(axis) = axis.filter(|_| !matches!(self.place, Place::Number(_))) {
            self.admit_axis(name, Axis::ALL[axis])?;
            self.admit_on_edge(name)?;
            return Ok([Site::x, Site::y, Site::z][axis](self.site));
        }
        match (self.admit(name), self.end) {
            (Err(Unresolved::Unknown), _) => self.slope(name),
            (Err(misplaced), _) => Err(misplaced),
            (Ok(()), None) => Ok(self.site.data(name)),
            (Ok(()), Some(End::First)) => Ok(self.site.first(name)),
            (Ok(()), Some(End::Second)) => Ok(self.site.second(name)),
        }
    }

    fn call(&mut self, operator: &str, argument: &str) -> Result<Expr<'g>, Unresolved> {
        if operator != "lap" && find(&self.problem.operators, operator).is_none() {
            return match EDGE_FUNCTIONS.contains(&operator) {
                true => self.at_ends(operator, argument),
                false => Err(Unresolved::Unknown),
            };
        }
        let argument = self.bare_name(argument);
        if find(&self.problem.definitions, argument).is_some() {
            return misplaced(
                format!(
                    "`{operator}` applies to a field or data, but `{argument}` is a definition"
                ),
                "apply it to each name inside the definition, or make that data",
            );
        }
        self.admit(argument)?;
        match self.place {
            _ if self.problem.grid.is_centred() => misplaced(
                format!("`{operator}` cannot be used on a centred grid"),
                "write the energy with `edges` terms, or use a grid that is not centred",
            ),
            Place::Term(Region::Nodes | Region::Interior) | Place::Values(_) => {
                Ok(match operator {
                    "lap" => self.site.field(argument).lap(),
                    _ => self.site.apply(operator, argument),
                })
            }
            Place::Term(region) => misplaced(
                format!("`{operator}` cannot be used in the `{region}` term"),
                "move this part to the `nodes` or `interior` term",
            ),
            _ => misplaced(format!("`{operator}` exists only on nodes"), "use data on nodes"),
        }
    }

    fn known_values(&self) -> Vec<String> {
        let problem = self.problem;
        let is_number = matches!(self.place, Place::Number(_));
        let axes = &AXES[..if is_number { 0 } else { problem.grid.dimension() }];
        let nodal = problem.field_names().chain(problem.data_names());
        let mut names: Vec<_> =
            nodal.filter(|name| self.admit(name).is_ok()).map(str::to_owned).collect();
        let directions = match self.place {
            Place::Term(Region::Cells) => axes,
            _ if self.is_on_edges() => &["s"],
            _ => &[],
        };
        let slopes = |field| directions.iter().map(move |along| format!("{field}_{along}"));
        names.extend(problem.field_names().flat_map(slopes));
        names.extend(problem.parameters.iter().chain(self.numbers).map(|(name, _)| name.clone()));
        names.extend(problem.definitions.iter().map(|(name, _)| name.clone()));
        names.extend(axes.iter().map(|&axis| axis.to_owned()));
        names
    }

    fn known_operators(&self) -> Vec<String> {
        let named = self.problem.operators.iter().map(|(name, _)| name.as_str());
        let on_edges = EDGE_FUNCTIONS.into_iter().filter(|_| self.is_on_edges());
        named.chain(["lap"]).chain(on_edges).map(str::to_owned).collect()
    }
}
