//! VTK's image data, in XML and in the legacy format.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rmtr_files::internal::input::Format;

use crate::input::{how, scan, scan_as, zlib};
use crate::{assert_refused, counting};

fn words() -> String {
    Vec::from_iter((0..24).map(|number| number.to_string())).join(" ")
}

fn base64(bytes: &[u8]) -> String {
    STANDARD.encode(bytes)
}

/// 4×3×2 cells. The array's tag ends with `array`.
fn vti(compressor: &str, array: &str, appended: &[u8]) -> Vec<u8> {
    let start = format!(
        r#"<VTKFile type="ImageData" byte_order="LittleEndian" compressor="{compressor}">
        <ImageData Spacing="0.5 1 3"><Piece Extent="0 4 0 3 0 2"><CellData>
        <DataArray type="UInt8" Name="a" {array}</DataArray></CellData></Piece></ImageData>"#
    );
    [start.as_bytes(), appended, b"</VTKFile>"].concat()
}

/// The table and the blocks, of 16 bytes and of 8.
fn blocks(pack: fn(&[u8]) -> Vec<u8>) -> [Vec<u8>; 2] {
    let [first, second] = [0..16, 16..24].map(|range| pack(&Vec::from_iter(range)));
    let table = [2, 16, 8, first.len() as u32, second.len() as u32].map(u32::to_le_bytes);
    [table.concat(), [first, second].concat()]
}

#[test]
fn every_form_of_xml_gives_the_same_array_with_x_first() {
    let plain = [24u32.to_le_bytes().to_vec(), (0..24).collect()];
    let mut files = vec![vti("", &format!(r#"format="ascii">{}"#, words()), b"")];
    for (compressor, [header, data]) in [
        ("", plain),
        ("vtkZLibDataCompressor", blocks(zlib)),
        ("vtkLZ4DataCompressor", blocks(lz4_flex::block::compress)),
    ] {
        let letters = base64(&header) + &base64(&data);
        files.push(vti(compressor, &format!(r#"format="binary"> {letters}"#), b""));
        for (encoding, data) in [("raw", [header, data].concat()), ("base64", letters.into())] {
            let tag = format!(r#"<AppendedData encoding="{encoding}"> _"#);
            let appended = [tag.as_bytes(), &data, b"</AppendedData>"].concat();
            files.push(vti(compressor, r#"format="appended" offset="0">"#, &appended));
        }
    }
    for file in files {
        let read = scan(&file, Format::Vti).unwrap();
        assert_eq!(read.values, counting(&[2, 3, 4]).reversed_axes());
        assert_eq!(read.voxel_size.as_deref(), Some("0.5 x 1 x 3"));
    }
}

#[test]
fn legacy_files_have_x_last_and_may_hold_several_arrays() {
    let binary = Vec::from_iter((0..24).flat_map(i16::to_be_bytes));
    for (encoding, data) in [("ASCII", words().into_bytes()), ("BINARY", binary)] {
        let header = format!(
            "# vtk DataFile Version 3.0\n\n{encoding}\nDATASET STRUCTURED_POINTS\n\
             DIMENSIONS 4 3 2\nSPACING 0.5 1 3\nORIGIN 0 0 0\nPOINT_DATA 24\n\
             SCALARS first short\nLOOKUP_TABLE default\n"
        );
        let one = [header.as_bytes(), &data].concat();
        let two = [&one[..], b"\nFIELD more 1\nmy%20labels 1 24 short\n", &data].concat();
        let named = how(|how| how.name = Some("my labels".into()));
        for read in [scan(&one, Format::Vtk).unwrap(), scan_as(&two, Format::Vtk, &named).unwrap()]
        {
            assert_eq!(read.values, counting(&[2, 3, 4]));
            assert_eq!(read.voxel_size.as_deref(), Some("3 x 1 x 0.5"));
        }
        assert_refused(scan(&two, Format::Vtk), "`first`, `my labels`");
        assert_refused(scan(&one[..one.len() - 4], Format::Vtk), "states 24 values, but 2");
    }
}

#[test]
fn a_mesh_is_refused_as_one() {
    let legacy = b"# vtk DataFile Version 3.0\nmesh\nASCII\nDATASET POLYDATA\n";
    assert_refused(scan(legacy, Format::Vtk), "not structured points");
    assert_refused(scan(br#"<VTKFile type="PolyData"/>"#, Format::Vti), "not image data");
}
