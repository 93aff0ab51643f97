//! An entry of `[data]`.

use std::path::{Path, PathBuf};

use super::item::Item;
use super::quantity::Quantity;
use crate::arrays::{Array, Arrays};
use crate::diagnostic::Diagnostic;
use crate::input::{Channel, Format};
use crate::overrides::Replacement;
use crate::source::Place;

pub(super) enum Datum {
    Computed(Quantity),
    /// Without a path it waits for `--data`.
    File {
        path: Option<PathBuf>,
        channel: Option<Channel>,
        place: Place,
    },
}

pub(super) enum Loaded<'a> {
    Computed(&'a Quantity),
    Array(Array),
}

impl Datum {
    pub fn read(item: &Item, directory: &Path) -> Result<Self, Diagnostic> {
        if !item.value.is_table() {
            refuse_bare_path(item)?;
            return Quantity::read(item).map(Self::Computed);
        }
        let table = item.table("a table")?.only(&["file", "channel"])?;
        Ok(Self::File {
            path: table.read("file", |file| read_path(file, directory))?,
            channel: table.read("channel", read_channel)?,
            place: table.get("file").unwrap_or(item).place.clone(),
        })
    }

    /// `overridden` is the file that `--data` gives for it.
    pub fn load(
        &self,
        name: &str,
        overridden: Option<&Replacement>,
        arrays: &mut Arrays,
    ) -> Result<Loaded<'_>, Diagnostic> {
        let array = match (self, overridden) {
            (Self::Computed(quantity), None) => return Ok(Loaded::Computed(quantity)),
            (_, Some(Replacement::Array(array))) => array.clone(),
            (Self::Computed(_), Some(Replacement::File(path))) => arrays.read_data(path, None)?,
            (Self::File { channel, .. }, Some(Replacement::File(path))) => {
                // The entry's channel was meant for a picture, which the new file may not be.
                let is_picture = matches!(Format::of(path)?, Format::Png | Format::Tiff);
                arrays.read_data(path, channel.filter(|_| is_picture))?
            }
            (Self::File { path: Some(path), channel, place }, None) => {
                arrays.read_data(path, *channel).map_err(|e| Diagnostic::from(e).at(place))?
            }
            (Self::File { path: None, place, .. }, None) => {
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

fn read_channel(item: &Item) -> Result<Channel, Diagnostic> {
    let name = item.text("a channel in quotes, such as \"red\"")?;
    name.parse().map_err(|_| {
        Diagnostic::unknown("channel", name, ["red", "green", "blue", "alpha"]).at(&item.place)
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
