//! MetaImage and NRRD.

use rmtr_files::internal::input::Format;
use rmtr_files::{Channel, Reading};

use crate::input::{self, folder, gzip, how, scan, scan_as, scan_at, zlib};
use crate::{assert_refused, counting};

const META: &str = "ObjectType = Image\nNDims = 3\nDimSize = 4 3 2\nElementSpacing = 0.5 1 3\n\
                    ElementType = MET_SHORT\nBinaryDataByteOrderMSB = True\n";
const NRRD: &str = "NRRD0004\n# a comment\ntype: short\ndimension: 3\nsizes: 4 3 2\nendian: big\n\
                    space directions: (0.3,0.4,0) (-0.8,0.6,0) (0,0,3)\nown:=key\n";

fn samples() -> Vec<u8> {
    (0..24).flat_map(i16::to_be_bytes).collect()
}

fn words() -> Vec<u8> {
    Vec::from_iter((0..24).map(|number| number.to_string())).join(" ").into_bytes()
}

fn file(header: &str, more: &str, data: &[u8]) -> Vec<u8> {
    [header.as_bytes(), more.as_bytes(), data].concat()
}

#[test]
fn every_encoding_gives_the_same_array_with_x_last() {
    let meta = |keys: &str, data: &[u8]| {
        (Format::MetaImage, file(META, &format!("{keys}ElementDataFile = LOCAL\n"), data))
    };
    let nrrd = |keys, data: &[u8]| (Format::Nrrd, file(NRRD, keys, data));
    for (format, file) in [
        meta("", &samples()),
        meta("CompressedData = True\n", &zlib(&samples())),
        meta("BinaryData = False\n", &words()),
        meta("HeaderSize = -1\n", &[b"junk", &samples()[..]].concat()),
        nrrd("encoding: raw\n\n", &samples()),
        nrrd("encoding: raw\nline skip: 1\nbyte skip: 2\n\njunk\n..", &samples()),
        nrrd("encoding: gzip\n\n", &gzip(&samples())),
        nrrd("encoding: ascii\n\n", &words()),
    ] {
        let read = scan(&file, format).unwrap();
        assert_eq!(read.values, counting(&[2, 3, 4]));
        assert_eq!(read.voxel_size.as_deref(), Some("3 x 1 x 0.5"));
        assert_eq!(input::parse(&file, format, None).unwrap().values, read.values);
        assert!(scan(&file[..file.len() - 9], format).is_err());
    }
}

#[test]
fn the_samples_may_lie_in_one_file_or_in_one_for_each_slice() {
    let samples = samples();
    let (first, second) = samples.split_at(24);
    for (name, header, more) in [
        ("a.mhd", META, "ElementDataFile = all.raw\n"),
        ("a.mhd", META, "ElementDataFile = LIST\ns01.raw\ns02.raw\n"),
        ("a.mhd", META, "ElementDataFile = s%02d.raw 1 2 1\n"),
        ("a.nhdr", NRRD, "encoding: raw\ndata file: ./all.raw\n"),
        ("a.nhdr", NRRD, "encoding: raw\ndata file: s%02d.raw 1 2 1\n"),
    ] {
        let header = file(header, more, &[]);
        let data = [("all.raw", &samples[..]), ("s01.raw", first), ("s02.raw", second)];
        let folder = folder(&[&data[..], &[(name, &header)]].concat());
        let read = scan_at(&folder.path().join(name), &Reading::default()).unwrap();
        assert_eq!(read.values, counting(&[2, 3, 4]), "{more}");
    }
}

#[test]
fn a_header_cannot_lead_out_of_its_folder() {
    let outer = folder(&[("other.raw", &samples())]);
    let (inner, other) = (outer.path().join("inner"), outer.path().join("other.raw"));
    std::fs::create_dir(&inner).unwrap();
    let mut names = vec!["../other.raw", other.to_str().unwrap(), "LIST\n../other.raw"];
    #[cfg(unix)]
    names.extend(std::os::unix::fs::symlink(&other, inner.join("link.raw")).map(|()| "link.raw"));
    for name in names {
        for (header, text) in [
            ("a.mhd", format!("{META}ElementDataFile = {name}\n")),
            ("a.nhdr", format!("{NRRD}encoding: raw\ndata file: {name}\n")),
        ] {
            std::fs::write(inner.join(header), text).unwrap();
            assert_refused(input::read(&inner.join(header), None), "outside the header's folder");
        }
    }
}

#[test]
fn a_huge_claim_is_refused_by_the_size_of_the_file() {
    let header = NRRD.replace("4 3 2", "90000 90000 90000");
    for (encoding, cause) in [("raw", "truncated"), ("gzip", "truncated"), ("ascii", "fewer")] {
        let file = file(&header, &format!("encoding: {encoding}\n\n"), &words());
        assert_refused(scan(&file, Format::Nrrd), cause);
    }
}

#[test]
fn one_of_several_components_is_chosen_and_units_are_read() {
    let header = "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 2 4 3\nkinds: vector domain domain\n\
                  space directions: none (2,0) (0,5)\nspace units: \"um\" \"um\"\n";
    let file = file(header, "encoding: ascii\n\n", &words());
    assert_refused(scan(&file, Format::Nrrd), "2 values a voxel");
    let second = how(|how| how.channel = Some(Channel::Number(1)));
    let read = scan_as(&file, Format::Nrrd, &second).unwrap();
    assert_eq!(read.values, counting(&[3, 4]) * 2.0 + 1.0);
    assert_eq!(read.voxel_size.as_deref(), Some("5 x 2 um"));
}
