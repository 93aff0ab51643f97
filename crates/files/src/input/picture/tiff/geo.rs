//! What GeoTIFF and GDAL say about a raster's cells and values.

use tiff::tags::Tag;

use super::tags::Tags;
use crate::input::calibration::Calibration;
use crate::input::metadata::Metadata;
use crate::input::reading::Reading;
use crate::input::voxel_size::{VoxelSize, to_digits};
use crate::xml_tags::xml_tags;

const GDAL_METADATA: Tag = Tag::Unknown(42112);

pub(super) fn metadata(tags: &Tags, how: &Reading) -> Metadata {
    let band = how.one_channel().map_or(0, |channel| channel.index());
    let mut metadata = Metadata { calibration: calibration(tags, band), ..Metadata::default() };
    let Some([column, row]) = steps(tags) else { return metadata };
    let length = |[east, north]: [f64; 2]| (to_digits(east.hypot(north), 15), unit(tags));
    metadata.voxel_size = VoxelSize::stated([length(row), length(column)]);
    let direction = match (column, row) {
        ([_, north], [east, _]) if north != 0.0 || east != 0.0 => "it is rotated against north",
        (_, [_, north]) if north > 0.0 => "its rows run from south to north",
        ([east, _], _) if east < 0.0 => "its columns run from east to west",
        _ => return metadata,
    };
    metadata.notes.push(format!("{direction}, but it is not turned to have north up"));
    metadata
}

/// How far east and north the next column lies, and the next row.
fn steps(tags: &Tags) -> Option<[[f64; 2]; 2]> {
    let scale = tags.optional(Tag::ModelPixelScaleTag, 2);
    match (&scale[..], &tags.optional(Tag::ModelTransformationTag, 6)[..]) {
        (&[width, height], _) => Some([[width, 0.0], [0.0, -height]]),
        (_, &[a, b, _, _, c, d]) => Some([[a, c], [b, d]]),
        _ => None,
    }
}

/// After four numbers of header, each key has its code, its place, a count and its value.
fn unit(tags: &Tags) -> &'static str {
    const LINEAR_UNITS: f64 = 3076.0;
    let keys = tags.optional(Tag::GeoKeyDirectoryTag, 1024);
    match keys.as_chunks::<4>().0.iter().skip(1).find(|key| key[0] == LINEAR_UNITS) {
        Some([.., 9001.0]) => "m",
        Some([.., 9002.0]) => "ft",
        _ => "",
    }
}

/// From items such as `<Item name="SCALE" sample="0" role="scale">0.1</Item>`.
fn calibration(tags: &Tags, band: usize) -> Option<Calibration> {
    let (text, band) = (tags.text(GDAL_METADATA, 16 << 20)?, band.to_string());
    let find = |role: &str| {
        text.split("</Item>").find_map(|item| {
            let tag = xml_tags(item).last()?;
            let is_wanted = tag.get("role") == Some(role) && tag.get("sample") == Some(&band);
            item.rsplit_once('>').filter(|_| is_wanted)?.1.trim().parse().ok()
        })
    };
    Calibration::new(find("scale").unwrap_or(1.0), find("offset").unwrap_or(0.0))
}
