use std::fs;

use rmtr_files::internal::input::{Channel, Format, MAX_FILE_BYTES, Reading, Slabs, open_by_slabs};

use crate::{assert_refused, counting, input};

pub fn npy(version: u8, descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    let length = (header.len() as u32).to_le_bytes();
    let length = &length[..if version == 1 { 2 } else { 4 }];
    [b"\x93NUMPY", &[version, 0][..], length, header.as_bytes(), data].concat()
}

#[test]
fn every_dtype_byte_order_and_version() {
    let cases: [(&str, &[u8], f64); 12] = [
        ("f2", &[0x00, 0xbe], -1.5),
        ("f4", &1.25f32.to_le_bytes(), 1.25),
        ("f8", &0.1f64.to_le_bytes(), 0.1),
        ("i1", &[0xfe], -2.0),
        ("i2", &(-300i16).to_le_bytes(), -300.0),
        ("i4", &(-70000i32).to_le_bytes(), -70000.0),
        ("i8", &(-5_000_000_000i64).to_le_bytes(), -5e9),
        ("u1", &[0xfe], 254.0),
        ("u2", &40000u16.to_le_bytes(), 40000.0),
        ("u4", &3_000_000_000u32.to_le_bytes(), 3e9),
        ("u8", &10_000_000_000_000_000_000u64.to_le_bytes(), 1e19),
        ("b1", &[1], 1.0),
    ];
    for (dtype, little, expected) in cases {
        let big: Vec<u8> = little.iter().rev().copied().collect();
        for (version, order, data) in [(1, '<', little), (2, '>', &big), (3, '<', little)] {
            let bytes = npy(version, &format!("{order}{dtype}"), "False", "(2,)", &data.repeat(2));
            let values = input::parse(&bytes, Format::Npy, None).unwrap().values;
            assert_eq!(values.as_slice().unwrap(), [expected; 2], "{order}{dtype}");
        }
    }
}

#[test]
fn either_order_is_read_whole_and_in_runs() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("größe.NPY");
    for shape in [[4, 3, 5], [700, 9, 11], [30, 50, 40], [40_000, 2, 1]] {
        let expected = counting(&shape);
        for (fortran, stored) in [("False", expected.view()), ("True", expected.t())] {
            let data: Vec<u8> = stored.iter().flat_map(|&v| (v as f32).to_be_bytes()).collect();
            let tuple = format!("({}, {}, {})", shape[0], shape[1], shape[2]);
            fs::write(&path, npy(1, ">f4", fortran, &tuple, &data)).unwrap();
            assert_eq!(input::read(&path, None).unwrap().values, expected);

            let opened = open_by_slabs(&path, &Reading::default(), 0, 2).unwrap();
            assert_eq!(matches!(opened, Slabs::Separate(_)), fortran == "False");
            let Slabs::Separate(reader) = opened else { continue };
            let mut run = vec![0.0; expected.len() - 7];
            reader.values.read_run(7, &mut run).unwrap();
            assert!(run.iter().eq(stored.iter().skip(7)));
        }
    }
}

#[test]
fn bad_headers_are_refused_before_allocating() {
    for (descr, shape, expected) in [
        ("<f8", "(100000, 100000, 100000)", "truncated"),
        ("<f8", "(4294967296, 4294967296)", "truncated"),
        ("<f8", "(1,)", "8 bytes follow"),
        ("<f8", "(0, 3)", "empty"),
        ("<f8", "()", "0 axes"),
        ("<f8", "(-2,)", "damaged"),
        ("<c16", "(1,)", "complex"),
        ("|O", "(2,)", "astype(float)"),
    ] {
        let bytes = npy(1, descr, "False", shape, &[0; 16]);
        assert_refused(input::parse(&bytes, Format::Npy, None), expected);
    }
    let whole = npy(2, "<f8", "False", "(2,)", &[0; 16]);
    assert!((0..whole.len()).all(|end| input::parse(&whole[..end], Format::Npy, None).is_err()));
    assert_refused(input::parse(&whole, Format::Npy, Some(Channel::Red)), "no channels");
}

#[test]
fn unreadable_paths_are_named() {
    let directory = tempfile::tempdir().unwrap();
    let read = |name| input::read(&directory.path().join(name), None);
    fs::create_dir(directory.path().join("folder.npy")).unwrap();
    let huge = fs::File::create(directory.path().join("huge.csv")).unwrap();
    huge.set_len(MAX_FILE_BYTES + 1).unwrap();
    assert_refused(read("absent.npy"), "absent.npy: there is no such file");
    assert_refused(read("folder.npy"), "it is a directory");
    std::fs::write(directory.path().join("photo.webp"), "RIFF").unwrap();
    assert_refused(read("photo.webp"), "no known array format");
    assert_refused(read("huge.csv"), "exceed the limit");
}
