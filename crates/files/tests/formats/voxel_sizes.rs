//! The size of a voxel, as TIFFs and rasters state it.

use rmtr_files::internal::input::Format;
use rmtr_files::{Overrides, ProblemFile};

use crate::input::{folder, scan};
use crate::tiff_file::*;

fn imagej(keys: &str, [across, down]: [[u32; 2]; 2]) -> Vec<u8> {
    let description = ascii(&format!("ImageJ=1.54f\nimages=3\nslices=3\n{keys}"));
    let [across, down] = [across, down].map(fraction);
    let tags = [(DESCRIPTION, &description[..]), (X_RESOLUTION, &across), (Y_RESOLUTION, &down)];
    stack(&tags, &[[0; 4]; 3])
}

fn ome(keys: &str) -> Vec<u8> {
    let text =
        format!(r#"<OME><Pixels DimensionOrder="XYCZT" SizeZ="3" SizeC="1" SizeT="1" {keys}/>"#);
    stack(&[(DESCRIPTION, &ascii(&text))], &[[0; 4]; 3])
}

#[test]
fn a_tiff_gives_its_lengths_along_pages_rows_and_columns() {
    let in_plane = r#"PhysicalSizeX="0.25" PhysicalSizeY="0.5""#;
    let in_millimetres = format!(r#"{in_plane} PhysicalSizeZ="0.002" PhysicalSizeZUnit="mm""#);
    let resolution = fraction([1000, 1]);
    let in_unit = |unit| {
        tiff(&[(X_RESOLUTION, &resolution), (Y_RESOLUTION, &resolution), (UNIT, &[unit])], &[0; 4])
    };
    let in_metres = [1, 1, 0, 1, 3076, 0, 1, 9001];
    for (file, expected) in [
        (imagej("spacing=3\nunit=micron\n", [[4, 1], [2, 1]]), Some("3 x 0.5 x 0.25 um")),
        (
            imagej("spacing=2.25\nunit=\\u00B5m\n", [[444444, 1000000]; 2]),
            Some("2.25 x 2.25 x 2.25 um"),
        ),
        (imagej("unit=mm\n", [[1428571, 1000000]; 2]), Some("1 x 0.7 x 0.7 mm")),
        (imagej("", [[72, 1]; 2]), None),
        (ome(&in_millimetres), Some("2 x 0.5 x 0.25 um")),
        (ome(in_plane), None),
        (in_unit(3), Some("0.01 x 0.01 mm")),
        (in_unit(2), None),
        (tiff(&[(PIXEL_SCALE, &[30, 20, 0]), (GEO_KEYS, &in_metres)], &[0; 4]), Some("20 x 30 m")),
    ] {
        assert_eq!(scan(&file, Format::Tiff).unwrap().voxel_size.as_deref(), expected);
    }
    assert!(scan(&ome(in_plane), Format::Tiff).unwrap().notes.contains("spacing is not stated"));
}

#[test]
fn a_problem_with_another_spacing_gets_a_note_along_x_y_and_z() {
    let stack = imagej("spacing=3\nunit=um\n", [[4, 1], [2, 1]]);
    let raster = b"ncols 2\nnrows 2\ndx 30\ndy 20\n1 2\n3 4\n";
    let folder = folder(&[("a.tif", &stack), ("a.asc", raster)]);
    for (file, spacing) in [("a.tif", "[0.25, 0.5, 3.0]"), ("a.asc", "[30.0, 20.0]")] {
        let notes = |grid: &str| {
            let text =
                format!("{grid}\ndata.k.file = '{file}'\nfields.u = {{}}\nenergy.nodes = 'k*u^2'");
            let problem = ProblemFile::parse("a.toml", &text, folder.path()).unwrap();
            problem.load(&Overrides::default()).unwrap().notes().join("\n")
        };
        assert!(notes("").contains(&format!("voxel size is not used; `spacing = {spacing}`")));
        assert!(!notes(&format!("grid.spacing = {spacing}")).contains("voxel size"));
    }
}
