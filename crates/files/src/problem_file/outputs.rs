//! `[results]` and `[maps]`. They do not change the answer, so they stay out of the fingerprint.

use rmtr::{Part, Problem, Region};

use super::item::Item;
use super::quantity::Quantity;
use super::{Named, Statement, terms};
use crate::diagnostic::Diagnostic;
use crate::origins::Origins;

/// An entry of `[results]`.
pub(super) enum Number {
    Formula(Quantity),
    Sum(Vec<(Region, Quantity)>),
}

impl Number {
    pub fn read(item: &Item) -> Result<Self, Diagnostic> {
        if !item.value.is_table() {
            return Quantity::read(item).map(Self::Formula);
        }
        match terms::read(item, "a table of terms")? {
            terms if terms.is_empty() => Err(Diagnostic::new("this result has no term")
                .at(&item.place)
                .help("give one, as in { nodes = \"u\" }")),
            terms => Ok(Self::Sum(terms)),
        }
    }
}

pub(super) fn read_map(item: &Item) -> Result<(Region, Quantity), Diagnostic> {
    const EXPECTED: &str = "one term, as in { nodes = \"u^2\" }";
    let [only] = terms::read(item, EXPECTED)?.try_into().map_err(|_| {
        Diagnostic::new("a map has exactly one term")
            .at(&item.place)
            .help(format!("give {EXPECTED}"))
    })?;
    Ok(only)
}

impl Statement {
    pub(super) fn add_outputs(&self, mut problem: Problem, origins: &mut Origins) -> Problem {
        for Named { name, key, entry } in &self.results {
            match entry {
                Number::Formula(formula) => {
                    origins.add_text(Part::Result(name.clone(), None), key, &formula.place);
                    problem = problem.result(name, &formula.to_formula());
                }
                Number::Sum(terms) => {
                    origins.add_text(Part::Result(name.clone(), None), key, key);
                    for (region, density) in terms {
                        origins.add_text(
                            Part::Result(name.clone(), Some(*region)),
                            key,
                            &density.place,
                        );
                        problem = problem.result_term(name, *region, &density.to_formula());
                    }
                }
            }
        }
        for Named { name, key, entry: (region, density) } in &self.maps {
            origins.add_text(Part::Map(name.clone()), key, &density.place);
            problem = problem.map(name, *region, &density.to_formula());
        }
        problem
    }
}
