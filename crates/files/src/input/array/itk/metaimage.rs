//! MetaImage: `.mha`, and `.mhd` with its data files.

use std::path::Path;

use super::data_files::Place;
use super::keys::{CORRECT, Keys};
use super::packing::{Encoding, Packing};
use crate::fault::Fault;
use crate::input::array::layout::Layout;
use crate::input::array::stored::Stored;
use crate::input::array::words::Words;
use crate::input::contents::Contents;
use crate::input::element::Dtype;
use crate::input::metadata::letters_ending_in_x;
use crate::input::voxel_size::{VoxelSize, as_typed};

/// It ends the header.
const DATA_KEY: &str = "ElementDataFile";

/// A `LONG` has four bytes on every machine.
const TYPES: [(&str, &str); 12] = [
    ("MET_CHAR", "i1"),
    ("MET_UCHAR", "u1"),
    ("MET_SHORT", "i2"),
    ("MET_USHORT", "u2"),
    ("MET_INT", "i4"),
    ("MET_UINT", "u4"),
    ("MET_LONG", "i4"),
    ("MET_ULONG", "u4"),
    ("MET_LONG_LONG", "i8"),
    ("MET_ULONG_LONG", "u8"),
    ("MET_FLOAT", "f4"),
    ("MET_DOUBLE", "f8"),
];

pub(in crate::input::array) fn open(
    contents: Contents,
    folder: Option<&Path>,
) -> Result<Stored, Fault> {
    let mut lines = Words::new(&contents, 0);
    let keys = read_keys(&mut lines)?;
    if keys.get("ObjectType").is_some_and(|kind| !kind.eq_ignore_ascii_case("Image")) {
        return Err(keys.refuse("ObjectType", "`Image`"));
    }
    let encoding = match (flag(&keys, "BinaryData")?, flag(&keys, "CompressedData")?) {
        (Some(false), _) => Encoding::Text,
        (_, Some(true)) => Encoding::Deflate,
        _ => Encoding::Raw,
    };
    let layout = layout(&keys, encoding)?;
    // It counts from the start of the file, even where the samples follow the keys.
    let header_size = keys.number::<i64>("HeaderSize")?.unwrap_or(0);
    let place = match keys.require(DATA_KEY)? {
        name if !name.eq_ignore_ascii_case("LOCAL") => Place::named(name, &mut lines)?,
        _ => Place::After(if header_size > 0 { 0 } else { lines.position()? }),
    };
    let bytes_before = u64::try_from(header_size).ok();
    let packing = Packing { encoding, lines_before: 0, bytes_before, packed_bytes_before: 0 };
    let axes = layout.shape.len();
    let mut stored = place.open(contents, folder, packing, layout)?;
    stored.metadata.voxel_size = voxel_size(&keys, axes)?;
    stored.metadata.letters = letters_ending_in_x(axes);
    Ok(stored)
}

fn read_keys(lines: &mut Words) -> Result<Keys, Fault> {
    let mut keys = Keys::default();
    while let Some(line) = lines.line()?.filter(|line| !line.contains('\0')) {
        if let Some((key, value)) = line.split_once(['=', ':']) {
            keys.add(key, value)?;
            if key.trim().eq_ignore_ascii_case(DATA_KEY) {
                return Ok(keys);
            }
        }
    }
    let cause = format!("it is no MetaImage header, or lacks `{DATA_KEY}`, which ends one");
    Err(Fault::new(cause, CORRECT))
}

fn flag(keys: &Keys, key: &str) -> Result<Option<bool>, Fault> {
    match keys.get(key).map(|value| value.bytes().next()) {
        None => Ok(None),
        Some(Some(b'T' | b't' | b'1')) => Ok(Some(true)),
        Some(Some(b'F' | b'f' | b'0')) => Ok(Some(false)),
        Some(_) => Err(keys.refuse(key, "True or False")),
    }
}

fn layout(keys: &Keys, encoding: Encoding) -> Result<Layout, Fault> {
    let name = keys.require("ElementType")?.to_ascii_uppercase();
    let known = TYPES.iter().find(|known| known.0 == name.trim_end_matches("_ARRAY"));
    let name = known.ok_or_else(|| keys.refuse("ElementType", "a type of number"))?.1;
    let order = flag(keys, "BinaryDataByteOrderMSB")?.or(flag(keys, "ElementByteOrderMSB")?);
    let dtype = Dtype::named(name, order == Some(true));
    let dtype = if encoding == Encoding::Text { Dtype::native(dtype.element) } else { dtype };
    let mut shape = keys.sizes("NDims", "DimSize")?;
    shape.reverse();
    let components = keys.number("ElementNumberOfChannels")?.unwrap_or(1).max(1);
    Ok(Layout { components, ..Layout::new(shape, dtype)? })
}

fn voxel_size(keys: &Keys, axes: usize) -> Result<Option<VoxelSize>, Fault> {
    let key = if keys.get("ElementSpacing").is_some() { "ElementSpacing" } else { "ElementSize" };
    let lengths = keys.numbers::<f64>(key, axes)?.unwrap_or_default();
    let unit = keys.get("DistanceUnits").unwrap_or_default();
    Ok(VoxelSize::stated(lengths.into_iter().rev().map(|length| (as_typed(length), unit))))
}
