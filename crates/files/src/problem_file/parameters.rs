//! `[parameters]`: their values, and what follows from each.

use super::quantity::Parameters;
use super::{Named, Statement};
use crate::diagnostic::Diagnostic;
use crate::overrides::find;

impl Statement {
    /// Those that are not `given` follow from the ones before them.
    pub fn evaluate_parameters(&self, given: &[(String, f64)]) -> Result<Parameters, Diagnostic> {
        self.require_declared("parameter", "--set", given, &self.parameters)?;
        let mut parameters = Parameters::default();
        for Named { name, entry, .. } in &self.parameters {
            let value = match find(given, name) {
                Some(&value) => value,
                None => entry.constant(&parameters)?,
            };
            parameters.0.push((name.clone(), value));
        }
        Ok(parameters)
    }

    /// Each parameter's name, and the formula that gives it.
    pub fn parameter_formulas(&self) -> impl Iterator<Item = (&str, String)> {
        self.parameters.iter().map(|named| (named.name.as_str(), named.entry.to_formula()))
    }

    /// The parameters that the grid or an operator's weights depend on, directly or not.
    pub fn structural_parameters(&self) -> Vec<&str> {
        let weights = self.operators.iter().flat_map(|named| named.entry.quantities());
        let mut users = Vec::from_iter(self.grid.quantities().chain(weights));
        let mut names = Vec::new();
        for Named { name, entry, .. } in self.parameters.iter().rev() {
            if users.iter().any(|user| user.mentions(name)) {
                users.push(entry);
                names.insert(0, name.as_str());
            }
        }
        names
    }
}
