//! Raw samples, NIfTI and archives.

use std::io::{Cursor, Write};

use flate2::write::GzEncoder;
use rmtr_files::internal::input::Format;
use rmtr_files::internal::output::NpyLayout;

use crate::input::{how, parse, parse_as};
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
    let mut gzip = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&nifti()).unwrap();
    for file in [nifti(), gzip.finish().unwrap()] {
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
