//! GRASS's ASCII rasters, which are read as a matrix under a heading.

use super::stored::Stored;
use crate::input::voxel_size::VoxelSize;
use crate::text::Text;

/// Those that it needs, and three that are optional.
const MOST_KEYS: usize = 9;

/// Adds what the heading says, if it is that of a raster of this shape.
pub(super) fn recognise(text: &Text, matrix: &mut Stored) -> Option<()> {
    let get = |key: &str| {
        let lines = text.content.lines().filter(|line| !line.trim().is_empty()).take(MOST_KEYS);
        let mut entries = lines.filter_map(|line| line.split_once(':'));
        entries.find(|entry| entry.0.trim().eq_ignore_ascii_case(key))?.1.trim().parse::<f64>().ok()
    };
    let (rows, columns) = (get("rows")?, get("cols")?);
    if matrix.layout.shape != [rows as usize, columns as usize] {
        return None;
    }
    matrix.problem_notes.push(
        "it is a GRASS raster, whose rows run from north to south, but by default they lie \
         along x; `axes = \"picture\"` puts east along x and north along y"
            .to_owned(),
    );
    if let Some(null) = get("null") {
        matrix.metadata.notes.push(format!("its no-data value {null:?} stays a number"));
    }
    let lengths = [(get("north")? - get("south")?) / rows, (get("east")? - get("west")?) / columns];
    matrix.metadata.voxel_size = VoxelSize::stated(lengths.map(|length| (length, "")));
    Some(())
}
