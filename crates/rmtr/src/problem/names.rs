//! Checks the names that a problem declares, and those that a caller asks for.

use super::vocabulary::{AXES, split_slope};
use super::{Problem, Values, find};
use crate::{Error, Part};
use rmtr_formula::{is_identifier, is_reserved, suggest};
use std::collections::{HashMap, HashSet};

/// The error for a name that is not among the `known` ones of its kind.
pub(crate) fn unknown<'a>(kind: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    let known = Vec::from_iter(known);
    let help = match suggest(name, known.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if known.is_empty() => "it has none: declare it first".to_owned(),
        None => format!("it has `{}`", known[..known.len().min(20)].join("`, `")),
    };
    Error::new(format!("the problem has no {kind} named `{name}`")).with_help(help)
}

impl Problem {
    /// Gives new values to existing data, on nodes or on cells as before.
    #[doc(hidden)]
    pub fn replace_data(&mut self, name: &str, values: Values) -> Result<(), Error> {
        match self.data.iter_mut().find(|(known, _)| known == name) {
            Some(entry) => entry.1 = values,
            None => return Err(unknown("data", name, self.data_names())),
        }
        Ok(())
    }

    /// Gives a new value to an existing parameter, and to those that follow from it.
    #[doc(hidden)]
    pub fn replace_parameter(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let Some(&old) = find(&self.parameters, name) else {
            return Err(unknown("parameter", name, self.parameters().map(|(name, _)| name)));
        };
        if old != value {
            self.refuse_pinned(name)?;
        }
        *self = self.clone().parameter(name, value);
        Ok(())
    }

    pub(super) fn refuse_pinned(&self, name: &str) -> Result<(), Error> {
        let following = self.parameters_following(&[name]);
        if !self.pinned.iter().any(|pinned| following.contains(&pinned.as_str())) {
            return Ok(());
        }
        let error = Error::new("the grid or an operator depends on it, so it cannot vary");
        let error = error.with_help("load the problem again with the new value");
        Err(error.about(Part::Parameter(name.to_owned())))
    }

    /// A definition may use only earlier ones, so none can use itself.
    fn check_definitions(&self) -> Result<(), Error> {
        let order: HashMap<_, _> = self
            .definitions
            .iter()
            .enumerate()
            .map(|(index, (name, _))| (&**name, index))
            .collect();
        for (index, (name, definition)) in self.definitions.iter().enumerate() {
            let part = || Part::Definition(name.clone());
            let syntax =
                definition.syntax.as_ref().map_err(|e| Error::in_formula(e).about(part()))?;
            let is_late = |used: &str| order.get(used).is_some_and(|&other| other >= index);
            if let Some((used, span)) = syntax.names().find(|(used, _)| is_late(used)) {
                let fault = if used == name { "uses itself" } else { "is not defined yet" };
                let error = Error::new(format!("`{used}` {fault}")).at(span).about(part());
                return Err(error.with_help("a definition may use only those before it"));
            }
        }
        Ok(())
    }

    /// Results and maps are never used in terms, so they may share a name with data or a field.
    fn check_outputs(&self) -> Result<(), Error> {
        let results = self.results.iter().map(|(name, _)| (name, Part::Result(name.clone(), None)));
        let maps = self.maps.iter().map(|(name, _)| (name, Part::Map(name.clone())));
        for (name, part) in results.chain(maps) {
            let is_taken = match part {
                Part::Map(_) => self.field_names().any(|field| field == name),
                _ => find(&self.parameters, name).is_some(),
            };
            let (fault, help) = if !is_identifier(name) {
                ("is not a name", "use letters, digits and `_`, and begin with a letter")
            } else if is_reserved(name) {
                ("is built in", "choose another name")
            } else if is_taken {
                ("is declared twice", "rename one of them")
            } else {
                continue;
            };
            return Err(Error::new(format!("`{name}` {fault}")).with_help(help).about(part));
        }
        Ok(())
    }

    /// Every name must be one that a formula could use, and mean one thing.
    pub(crate) fn check_names(&self) -> Result<(), Error> {
        type Owner = fn(String) -> Part;
        let names = (self.field_names().map(|name| (name, Part::Field as Owner)))
            .chain(self.parameters.iter().map(|(name, _)| (&**name, Part::Parameter as Owner)))
            .chain(self.data.iter().map(|(name, _)| (&**name, Part::Data as Owner)))
            .chain(self.operators.iter().map(|(name, _)| (&**name, Part::Operator as Owner)))
            .chain(self.definitions.iter().map(|(name, _)| (&**name, Part::Definition as Owner)));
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
        self.check_definitions()?;
        self.check_outputs()?;
        let Some(index) = self.parameters.iter().position(|(_, value)| value.is_nan()) else {
            return Ok(());
        };
        let error = self.derive_parameter(index).and_then(Result::err);
        let error =
            error.unwrap_or_else(|| Error::new("its value is NaN").with_help("give it a number"));
        Err(error.about(Part::Parameter(self.parameters[index].0.clone())))
    }
}
