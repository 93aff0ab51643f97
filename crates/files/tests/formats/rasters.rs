//! Maps with holes: no-data values and sparse tiles.

use ndarray::{Array2, ArrayD, array};
use rmtr_files::internal::input::Format;

use crate::input::{as_stored, parse_as, stored};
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
