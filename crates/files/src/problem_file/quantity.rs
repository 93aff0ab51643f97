//! A number or a formula, and its value where it must be a constant.

use rmtr::Values;
use rmtr_formula::{Expr, Names, Syntax, Unresolved};
use toml::de::DeValue;

use super::item::Item;
use crate::diagnostic::Diagnostic;
use crate::source::{Place, words};

pub(super) struct Quantity {
    pub key: Place,
    pub place: Place,
    written: Written,
}

enum Written {
    Number(f64),
    Formula(String),
}

/// The parameters so far, in the order of the file.
#[derive(Default)]
pub struct Parameters(pub Vec<(String, f64)>);

impl Quantity {
    pub fn read(item: &Item) -> Result<Self, Diagnostic> {
        let written = match item.value {
            DeValue::String(text) => Written::Formula(text.to_string()),
            _ => Written::Number(item.number("a number, or a formula in quotes")?),
        };
        Ok(Self { key: item.key.clone(), place: item.place.clone(), written })
    }

    pub fn to_values(&self) -> Values {
        match &self.written {
            Written::Number(number) => (*number).into(),
            Written::Formula(text) => text.as_str().into(),
        }
    }

    pub fn to_formula(&self) -> String {
        match &self.written {
            Written::Number(number) => format!("{number:e}"),
            Written::Formula(text) => text.clone(),
        }
    }

    pub fn formula(&self) -> Option<&str> {
        if let Written::Formula(text) = &self.written { Some(text) } else { None }
    }

    pub fn mentions(&self, name: &str) -> bool {
        matches!(&self.written, Written::Formula(text) if words(text).any(|word| word == name))
    }

    /// Its value, which may depend on the parameters only, and is not NaN.
    pub fn constant(&self, mut parameters: &Parameters) -> Result<f64, Diagnostic> {
        let value = match &self.written {
            Written::Number(number) => Some(*number),
            Written::Formula(text) => Syntax::parse(text)
                .and_then(|syntax| syntax.build(&mut parameters))
                .map_err(|error| {
                    let place = self.place.inside_string(error.span());
                    Diagnostic::new(error.message()).at(&place).maybe_help(error.help())
                })?
                .as_constant(),
        };
        value.filter(|value| !value.is_nan()).ok_or_else(|| {
            Diagnostic::new("this is NaN").at(&self.place).help("it must come out as a number")
        })
    }
}

impl Names<'static> for &Parameters {
    fn value(&mut self, name: &str) -> Result<Expr<'static>, Unresolved> {
        match self.0.iter().find(|(known, _)| known == name) {
            Some(&(_, value)) => Ok(value.into()),
            None if ["x", "y", "z"].contains(&name) => Err(Unresolved::Misplaced {
                message: format!("`{name}` varies over the grid, but this must be one number"),
                help: Some("use parameters and `pi` here; what varies belongs in [data]".into()),
            }),
            None => Err(Unresolved::Unknown),
        }
    }

    fn known_values(&self) -> Vec<String> {
        self.0.iter().map(|(name, _)| name.clone()).collect()
    }
}
