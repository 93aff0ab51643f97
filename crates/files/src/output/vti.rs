//! `.vti`: VTK image data, an XML header followed by raw values with x running fastest.

use std::io::{self, Write};

use super::Answer;
use super::npy::write_little_endian;
use super::xml::escape;

pub(super) fn write(out: &mut impl Write, answer: &Answer) -> io::Result<()> {
    let extent = per_axis(|axis| format!("0 {}", answer.nodes.get(axis).map_or(0, |n| n - 1)));
    let origin = per_axis(|axis| format!("{:?}", answer.origin.get(axis).unwrap_or(&0.0)));
    let spacing = per_axis(|axis| format!("{:?}", answer.spacing.get(axis).unwrap_or(&1.0)));
    let field_bytes = 8 * answer.nodes.iter().product::<usize>() as u64;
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
    for (name, index) in answer.fields.iter().zip(0..) {
        let (name, offset) = (escape(name), index * (8 + field_bytes));
        writeln!(
            out,
            r#"        <DataArray type="Float64" Name="{name}" format="appended" offset="{offset}"/>"#
        )?;
    }
    out.write_all(b"      </PointData>\n    </Piece>\n  </ImageData>\n")?;
    out.write_all(b"  <AppendedData encoding=\"raw\">\n_")?;
    for volume in answer.volumes() {
        out.write_all(&field_bytes.to_le_bytes())?;
        write_little_endian(out, volume.reversed_axes())?;
    }
    out.write_all(b"\n  </AppendedData>\n</VTKFile>\n")
}

fn per_axis(entry: impl Fn(usize) -> String) -> String {
    [0, 1, 2].map(entry).join(" ")
}
