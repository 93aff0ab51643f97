//! `.vti`: VTK image data, an XML header followed by raw values with x running fastest.

use std::io::{self, Write};

use ndarray::{ArrayViewD, Slice};

use super::npy::write_little_endian;
use super::xml::escape;
use super::{Answer, Map};

pub(super) fn write(out: &mut impl Write, answer: &Answer, maps: &[Map]) -> io::Result<()> {
    let extent = per_axis(|axis| format!("0 {}", answer.nodes.get(axis).map_or(0, |n| n - 1)));
    let origin = per_axis(|axis| format!("{:?}", answer.origin.get(axis).unwrap_or(&0.0)));
    let spacing = per_axis(|axis| format!("{:?}", answer.spacing.get(axis).unwrap_or(&1.0)));
    let fields = answer.fields.iter().zip(answer.volumes().map(|volume| volume.into_dyn()));
    let placed = |on_cells| maps.iter().filter(move |map| map.is_on_cells == on_cells);
    let points =
        Vec::from_iter(fields.chain(placed(false).map(|map| (&map.name, map.values.view()))));
    // VTK has no place for the cells that join the ends of a periodic axis.
    let inside =
        |axis: ndarray::AxisDescription| Slice::from(..answer.nodes[axis.axis.index()] - 1);
    let cells =
        Vec::from_iter(placed(true).map(|map| (&map.name, map.values.slice_each_axis(inside))));
    let first_field = escape(&answer.fields[0]);
    write!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
    <Piece Extent="{extent}">
      <PointData Scalars="{first_field}">
"#
    )?;
    let offset = describe(out, &points, 0)?;
    out.write_all(b"      </PointData>\n")?;
    if !cells.is_empty() {
        out.write_all(b"      <CellData>\n")?;
        describe(out, &cells, offset)?;
        out.write_all(b"      </CellData>\n")?;
    }
    out.write_all(b"    </Piece>\n  </ImageData>\n  <AppendedData encoding=\"raw\">\n_")?;
    for (_, values) in points.into_iter().chain(cells) {
        out.write_all(&(8 * values.len() as u64).to_le_bytes())?;
        write_little_endian(out, values.reversed_axes())?;
    }
    out.write_all(b"\n  </AppendedData>\n</VTKFile>\n")
}

fn per_axis(entry: impl Fn(usize) -> String) -> String {
    [0, 1, 2].map(entry).join(" ")
}

/// Returns the offset after these arrays.
fn describe(
    out: &mut impl Write,
    arrays: &[(&String, ArrayViewD<f64>)],
    mut offset: u64,
) -> io::Result<u64> {
    for (name, values) in arrays {
        let name = escape(name);
        let place = format!(r#"format="appended" offset="{offset}""#);
        writeln!(out, r#"        <DataArray type="Float64" Name="{name}" {place}/>"#)?;
        offset += 8 + 8 * values.len() as u64;
    }
    Ok(offset)
}
