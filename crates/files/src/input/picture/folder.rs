//! A folder of numbered pictures, as scanners write them.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::page::{Page, Pages};
use super::series;
use crate::fault::{Fault, excerpt};
use crate::input::format::{self, Format};
use crate::input::limits::MAX_PAGES;
use crate::input::metadata::Metadata;
use crate::input::reading::Purpose;

pub(super) struct Slices<F> {
    /// In the order of their numbers.
    slices: Vec<Slice>,
    metadata: Metadata,
    open: F,
}

#[derive(Clone)]
struct Slice {
    path: PathBuf,
    name: String,
    format: Format,
}

impl<F: Fn(&Path, Format) -> Result<Box<dyn Pages>, Fault>> Slices<F> {
    pub fn find(folder: &Path, purpose: Purpose, open: F) -> Result<Self, Fault> {
        let (mut pictures, mut skipped) = list(folder)?;
        let mut groups = series::group(pictures.keys().map(String::as_str));
        // A problem file keeps its meaning, and once saw no bitmaps or gzip in a folder.
        let was_seen = |names: &Vec<&str>| {
            let Slice { path, format, .. } = &pictures[names[0]];
            *format != Format::Bmp && !format::extension(path).1
        };
        if purpose == Purpose::Problem && groups.iter().any(|g| g.len() > 1 && was_seen(g)) {
            groups.retain(was_seen);
        }
        let slices = Vec::from_iter(series::choose(&groups)?.iter().map(|&n| pictures[n].clone()));
        slices.iter().for_each(|slice| _ = pictures.remove(&slice.name));
        skipped.splice(0..0, pictures.into_keys());

        let mut found = Self { slices, metadata: Metadata::default(), open };
        found.metadata = found.open_slice(0)?.metadata();
        found.metadata.notes.push(found.note(&skipped));
        Ok(found)
    }

    fn open_slice(&self, number: usize) -> Result<Box<dyn Pages>, Fault> {
        let slice = &self.slices[number];
        let pages = (self.open)(&slice.path, slice.format).and_then(|pages| match pages.count() {
            1 => Ok(pages),
            _ => Err(Fault::new("it has several pages", "name that file, not its folder")),
        });
        pages.map_err(|fault| slice.blame(fault))
    }

    fn note(&self, skipped: &[String]) -> String {
        let count = self.slices.len();
        let [first, last] = [0, count - 1].map(|index| excerpt(&self.slices[index].name));
        let rest = match skipped {
            [] => String::new(),
            [only] => format!(", and skipped {}", excerpt(only)),
            [one, ..] => format!(", and skipped {} files, such as {}", skipped.len(), excerpt(one)),
        };
        format!("read {count} slices, from {first} to {last}{rest}")
    }
}

impl Slice {
    fn blame(&self, fault: Fault) -> Fault {
        Fault::new(format!("{}: {}", self.name.escape_debug(), fault.cause), fault.cure)
    }
}

/// The pictures by name, and the names of the other files in order.
fn list(folder: &Path) -> Result<(BTreeMap<String, Slice>, Vec<String>), Fault> {
    let (mut pictures, mut others) = (BTreeMap::new(), Vec::new());
    for entry in fs::read_dir(folder).map_err(Fault::reading)? {
        let path = entry.map_err(Fault::reading)?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        match Format::of(&path) {
            // macOS leaves a hidden twin of each file on foreign disks.
            _ if name.starts_with('.') => {}
            Ok(format) if format.is_picture() => {
                pictures.insert(name.clone(), Slice { path, name, format });
            }
            _ => others.push(name),
        }
        if pictures.len() > MAX_PAGES {
            return Err(Fault::new(format!("it has more than {MAX_PAGES} slices"), "use fewer"));
        }
    }
    others.sort();
    Ok((pictures, others))
}

impl<F> Pages for Slices<F>
where
    F: Fn(&Path, Format) -> Result<Box<dyn Pages>, Fault> + Send + Sync,
{
    fn count(&self) -> usize {
        self.slices.len()
    }

    fn decode(&self, page: usize) -> Result<Cow<'_, Page>, Fault> {
        let pages = self.open_slice(page)?;
        let decoded = pages.decode(0).map_err(|fault| self.slices[page].blame(fault))?;
        Ok(Cow::Owned(decoded.into_owned()))
    }

    fn metadata(&self) -> Metadata {
        self.metadata.clone()
    }

    fn name(&self, page: usize) -> String {
        excerpt(&self.slices[page].name)
    }
}
