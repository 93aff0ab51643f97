//! NRRD: `.nrrd`, and `.nhdr` with its data files.

use std::path::Path;

use super::data_files::Place;
use super::keys::Keys;
use super::packing::{Encoding, Packing};
use crate::fault::{Fault, excerpt};
use crate::input::array::layout::Layout;
use crate::input::array::stored::Stored;
use crate::input::array::words::Words;
use crate::input::contents::Contents;
use crate::input::element::Dtype;
use crate::input::metadata::letters_ending_in_x;
use crate::input::voxel_size::{VoxelSize, to_digits};

/// Beside NumPy's names, which may end in `_t`.
const TYPES: [(&str, &[&str]); 10] = [
    ("i1", &["signed char"]),
    ("u1", &["uchar", "unsigned char"]),
    ("i2", &["short", "short int", "signed short", "signed short int"]),
    ("u2", &["ushort", "unsigned short", "unsigned short int"]),
    ("i4", &["int", "signed int"]),
    ("u4", &["uint", "unsigned int"]),
    ("i8", &["longlong", "long long", "long long int", "signed long long", "signed long long int"]),
    ("u8", &["ulonglong", "unsigned long long", "unsigned long long int"]),
    ("f4", &["float"]),
    ("f8", &["double"]),
];

pub(in crate::input::array) fn open(
    contents: Contents,
    folder: Option<&Path>,
) -> Result<Stored, Fault> {
    let (keys, place) = read_keys(&mut Words::new(&contents, 0))?;
    let packing = packing(&keys)?;
    let mut sizes = keys.sizes("dimension", "sizes")?;
    let lengths = voxel_lengths(&keys, sizes.len())?;
    let has_components = sizes.len() > 1 && first_axis_holds_components(&keys);
    let components = if has_components { sizes.remove(0) } else { 1 };
    if components == 0 {
        return Err(keys.refuse("sizes", "positive"));
    }
    sizes.reverse();
    let axes = sizes.len();
    let layout = Layout { components, ..Layout::new(sizes, dtype(&keys, packing.encoding)?)? };
    let mut stored = place.open(contents, folder, packing, layout)?;
    let edges = lengths.into_iter().rev().zip(units(&keys).chain(std::iter::repeat("")));
    let edges = Vec::from_iter(edges.take(axes));
    stored.metadata.voxel_size = VoxelSize::stated(edges).filter(|size| size.lengths.len() == axes);
    stored.metadata.letters = letters_ending_in_x(axes);
    Ok(stored)
}

fn read_keys(lines: &mut Words) -> Result<(Keys, Place), Fault> {
    if !lines.line()?.is_some_and(|magic| magic.starts_with("NRRD")) {
        let cure = "give it the extension of its format";
        return Err(Fault::new("it does not start with `NRRD`, as a NRRD file does", cure));
    }
    let (mut keys, mut place) = (Keys::default(), None);
    // Only attached samples need the blank line, so in a detached header one ends nothing.
    while let Some(line) = lines.line()?.filter(|line| !line.is_empty() || place.is_some()) {
        match line.split_once(':') {
            _ if line.starts_with('#') || line.is_empty() => {}
            // A pair of the writer's own.
            Some((_, value)) if value.starts_with('=') => {}
            Some((key, value)) if key.replace(' ', "").eq_ignore_ascii_case("datafile") => {
                place = Some(Place::named(value.trim(), lines)?);
            }
            Some((key, value)) => keys.add(key, value)?,
            None => {
                let cause = format!("{} in its header is no `field: value`", excerpt(&line));
                return Err(Fault::new(
                    cause,
                    "correct that line, or put a blank one before the samples",
                ));
            }
        }
    }
    Ok((keys, place.unwrap_or(Place::After(lines.position()?))))
}

fn packing(keys: &Keys) -> Result<Packing, Fault> {
    let encoding = match keys.require("encoding")?.to_ascii_lowercase().as_str() {
        "raw" => Encoding::Raw,
        "gz" | "gzip" => Encoding::Deflate,
        "txt" | "text" | "ascii" => Encoding::Text,
        other => {
            let cause = format!("its encoding {} is not read", excerpt(other));
            return Err(Fault::new(cause, "save it with the encoding raw, gzip or ascii"));
        }
    };
    let skip = u64::try_from(keys.number::<i64>("byte skip")?.unwrap_or(0)).ok();
    let (bytes_before, packed_bytes_before) = match (encoding, skip) {
        (Encoding::Deflate, Some(skip)) => (Some(0), skip),
        _ => (skip, 0),
    };
    let lines_before = keys.number("line skip")?.unwrap_or(0);
    Ok(Packing { encoding, lines_before, bytes_before, packed_bytes_before })
}

fn dtype(keys: &Keys, encoding: Encoding) -> Result<Dtype, Fault> {
    let name = keys.require("type")?.to_ascii_lowercase();
    let known = TYPES.iter().find(|known| known.1.contains(&name.as_str()));
    let dtype = known.map_or(name.trim_end_matches("_t"), |known| known.0).parse::<Dtype>();
    let element = dtype.map_err(|_| keys.refuse("type", "a type of number"))?.element;
    if element.size == 1 || encoding == Encoding::Text {
        return Ok(Dtype::native(element));
    }
    match keys.require("endian")?.to_ascii_lowercase().as_str() {
        order @ ("little" | "big") => Ok(Dtype { element, is_big_endian: order == "big" }),
        _ => Err(keys.refuse("endian", "little or big")),
    }
}

/// As opposed to a direction in space.
fn first_axis_holds_components(keys: &Keys) -> bool {
    let first = |key| keys.get(key)?.split_whitespace().next().map(str::to_ascii_lowercase);
    let is_spatial = |kind: String| ["domain", "space", "time", "???", "none"].contains(&&*kind);
    first("kinds").is_some_and(|kind| !is_spatial(kind))
        || first("space directions").is_some_and(|direction| direction == "none")
}

/// For each axis, the fastest first, or for none. It is NaN for an axis that has no length.
fn voxel_lengths(keys: &Keys, axes: usize) -> Result<Vec<f64>, Fault> {
    const KEY: &str = "space directions";
    let Some(directions) = keys.get(KEY) else {
        return Ok(keys.numbers("spacings", axes)?.unwrap_or_default());
    };
    let length = |vector: &str| {
        let parts =
            vector.trim().strip_prefix('(')?.split(',').map(|n| n.trim().parse::<f64>().ok());
        // Turning a vector costs its length the last digits.
        Some(to_digits(parts.collect::<Option<Vec<_>>>()?.into_iter().fold(0.0, f64::hypot), 14))
    };
    let directions = directions.to_ascii_lowercase().replace("none", "(nan)");
    let lengths: Option<Vec<f64>> = directions.split_terminator(')').map(length).collect();
    let expected = format!("a vector for each of its {axes} axes");
    lengths.filter(|lengths| lengths.len() == axes).ok_or_else(|| keys.refuse(KEY, &expected))
}

/// The slowest axis first.
fn units(keys: &Keys) -> impl Iterator<Item = &str> {
    let quoted = keys.get("space units").or(keys.get("units")).unwrap_or_default();
    quoted.rsplit('"').skip(1).step_by(2)
}
