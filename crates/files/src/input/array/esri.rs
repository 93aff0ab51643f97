//! ESRI ASCII grids: a few lines of keys, then the rows of a map from north to south.

use super::stored::Stored;
use crate::fault::{Fault, excerpt};
use crate::input::element::Element;
use crate::input::limits::{check_claim, count_pixels};
use crate::input::metadata::letters_ending_in_x;
use crate::input::reading::Axes;
use crate::input::samples::Coding;
use crate::input::voxel_size::VoxelSize;
use crate::memory;
use crate::text::Text;

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];
const EXPORT_AGAIN: &str = "export the grid again";

/// The key and the value, if this is a line of the header.
fn entry(line: &str) -> Option<(&'static str, &str)> {
    let (key, value) = line.trim().split_once(char::is_whitespace)?;
    Some((KEYS.into_iter().find(|known| key.eq_ignore_ascii_case(known))?, value.trim()))
}

fn lines(text: &Text) -> impl Iterator<Item = (&str, usize)> {
    let has_content = |line: &str| !line.trim().is_empty() && !line.trim_start().starts_with('#');
    text.content.lines().zip(1..).filter(move |line| has_content(line.0))
}

/// ArcGIS writes the decimal mark of its locale. No cell holds a list, so a comma can be no other.
fn number(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| word.replacen(',', ".", 1).parse().ok())
}

pub(super) fn is_grid(text: &Text) -> bool {
    let is_count = |(key, value): (&str, &str)| key == "ncols" && number(value).is_some();
    lines(text).take(4 * KEYS.len()).filter_map(|line| entry(line.0)).any(is_count)
}

pub(super) fn read(text: &Text) -> Result<Stored, Fault> {
    let mut lines = lines(text).skip_while(|line| entry(line.0).is_none()).peekable();
    let mut header = Vec::new();
    while let Some((key, value)) = lines.peek().and_then(|line| entry(line.0)) {
        let line = lines.next().map_or(0, |line| line.1);
        header.push((key, cell(value, line)?));
    }
    let get = |key| header.iter().find(|entry| entry.0 == key).map(|entry| entry.1);
    let count = |key| match get(key) {
        Some(count) if count >= 1.0 && count.fract() == 0.0 => Ok(count as usize),
        _ => Err(Fault::new(format!("its ESRI header has no whole number `{key}`"), EXPORT_AGAIN)),
    };
    let shape = [count("nrows")?, count("ncols")?];
    let expected = count_pixels(&shape)?;
    check_claim(expected, text.content.len(), 1)?;

    // Rows may be broken over several lines.
    let (mut values, mut found) = (memory::zeroed(expected)?, 0);
    for (line, number) in lines {
        for word in line.split_whitespace() {
            values[found.min(expected - 1)] = cell(word, number)?;
            found += 1;
        }
    }
    if found != expected {
        let [rows, columns] = shape;
        let cause =
            format!("its header states {rows} rows of {columns}, but {found} values follow");
        return Err(Fault::new(cause, EXPORT_AGAIN));
    }

    let no_data = get("nodata_value").unwrap_or(-9999.0);
    let coding = Coding { no_data: Some(no_data), ..Coding::plain(Element::F64) };
    values.iter_mut().filter(|value| is_same_float(**value, no_data)).for_each(|v| *v = no_data);
    let has_holes = values.iter().any(|&value| coding.is_no_data(value));
    let mut stored = Stored::from_values(shape.to_vec(), values)?;
    if has_holes {
        stored.coding = coding;
        stored.problem_notes.push(format!("its no-data value {no_data:?} became NaN"));
    }
    let lengths = ["dy", "dx"].map(|key| get(key).or(get("cellsize")).unwrap_or(1.0));
    stored.metadata.voxel_size = VoxelSize::stated(lengths.map(|length| (length, "")));
    stored.metadata.letters = letters_ending_in_x(2);
    stored.axes = Some(Axes::Picture);
    Ok(stored)
}

/// GDAL holds a grid in `f32` unless it has only 32-bit integers, and writes the no-data value of
/// the header with other digits than that of the cells.
fn is_same_float(value: f64, no_data: f64) -> bool {
    let is_integer = no_data == f64::from(no_data as i32);
    !is_integer && (no_data as f32).is_normal() && value as f32 == no_data as f32
}

fn cell(word: &str, line: usize) -> Result<f64, Fault> {
    number(word).ok_or_else(|| {
        let cause = format!("line {line}: {} is not a number", excerpt(word));
        Fault::new(cause, "an ESRI grid has plain numbers between spaces")
    })
}
