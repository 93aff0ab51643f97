//! Problem files, as `docs/problem-files.md` describes them.
//!
//! [`Statement::parse`] checks the keys and the kinds of their values, and touches no other file.
//! [`Statement::build`] reads the data and states the problem. Formulas that vary over the grid
//! pass to the library as text.

mod build;
mod data;
mod field;
mod grid;
mod item;
mod operator;
mod outputs;
mod parameters;
mod quantity;
mod terms;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rmtr::Region;

use self::data::Datum;
use self::field::Setting;
use self::grid::GridTable;
use self::item::{Item, Table};
use self::operator::Operator;
use self::outputs::Number;
use self::quantity::Quantity;
use crate::diagnostic::Diagnostic;
use crate::source::{Place, Source};
use crate::text;

const VERSION: f64 = 1.0;
const MAX_FILE_BYTES: u64 = 4 << 20;
const MAX_PARAMETERS: usize = 1024;
const MAX_DATA: usize = 256;
const MAX_OPERATORS: usize = 64;
const MAX_FIELDS: usize = 32;
const MAX_DEFINITIONS: usize = 1024;
const MAX_OUTPUTS: usize = 256;

/// A problem file whose structure is sound.
pub struct Statement {
    name: String,
    source: Arc<Source>,
    directory: PathBuf,
    grid: GridTable,
    parameters: Vec<Named<Quantity>>,
    data: Vec<Named<Datum>>,
    operators: Vec<Named<Operator>>,
    fields: Vec<Named<Vec<(Setting, Quantity)>>>,
    definitions: Vec<Named<Quantity>>,
    terms: Vec<(Region, Quantity)>,
    results: Vec<Named<Number>>,
    maps: Vec<Named<(Region, Quantity)>>,
}

/// An entry under a name of the user's choice.
struct Named<T> {
    name: String,
    key: Place,
    entry: T,
}

impl Statement {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let text = text::read_toml(path, MAX_FILE_BYTES)?;
        let source = Source { name: path.display().to_string(), text };
        Self::parse(source, path.parent().unwrap_or(path))
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn data_names(&self) -> impl Iterator<Item = &str> {
        self.data.iter().map(|named| named.name.as_str())
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// The files that it names are relative to `directory`.
    pub fn parse(source: Source, directory: &Path) -> Result<Self, Diagnostic> {
        let source = Arc::new(source);
        let document = item::parse(&source)?;
        let root = Table::new(&source, &document);
        // First, because a newer format explains keys that are unknown here.
        root.read("version", check_version)?;
        let root = root.only(&[
            "version",
            "grid",
            "parameters",
            "data",
            "operators",
            "define",
            "fields",
            "energy",
            "results",
            "maps",
        ])?;
        let file = Self {
            name: source.name.clone(),
            source: source.clone(),
            directory: directory.to_owned(),
            grid: root.read("grid", GridTable::read)?.unwrap_or_default(),
            parameters: section(&root, "parameters", MAX_PARAMETERS, Quantity::read)?,
            data: section(&root, "data", MAX_DATA, |item| Datum::read(item, directory))?,
            operators: section(&root, "operators", MAX_OPERATORS, |item| {
                Operator::read(item, directory)
            })?,
            fields: section(&root, "fields", MAX_FIELDS, field::read)?,
            definitions: section(&root, "define", MAX_DEFINITIONS, Quantity::read)?,
            terms: root
                .read("energy", |item| terms::read(item, "a table that starts with [energy]"))?
                .unwrap_or_default(),
            results: section(&root, "results", MAX_OUTPUTS, Number::read)?,
            maps: section(&root, "maps", MAX_OUTPUTS, outputs::read_map)?,
        };
        let (lack, cure) = if file.fields.is_empty() {
            ("unknown field", "add a table [fields.u]; `rmtr new bratu` prints a whole example")
        } else if file.terms.is_empty() {
            ("energy", "add a table [energy] with a term such as `cells = \"u_x^2/2 - u\"`")
        } else {
            return Ok(file);
        };
        Err(Diagnostic::new(format!("{}: it states no {lack}", file.name)).help(cure))
    }
}

fn check_version(item: &Item) -> Result<(), Diagnostic> {
    let version = item.number("the format's version, 1")?;
    let (message, cure) = if version == VERSION {
        return Ok(());
    } else if version > VERSION && version.fract() == 0.0 {
        (format!("format version {version} is newer than this rmtr's {VERSION}"), "upgrade rmtr")
    } else {
        (format!("there is no format version {version:?}"), "write `version = 1`")
    };
    Err(Diagnostic::new(message).at(&item.place).help(cure))
}

fn section<T>(
    root: &Table,
    key: &str,
    limit: usize,
    read: impl Fn(&Item) -> Result<T, Diagnostic>,
) -> Result<Vec<Named<T>>, Diagnostic> {
    let Some(item) = root.get(key) else { return Ok(Vec::new()) };
    let table = item.table(&format!("a table that starts with [{key}]"))?;
    if let Some(excess) = table.items().get(limit) {
        let message = format!("[{key}] is past its limit of {limit} entries");
        return Err(Diagnostic::new(message).at(&excess.key).help("use fewer"));
    }
    let named = |item: &Item| {
        Ok(Named { name: item.name.to_owned(), key: item.key.clone(), entry: read(item)? })
    };
    table.items().iter().map(named).collect()
}
