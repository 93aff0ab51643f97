//! A folder of numbered pictures, as scanners write them.

use std::borrow::Cow;
use std::fs;
use std::path::{Path, PathBuf};

use super::page::{Page, Pages};
use crate::fault::{Fault, excerpt};
use crate::input::format::Format;
use crate::input::limits::MAX_PAGES;

pub(super) struct Slices<F> {
    /// In the order of their numbers.
    slices: Vec<Slice>,
    /// The pictures that have no number, such as a preview.
    unnumbered: Vec<String>,
    open: F,
}

struct Slice {
    path: PathBuf,
    name: String,
    format: Format,
    /// What stands before and after the number.
    series: [String; 2],
    number: u64,
}

impl Slice {
    /// The number is the last run of digits.
    fn new(path: &Path, name: &str, format: Format) -> Option<Self> {
        let up_to_number = name.trim_end_matches(|c: char| !c.is_ascii_digit());
        let before = up_to_number.trim_end_matches(|c: char| c.is_ascii_digit());
        let number = up_to_number[before.len()..].parse().ok()?;
        let series = [before, &name[up_to_number.len()..]].map(str::to_lowercase);
        Some(Self { path: path.to_owned(), name: name.to_owned(), format, series, number })
    }
}

impl<F> Slices<F> {
    pub fn find(folder: &Path, open: F) -> Result<Self, Fault> {
        let (mut slices, mut unnumbered) = (Vec::new(), Vec::new());
        for entry in fs::read_dir(folder).map_err(Fault::reading)? {
            let path = entry.map_err(Fault::reading)?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            // macOS leaves a hidden twin of each file on foreign disks.
            if let Ok(format @ (Format::Png | Format::Jpeg | Format::Tiff)) = Format::of(&path)
                && !name.starts_with('.')
            {
                match Slice::new(&path, &name, format) {
                    Some(slice) => slices.push(slice),
                    None => unnumbered.push(name.into_owned()),
                }
            }
            if slices.len() > MAX_PAGES {
                return Err(Fault::new(
                    format!("it has more than {MAX_PAGES} slices"),
                    "use fewer",
                ));
            }
        }
        slices.sort_by(|a, b| (a.number, &a.name).cmp(&(b.number, &b.name)));
        unnumbered.sort();
        check_sequence(&slices)?;
        Ok(Self { slices, unnumbered, open })
    }
}

fn check_sequence(slices: &[Slice]) -> Result<(), Fault> {
    if slices.is_empty() {
        let cure = "name a file, or a folder of .tif, .png or .jpg slices such as scan_001.tif";
        return Err(Fault::new("it is a directory without numbered pictures", cure));
    }
    let pairs = || slices.iter().zip(&slices[1..]);
    let names = |(a, b): (&Slice, &Slice)| format!("{} and {}", excerpt(&a.name), excerpt(&b.name));
    if let Some(pair) = pairs().find(|(a, b)| a.series != b.series || a.number == b.number) {
        let cause = format!("{} are not of one series", names(pair));
        return Err(Fault::new(cause, "keep only the slices of one scan in the folder"));
    }
    let step = pairs().map(|(a, b)| b.number - a.number).min();
    match pairs().find(|(a, b)| Some(b.number - a.number) != step) {
        Some(pair) => Err(Fault::new(
            format!("a slice is missing between {}", names(pair)),
            "add it, or number the slices evenly",
        )),
        None => Ok(()),
    }
}

impl<F> Pages for Slices<F>
where
    F: Fn(&Path, Format) -> Result<Box<dyn Pages>, Fault> + Send + Sync,
{
    fn count(&self) -> usize {
        self.slices.len()
    }

    fn decode(&self, page: usize) -> Result<Cow<'_, Page>, Fault> {
        let Slice { path, name, format, .. } = &self.slices[page];
        let page = (self.open)(path, *format).and_then(|pages| match pages.count() {
            1 if pages.notes().is_empty() => Ok(pages.decode(0)?.into_owned()),
            _ => Err(Fault::new("it has several pages", "name that file, not its folder")),
        });
        let named = |fault: Fault| Fault::new(format!("{name}: {}", fault.cause), fault.cure);
        page.map(Cow::Owned).map_err(named)
    }

    fn notes(&self) -> Vec<String> {
        let [first, last] = [0, self.count() - 1].map(|index| excerpt(&self.slices[index].name));
        let mut note = format!("read {} slices, from {first} to {last}", self.count());
        if let Some(name) = self.unnumbered.first() {
            note += &format!(", and no picture without a number, such as {}", excerpt(name));
        }
        vec![note]
    }
}
