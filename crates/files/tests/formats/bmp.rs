//! Windows bitmaps.

use ndarray::array;
use rmtr_files::Channel;
use rmtr_files::internal::input::Format;

use crate::input::{self, how, scan, scan_as};
use crate::{assert_refused, counting};

/// Three pixels wide. A negative height puts the top row first.
fn bmp(height: i32, depth: i32, compression: i32, palette: &[[u8; 4]], pixels: &[u8]) -> Vec<u8> {
    let offset = 54 + 4 * palette.len() as i32;
    let header = [0, 0, offset, 40, 3, height, depth << 16 | 1, compression, 0, 0, 0, 0, 0];
    [&b"BM"[..], header.map(i32::to_le_bytes).as_flattened(), palette.as_flattened(), pixels]
        .concat()
}

fn greys() -> Vec<[u8; 4]> {
    (0..=255).map(|grey| [grey, grey, grey, 0]).collect()
}

/// Two rows that count from 0 to 5.
pub fn counting_bmp() -> Vec<u8> {
    bmp(2, 8, 0, &greys(), &[3, 4, 5, 0, 0, 1, 2, 0])
}

#[test]
fn indices_are_read_from_the_top_row_down() {
    for file in [
        counting_bmp(),
        bmp(-2, 8, 0, &greys(), &[0, 1, 2, 0, 3, 4, 5]),
        bmp(2, 4, 0, &[[9; 4]; 16], &[0x34, 0x50, 0, 0, 0x01, 0x20, 0, 0]),
        // Three as they are and a line's end; then a step to the right, and two runs of one.
        bmp(2, 8, 1, &greys(), &[0, 3, 3, 4, 5, 0, 0, 0, 0, 2, 1, 0, 1, 1, 1, 2, 0, 1]),
        bmp(2, 4, 2, &[[9; 4]; 16], &[0, 3, 0x34, 0x50, 0, 0, 2, 0x01, 1, 0x20, 0, 1]),
    ] {
        assert_eq!(scan(&file, Format::Bmp).unwrap().values, counting(&[2, 3]));
        assert_refused(scan(&file[..file.len() - 3], Format::Bmp), "truncated");
    }
}

#[test]
fn colours_are_stored_blue_first() {
    let red = how(|how| how.channel = Some(Channel::Red));
    for file in [
        bmp(1, 24, 0, &[], &[1, 2, 30, 4, 5, 60, 7, 8, 90, 0, 0, 0]),
        bmp(1, 32, 0, &[], &[1, 2, 30, 0, 4, 5, 60, 0, 7, 8, 90, 0]),
        bmp(1, 8, 0, &[[1, 2, 30, 0], [4, 5, 60, 0], [7, 8, 90, 0]], &[0, 1, 2, 0]),
    ] {
        let values = scan_as(&file, Format::Bmp, &red).unwrap().values.mapv(f64::round);
        assert_eq!(values, array![[30.0, 60.0, 90.0]].into_dyn());
    }
}

#[test]
fn a_refusal_names_what_the_file_is() {
    assert_refused(input::parse(&counting_bmp(), Format::Tiff, None), "not a TIFF file, but a BMP");
    assert_refused(scan(&bmp(1, 16, 0, &[], &[0; 8]), Format::Bmp), "16 bits");
    assert_refused(scan(&bmp(1 << 24, 8, 1, &greys(), &[0, 1]), Format::Bmp), "claims more");
}
