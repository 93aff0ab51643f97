//! Maps with holes: no-data values and sparse tiles.

use ndarray::{Array2, ArrayD, array};
use rmtr_files::internal::input::Format;

use crate::input::{as_stored, gzip, parse, parse_as, stored};
use crate::tiff_file::*;

const HOLE: f64 = 1e300;

/// NaN equals nothing, so it becomes [`HOLE`].
fn with_holes(values: ArrayD<f64>) -> ArrayD<f64> {
    values.mapv(|value| if value.is_nan() { HOLE } else { value })
}

#[test]
fn a_tile_that_is_left_out_is_zero_or_has_no_data() {
    let layout = [
        (WIDTH, &[20][..]),
        (TILE_WIDTH, &[16]),
        (TILE_HEIGHT, &[16]),
        (TILE_OFFSETS, &[0, 8]),
        (TILE_BYTES, &[0, 256]),
        (STRIP_OFFSETS, &[]),
        (STRIP_BYTES, &[]),
    ];
    for (no_data, blank) in [(vec![], 0.0), (ascii("255"), HOLE)] {
        let tags = [&layout[..], &[(NO_DATA, &no_data)]].concat();
        let file = tiff(&tags, &Vec::from_iter(0..=255));
        let expected = Array2::from_shape_fn((2, 20), |(row, column)| match column {
            0..16 => blank,
            _ => (16 * row + column - 16) as f64,
        });
        assert_eq!(with_holes(as_stored(&file, Format::Tiff)), expected.into_dyn());
    }
}

#[test]
fn no_data_becomes_nan_though_its_header_rounds_it() {
    for (stated, hole) in [
        ("-9999", -9999.0),
        ("-9999.9", -9999.9),
        ("-3.4028234663852886e+38", f32::MIN),
        ("-3.40282e+38", f32::MIN),
        ("-3.40282e+38", -3.40282e38),
    ] {
        let samples = [1.0, hole, -9998.0, f32::MAX].map(f32::to_le_bytes).concat();
        let geotiff =
            tiff(&[(BITS, &[32]), (SAMPLE_FORMAT, &[3]), (NO_DATA, &ascii(stated))], &samples);
        let esri = format!(
            "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value {stated}\n\
             1 {hole:e}\n-9998 {:e}\n",
            f64::from(f32::MAX)
        );
        for (format, file) in [(Format::Tiff, geotiff), (Format::Matrix, esri.into_bytes())] {
            let input = parse_as(&file, format, &stored()).unwrap();
            let expected = array![[1.0, HOLE], [-9998.0, f32::MAX.into()]].into_dyn();
            assert_eq!(with_holes(input.values), expected, "{format:?} {stated}");
            assert!(input.notes[0].contains("became NaN"), "{format:?} {stated}");
        }
    }
}

#[test]
fn a_mask_and_a_scale_are_noted_or_applied() {
    let scale = ascii(
        r#"<GDALMetadata><Item name="OFFSET" sample="0" role="offset">-50</Item>
        <Item name="SCALE" sample="0" role="scale">0.5</Item></GDALMetadata>"#,
    );
    let mask: Tags = &[(SUBFILE_TYPE, &[4]), (BITS, &[1]), (PHOTOMETRIC, &[4])];
    let raster: Tags = &[(GDAL_METADATA, &scale)];
    let file = mixed_stack([(raster, &[0, 2, 4, 6][..]), (mask, &[0b1100_0000, 0b0100_0000])]);
    let mut how = stored();
    let input = parse_as(&file, Format::Tiff, &how).unwrap();
    assert_eq!(input.values, array![[0.0, 2.0], [4.0, 6.0]].into_dyn());
    assert!(input.notes[0].contains("mask is not") && input.notes[1].contains("scale 0.5"));
    how.is_calibrated = true;
    let input = parse_as(&file, Format::Tiff, &how).unwrap();
    assert_eq!(with_holes(input.values), array![[-50.0, -49.0], [HOLE, -47.0]].into_dyn());
    assert!(input.notes.is_empty());
}

#[test]
fn a_raster_that_is_not_read_with_north_up_says_so() {
    let south_up = tiff(&[(TRANSFORMATION, &[30, 0, 0, 0, 0, 30, 0, 0])], &[0; 4]);
    let grass = b"north: 2\nsouth: 0\neast: 3\nwest: 0\nrows: 2\ncols: 3\n1 2 3\n4 5 6\n";
    for (file, format, note) in
        [(&south_up[..], Format::Tiff, "south to north"), (grass, Format::Matrix, "GRASS raster")]
    {
        assert!(parse(file, format, None).unwrap().notes.concat().contains(note));
    }
}

#[test]
fn a_grids_no_data_is_compared_as_a_float_even_in_gzip() {
    let grid =
        b"ncols 2\nnrows 1\nNODATA_value -3.3999999999999999612e+38\n1 -3.3999999521443642491e+38";
    for file in [grid.to_vec(), gzip(grid)] {
        assert_eq!(with_holes(as_stored(&file, Format::Matrix)), array![[1.0, HOLE]].into_dyn());
    }
}
