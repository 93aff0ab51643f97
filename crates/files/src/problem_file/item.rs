//! TOML values that know their place, and say what was expected when they are something else.

use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::diagnostic::Diagnostic;
use crate::fault::excerpt;
use crate::source::{Place, Source};

/// A value, with the key that it stands under.
#[derive(Clone)]
pub(super) struct Item<'a> {
    pub name: &'a str,
    pub key: Place,
    pub place: Place,
    pub value: &'a DeValue<'a>,
}

/// The entries of a table, in the order of the file.
pub(super) struct Table<'a>(Vec<Item<'a>>);

pub(super) fn parse(source: &Arc<Source>) -> Result<DeTable<'_>, Diagnostic> {
    DeTable::parse(&source.text).map(Spanned::into_inner).map_err(|error| {
        let diagnostic = Diagnostic::new(format!("this is not valid TOML: {}", error.message()));
        let place = Place::new(source, error.span().unwrap_or_default());
        diagnostic.maybe_help(syntax_cure(&place, error.message())).at(&place)
    })
}

/// The mistakes of people who write formulas more often than TOML.
fn syntax_cure(place: &Place, message: &str) -> Option<&'static str> {
    let (text, at) = (&place.source().text, place.span().start);
    let line = text[text[..at].rfind('\n').map_or(0, |end| end + 1)..].lines().next()?;
    let value = line.split_once('=')?.1.split('#').next()?.trim();
    if message.contains("duplicate") {
        Some("give each key once; to add terms, join them with `+` in one formula")
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        Some("this line has a no-break or other special space: replace it by a plain one")
    } else if value.contains(['“', '”', '„', '‘', '’']) {
        Some("use straight quotes: \"...\"")
    } else if value.is_empty() || value.contains(['[', '{']) {
        None
    } else if value.contains(['"', '\'']) {
        value.contains('\\').then_some("write a path with `/`, or in single quotes")
    } else if value.replace([',', '.'], "").parse::<f64>().is_ok() {
        Some("write a number with a digit on each side of a decimal point, as in 0.5")
    } else {
        Some("a formula goes in quotes, as in \"2*pi\"")
    }
}

impl<'a> Table<'a> {
    pub fn new(source: &Arc<Source>, table: &'a DeTable<'a>) -> Self {
        let items = table.iter().map(|(key, value)| Item {
            name: key.get_ref(),
            key: Place::new(source, key.span()),
            place: Place::new(source, value.span()),
            value: value.get_ref(),
        });
        Self(items.collect())
    }

    /// Refuses any other key.
    pub fn only(self, keys: &[&str]) -> Result<Self, Diagnostic> {
        match self.0.iter().find(|item| !keys.contains(&item.name)) {
            Some(item) => {
                Err(Diagnostic::unknown("key", item.name, keys.iter().copied()).at(&item.key))
            }
            None => Ok(self),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Item<'a>> {
        self.0.iter().find(|item| item.name == key)
    }

    /// Reads the value of `key`, if it is there.
    pub fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Item<'a>) -> Result<T, Diagnostic>,
    ) -> Result<Option<T>, Diagnostic> {
        self.get(key).map(read).transpose()
    }

    pub fn items(&self) -> &[Item<'a>] {
        &self.0
    }
}

impl<'a> Item<'a> {
    /// The error for a value that is not `expected`.
    pub fn mismatch(&self, expected: &str) -> Diagnostic {
        let found = match self.value {
            DeValue::String(_) => "text",
            DeValue::Integer(_) | DeValue::Float(_) => "a number",
            DeValue::Boolean(_) => "a boolean",
            DeValue::Datetime(_) => "a date or a time",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        let message = format!("{} cannot have {found} here", excerpt(self.name));
        Diagnostic::new(message).at(&self.place).help(format!("give {expected}"))
    }

    pub fn table(&self, expected: &str) -> Result<Table<'a>, Diagnostic> {
        match self.value {
            DeValue::Table(table) => Ok(Table::new(self.place.source(), table)),
            _ => Err(self.mismatch(expected)),
        }
    }

    /// Reads each element of a list.
    pub fn list<T>(
        &self,
        expected: &str,
        mut read: impl FnMut(&Self) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        let DeValue::Array(elements) = self.value else { return Err(self.mismatch(expected)) };
        let item = |element: &'a Spanned<DeValue<'a>>| Self {
            place: Place::new(self.place.source(), element.span()),
            value: element.get_ref(),
            ..self.clone()
        };
        elements.iter().map(|element| read(&item(element))).collect()
    }

    pub fn text(&self, expected: &str) -> Result<&'a str, Diagnostic> {
        match self.value {
            DeValue::String(text) => Ok(text),
            _ => Err(self.mismatch(expected)),
        }
    }

    pub fn whole_number(&self, expected: &str) -> Result<usize, Diagnostic> {
        match self.number(expected)? {
            number if number >= 0.0 && number.fract() == 0.0 => Ok(number as usize),
            number => Err(Diagnostic::new(format!("{number:?} is not a whole number from 0 on"))
                .at(&self.place)
                .help(format!("give {expected}"))),
        }
    }

    pub fn number(&self, expected: &str) -> Result<f64, Diagnostic> {
        let number = match self.value {
            DeValue::Integer(integer) => {
                i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|n| n as f64)
            }
            DeValue::Float(float) => (float.as_str().parse().ok())
                .filter(|number: &f64| !number.is_infinite() || float.as_str().contains("inf")),
            _ => return Err(self.mismatch(expected)),
        };
        number.ok_or_else(|| {
            let cure = "write it as a float of at most 1e308, or as `inf`";
            Diagnostic::new("this number is out of range").at(&self.place).help(cure)
        })
    }
}
