//! A table under `[fields]`.

use rmtr::{Face, Part, Problem, Values};

use super::item::Item;
use super::quantity::Quantity;
use crate::diagnostic::Diagnostic;

/// What a formula in a field's table states.
#[derive(Clone, Copy)]
pub(super) enum Setting {
    Start,
    /// With no face, all of them.
    Boundary(Option<Face>),
    Fixed,
    Lower,
    Upper,
}

pub(super) const FACE_KEYS: [&str; 6] = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

const SETTINGS: [(&str, Setting); 5] = [
    ("start", Setting::Start),
    ("boundary", Setting::Boundary(None)),
    ("fixed", Setting::Fixed),
    ("lower", Setting::Lower),
    ("upper", Setting::Upper),
];

/// The settings in one order, whatever that of the file.
pub(super) fn read(item: &Item) -> Result<Vec<(Setting, Quantity)>, Diagnostic> {
    let table = item.table("each field a table of its own, which starts with [fields.u]")?;
    let table = table.only(&SETTINGS.map(|(key, _)| key))?;
    let mut settings = Vec::new();
    for (key, setting) in SETTINGS {
        match table.get(key) {
            Some(item) if key == "boundary" && item.value.is_table() => {
                let faces = item.table("a table")?.only(&FACE_KEYS)?;
                for (key, face) in FACE_KEYS.into_iter().zip(Face::ALL) {
                    let held = faces.read(key, Quantity::read)?;
                    settings.extend(held.map(|value| (Setting::Boundary(Some(face)), value)));
                }
            }
            Some(item) => settings.push((setting, Quantity::read(item)?)),
            None => {}
        }
    }
    Ok(settings)
}

impl Setting {
    pub fn key(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Boundary(None) => "boundary",
            Self::Boundary(Some(face)) => FACE_KEYS[face as usize],
            Self::Fixed => "fixed",
            Self::Lower => "lower",
            Self::Upper => "upper",
        }
    }

    pub fn part_of(self, field: &str) -> Part {
        let field = field.to_owned();
        match self {
            Self::Start => Part::Start(field),
            Self::Boundary(face) => Part::Boundary(field, face),
            Self::Fixed => Part::Fixed(field),
            Self::Lower => Part::Lower(field),
            Self::Upper => Part::Upper(field),
        }
    }

    /// Sets it for the problem's current field.
    pub fn apply(self, problem: Problem, values: Values) -> Problem {
        match self {
            Self::Start => problem.start(values),
            Self::Boundary(None) => problem.boundary(values),
            Self::Boundary(Some(face)) => problem.boundary_on(face, values),
            Self::Fixed => problem.fixed(values),
            Self::Lower => problem.lower(values),
            Self::Upper => problem.upper(values),
        }
    }
}
