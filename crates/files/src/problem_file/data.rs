//! An entry of `[data]`.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::item::{Item, Table};
use super::quantity::Quantity;
use crate::arrays::{Array, Arrays};
use crate::diagnostic::Diagnostic;
use crate::fault::Fault;
use crate::input::{ChannelKey, Format, Reading};
use crate::overrides::Replacement;
use crate::source::Place;

const KEYS: [&str; 10] =
    ["file", "formula", "at", "values", "axes", "name", "channel", "shape", "dtype", "header"];

pub(super) struct Datum {
    origin: Origin,
    pub is_on_cells: bool,
}

enum Origin {
    /// With how to read a file that `--data` puts in its place.
    Computed(Quantity, Reading),
    /// Without a path it waits for `--data`.
    File { path: Option<PathBuf>, how: Reading, place: Place },
}

pub(super) enum Loaded<'a> {
    Computed(&'a Quantity),
    Array(Array),
}

impl Datum {
    pub fn read(item: &Item, directory: &Path) -> Result<Self, Diagnostic> {
        if !item.value.is_table() {
            refuse_bare_path(item)?;
            return Ok(Self {
                origin: Origin::Computed(Quantity::read(item)?, Reading::default()),
                is_on_cells: false,
            });
        }
        let table = item.table("a table")?.only(&KEYS)?;
        let is_on_cells = table.read("at", read_location)?.unwrap_or(false);
        let Some(formula) = table.read("formula", Quantity::read)? else {
            let origin = Origin::File {
                path: table.read("file", |file| read_path(file, directory))?,
                how: read_choices(&table)?,
                place: table.get("file").unwrap_or(item).place.clone(),
            };
            return Ok(Self { origin, is_on_cells });
        };
        match table.get("file") {
            Some(file) => Err(Diagnostic::new("`formula` and `file` exclude each other")
                .at(&file.key)
                .help("keep one of them")),
            None => {
                Ok(Self { origin: Origin::Computed(formula, read_choices(&table)?), is_on_cells })
            }
        }
    }

    /// `overridden` is the file that `--data` gives for it.
    pub fn load(
        &self,
        name: &str,
        overridden: Option<&Replacement>,
        defaults: &Reading,
        arrays: &mut Arrays,
    ) -> Result<Loaded<'_>, Diagnostic> {
        let array = match (&self.origin, overridden) {
            (Origin::Computed(quantity, _), None) => return Ok(Loaded::Computed(quantity)),
            (_, Some(Replacement::Array(array))) => array.clone(),
            (
                Origin::Computed(_, how) | Origin::File { how, .. },
                Some(Replacement::File(path)),
            ) => {
                // The entry's keys were meant for its own file, which may be of another format.
                arrays.read_data(path, &Reading { is_general: true, ..how.or(defaults) })?
            }
            (Origin::File { path: Some(path), how, place }, None) => {
                let array = arrays.read_data(path, &how.or(defaults));
                array.map_err(|error| Diagnostic::from(error).at(place))?
            }
            (Origin::File { path: None, place, .. }, None) => {
                let cure = format!("add `file = \"{name}.npy\"`, or give --data {name}=FILE");
                return Err(Diagnostic::new(format!("`{name}` has no file")).at(place).help(cure));
            }
        };
        Ok(Loaded::Array(array))
    }
}

pub(super) fn read_path(item: &Item, directory: &Path) -> Result<PathBuf, Diagnostic> {
    Ok(directory.join(item.text("a path in quotes")?))
}

/// Whether it is on cells.
fn read_location(item: &Item) -> Result<bool, Diagnostic> {
    match item.text("\"nodes\" or \"cells\"")? {
        "nodes" => Ok(false),
        "cells" => Ok(true),
        other => Err(Diagnostic::unknown("place", other, ["nodes", "cells"]).at(&item.place)),
    }
}

fn read_choices(table: &Table) -> Result<Reading, Diagnostic> {
    const SHAPE: &str = "a list with one length an axis, as in [100, 200, 300]";
    let length = |item: &Item| item.whole_number(SHAPE);
    const VALUES: &str = "\"raw\", \"unit\" or \"calibrated\"";
    let values = table.read("values", |item| read_word(item, VALUES))?;
    let header = table.read("header", |item| item.whole_number("a count of bytes"))?;
    Ok(Reading {
        axes: table.read("axes", |item| read_word(item, "\"array\" or \"picture\""))?,
        name: table.read("name", |item| item.text("a name in quotes"))?.map(str::to_owned),
        shape: table.read("shape", |item| item.list(SHAPE, length))?,
        dtype: table
            .read("dtype", |item| read_word(item, "a type in quotes, such as \"uint8\""))?,
        header: header.map(|bytes| bytes as u64),
        ..Reading::of_keys(values, table.read("channel", read_channel)?)
    })
}

fn read_word<T: FromStr<Err = Fault>>(item: &Item, expected: &str) -> Result<T, Diagnostic> {
    let refuse = |fault: Fault| Diagnostic::new(fault.cause).at(&item.place).help(fault.cure);
    item.text(expected)?.parse().map_err(refuse)
}

fn read_channel(item: &Item) -> Result<ChannelKey, Diagnostic> {
    const EXPECTED: &str = "a channel in quotes, such as \"red\", or its number from 0";
    let name = match item.value.is_integer() {
        true => item.whole_number(EXPECTED)?.to_string(),
        false => item.text(EXPECTED)?.to_owned(),
    };
    name.parse().map_err(|_| {
        Diagnostic::unknown("channel", &name, ["red", "green", "blue", "alpha", "all"])
            .at(&item.place)
    })
}

/// No formula ends in an extension, and the parser's complaint about the dot would not help.
fn refuse_bare_path(item: &Item) -> Result<(), Diagnostic> {
    match item.value.as_str().filter(|text| Format::of(Path::new(text)).is_ok()) {
        Some(_) => Err(Diagnostic::new("this is a file name, where a formula is expected")
            .at(&item.place)
            .help(format!("write `{} = {{ file = {} }}`", item.key.text(), item.place.text()))),
        None => Ok(()),
    }
}
