//! Raw samples, NIfTI and archives.

use std::io::{Cursor, Write};

use ndarray::array;
use rmtr_files::internal::input::Format;
use rmtr_files::internal::output::NpyLayout;
use rmtr_files::{Reading, ScanFile, Voxels};

use crate::input::{Scan, folder, gzip, how, parse, parse_as, scan_as, scan_at};
use crate::{assert_refused, counting};

#[test]
fn raw_samples_need_their_shape_and_type() {
    let bytes = Vec::from_iter((0..24).flat_map(i16::to_be_bytes));
    let read = |shape: &[usize]| {
        let how = how(|how| (how.shape, how.dtype) = (Some(shape.into()), ">i2".parse().ok()));
        parse_as(&bytes, Format::Raw, &how)
    };
    assert_eq!(read(&[2, 3, 4]).unwrap().values, counting(&[2, 3, 4]));
    assert!(read(&[2, 3, 3]).is_err() && read(&[1 << 40, 1 << 40]).is_err());
    assert_refused(parse(&bytes, Format::Raw, None), "shape");
}

/// 4×3×2 bytes that count along x, with a slope of 2 and an intercept of 1.
fn nifti() -> Vec<u8> {
    let mut file = vec![0; 352];
    let mut put = |at: usize, bytes: &[u8]| file[at..][..bytes.len()].copy_from_slice(bytes);
    put(0, &348u32.to_le_bytes());
    put(40, &[3, 4, 3, 2].map(i16::to_le_bytes).concat());
    put(70, &2i16.to_le_bytes());
    put(108, &[352.0, 2.0, 1.0].map(f32::to_le_bytes).concat());
    put(344, b"n+1");
    file.extend(0..24);
    file
}

#[test]
fn nifti_is_scaled_and_has_x_fastest() {
    let expected = counting(&[2, 3, 4]).reversed_axes() * 2.0 + 1.0;
    for file in [nifti(), gzip(&nifti())] {
        assert_eq!(parse(&file, Format::Nifti, None).unwrap().values, expected);
        (0..file.len()).for_each(|end| assert!(parse(&file[..end], Format::Nifti, None).is_err()));
    }
}

#[test]
fn an_archive_gives_the_array_that_is_named() {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, shape) in [("a.npy", [2, 3]), ("b.npy", [3, 4])] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(NpyLayout::new(1, &shape).header()).unwrap();
        counting(&shape).for_each(|value| archive.write_all(&value.to_le_bytes()).unwrap());
    }
    let file = archive.finish().unwrap().into_inner();
    let named = |name: &str| parse_as(&file, Format::Npz, &how(|how| how.name = Some(name.into())));
    assert_eq!(named("b").unwrap().values, counting(&[3, 4]));
    assert_refused(named("c"), "no array named `c`");
    assert_refused(parse(&file, Format::Npz, None), "choose one with `name`");
}

fn raw(shape: &[usize], header: Option<u64>) -> Reading {
    how(|how| (how.shape, how.dtype, how.header) = (Some(shape.into()), "u1".parse().ok(), header))
}

#[test]
fn raw_samples_may_follow_a_header_and_be_in_gzip() {
    let bytes = Vec::from_iter([255; 5].into_iter().chain(0..24));
    let folder = folder(&[("a.raw", &bytes), ("a.dat", &bytes), ("a.raw.gz", &gzip(&bytes))]);
    for path in ["a.raw", "a.dat", "a.raw.gz"].map(|name| folder.path().join(name)) {
        assert_eq!(scan_at(&path, &raw(&[2, 3, 4], Some(5))).unwrap().values, counting(&[2, 3, 4]));
        assert_refused(scan_at(&path, &raw(&[2, 3, 4], None)), "`header = 5`");
    }
}

#[test]
fn a_column_of_text_takes_the_stated_shape() {
    let column = Vec::from_iter((0..24).map(|number| number.to_string())).join("\n");
    let read = |shape: &[usize]| {
        parse_as(column.as_bytes(), Format::Matrix, &how(|how| how.shape = Some(shape.into())))
    };
    assert_eq!(read(&[2, 3, 4]).unwrap().values, counting(&[2, 3, 4]));
    assert_refused(read(&[5, 5]), "do not fit the shape 5x5");
}

#[test]
fn a_shape_in_the_wrong_order_gets_a_note() {
    let wave = |index: usize| (index as f64 / 2.0).sin();
    let is_solid = |(i, j, k)| u8::from(wave(i) + wave(j) + wave(k) > 0.0);
    let bytes = Vec::from_iter(ndarray::indices((20, 30, 47)).into_iter().map(is_solid));
    let notes = |shape| scan_as(&bytes, Format::Raw, &raw(shape, None)).unwrap().notes;
    assert!(notes(&[47, 30, 20]).contains("far smoother with 20x30x47"));
    assert_eq!(notes(&[20, 30, 47]), "");
}

#[test]
fn nifti_gives_its_voxel_size_and_scaled_labels_become_whole() {
    let mut file = nifti();
    file[80..92].copy_from_slice([0.1, 0.2, 3.0].map(f32::to_le_bytes).as_flattened());
    file[112..120].copy_from_slice([2.0 / 255.0, 0.0].map(f32::to_le_bytes).as_flattened());
    file[123] = 3;
    file[352..356].copy_from_slice(&[0, 127, 255, 64]);
    let open = || ScanFile::parse(&file, Format::Nifti, &Reading::default()).unwrap();
    let [plain, labels] = [open(), open().of_labels()].map(|file| Scan::read(&file).unwrap());
    assert_eq!(plain.voxel_size.as_deref(), Some("0.1 x 0.2 x 3 um"));
    let along_x = |scan: &Scan| [0, 1, 2, 3].map(|i| scan.values[[i, 0, 0]]);
    assert!((along_x(&plain)[1] - 254.0 / 255.0).abs() < 1e-6);
    assert_eq!(along_x(&labels), [0.0, 1.0, 2.0, along_x(&plain)[3]]);
}

#[test]
fn a_scan_keeps_the_width_of_its_samples() {
    let read = |dtype: &str, bytes: &[u8]| {
        let how = how(|how| (how.shape, how.dtype) = (Some(vec![1]), dtype.parse().ok()));
        ScanFile::parse(bytes, Format::Raw, &how).unwrap().read().unwrap().0
    };
    assert_eq!(read("bool", &[1]), Voxels::Bool(array![true].into_dyn()));
    assert_eq!(read("u1", &[200]), Voxels::U8(array![200].into_dyn()));
    assert_eq!(read(">u2", &[1, 2]), Voxels::U16(array![258].into_dyn()));
    assert_eq!(read("i2", &[255, 255]), Voxels::F32(array![-1.0].into_dyn()));
    assert_eq!(read("u4", &[1, 0, 0, 1]), Voxels::F64(array![16777217.0].into_dyn()));
}
