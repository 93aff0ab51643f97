//! Folders of numbered slices.

use rmtr_files::Reading;

use crate::bmp::counting_bmp;
use crate::input::{self, folder, gzip, scan_at};
use crate::tiff_file::*;
use crate::{assert_refused, counting};

#[test]
fn the_index_is_the_number_that_varies_and_other_files_are_skipped() {
    let pages = [0, 4, 8].map(|first| tiff(&[], &[0, 1, 2, 3].map(|sample| sample + first)));
    for (names, other) in [
        (["s_z8_ch00.tif", "s_z9_ch00.tif", "s_z10_ch00.tif"], "s.log"),
        (["bone2_rec0010.tif", "bone2_rec0020.tif", "bone2_rec0030.tif"], "bone2_rec_spr.tif"),
        (["1.TIF", "2.tif", "3.tif"], "preview.tif"),
    ] {
        let mut files = Vec::from_iter(names.into_iter().zip(pages.iter().map(Vec::as_slice)));
        files.push((other, b"not read"));
        let read = scan_at(folder(&files).path(), &Reading::default()).unwrap();
        assert_eq!(read.values, counting(&[3, 2, 2]));
        assert!(read.notes.contains(&format!("skipped `{other}`")), "{}", read.notes);
    }
}

#[test]
fn slices_may_be_bitmaps_or_in_gzip() {
    let packed = gzip(&tiff(&[(WIDTH, &[3])], &[0, 1, 2, 3, 4, 5]));
    for (names, file) in [(["0.bmp", "1.bmp"], counting_bmp()), (["0.tif.gz", "1.tif.gz"], packed)]
    {
        let folder = folder(&names.map(|name| (name, &file[..])));
        let values = input::read_as(folder.path(), &input::stored()).unwrap().values;
        assert_eq!(values, counting(&[2, 2, 3]) % 6.0);
    }
}

#[test]
fn two_series_are_refused() {
    let page = tiff(&[], &[0; 4]);
    for (names, cause) in [
        (["a1.tif", "a2.tif", "b1.tif", "b2.tif"], "`a1.tif` and `b1.tif` are not of one series"),
        (["z0_c0.tif", "z0_c1.tif", "z1_c0.tif", "z1_c1.tif"], "two numbers vary"),
    ] {
        assert_refused(
            input::read(folder(&names.map(|name| (name, &page[..]))).path(), None),
            cause,
        );
    }
}

#[test]
fn bitmaps_do_not_change_what_a_problem_reads_beside_them() {
    let (page, bitmap) = (tiff(&[], &[0; 4]), counting_bmp());
    let bitmaps = ["r1.bmp", "r2.bmp", "r3.bmp"].map(|name| (name, &bitmap[..]));
    let folder = folder(&[&bitmaps[..], &[("p1.tif", &page), ("p2.tif", &page)]].concat());
    assert_eq!(input::read(folder.path(), None).unwrap().values.shape(), [2, 2, 2]);
    assert_refused(scan_at(folder.path(), &Reading::default()), "not of one series");
}
