//! HDF5, in the oldest superblock and object headers of its specification, which have no checksums.

use rmtr_files::internal::input::Format;

use crate::input::{how, scan, scan_as, zlib};
use crate::{assert_refused, counting};

const UNDEFINED: u64 = u64::MAX;
const SUPERBLOCK_BYTES: usize = 96;
const SHAPE: [u64; 3] = [2, 3, 4];

/// Its type and its body.
type Message = (u16, Vec<u8>);

fn longs(numbers: &[u64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    [bytes, &vec![0; bytes.len().next_multiple_of(8) - bytes.len()]].concat()
}

fn dataspace(shape: &[u64]) -> Vec<u8> {
    [padded(&[1, shape.len() as u8]), longs(shape)].concat()
}

/// Unsigned, of one byte.
fn datatype() -> Vec<u8> {
    vec![0x10, 0, 0, 0, 1, 0, 0, 0, 0, 0, 8, 0]
}

fn attribute(name: &str, values: &[u8]) -> Message {
    let (name, space) = (format!("{name}\0"), dataspace(&[values.len() as u64]));
    let sizes = [1, name.len(), datatype().len(), space.len()].map(|n| (n as u16).to_le_bytes());
    let parts = [sizes.as_flattened(), name.as_bytes(), &datatype(), &space, values];
    (12, parts.map(padded).concat())
}

struct File(Vec<u8>);

impl File {
    fn new() -> Self {
        Self(vec![0; SUPERBLOCK_BYTES])
    }

    /// Gives the address.
    fn append(&mut self, bytes: &[u8]) -> u64 {
        let address = self.0.len() as u64;
        self.0.extend(padded(bytes));
        address
    }

    fn object(&mut self, messages: &[Message]) -> u64 {
        let body = Vec::from_iter(messages.iter().flat_map(|(kind, body)| {
            let header = [*kind, padded(body).len() as u16].map(u16::to_le_bytes);
            [header.as_flattened(), body].map(padded).concat()
        }));
        let header = [1 | (messages.len() as u32) << 16, 1, body.len() as u32, 0];
        self.append(&[header.map(u32::to_le_bytes).as_flattened(), &body].concat())
    }

    fn dataset(&mut self, shape: &[u64], more: &[Message]) -> u64 {
        self.object(&[&[(1, dataspace(shape)), (3, datatype())], more].concat())
    }

    fn contiguous(&mut self, samples: &[u8]) -> Message {
        (8, [vec![3, 1], longs(&[self.append(samples), samples.len() as u64])].concat())
    }

    /// One chunk of [`SHAPE`], in a tree of one node.
    fn chunked(&mut self, filter: u16, packed: &[u8]) -> [Message; 2] {
        let (chunk, length) = (self.append(packed), packed.len() as u64);
        let node = longs(&[UNDEFINED, UNDEFINED, length, 0, 0, 0, 0, chunk, 0, 2, 3, 4, 1]);
        let tree = self.append(&[&b"TREE\x01\0\x01\0"[..], &node].concat());
        let sizes = [2, 3, 4, 1].map(u32::to_le_bytes).concat();
        let filters = [padded(&[1, 1]), padded(&filter.to_le_bytes())].concat();
        [(8, [vec![3, 2, 4], longs(&[tree]), sizes].concat()), (11, filters)]
    }

    fn group(&mut self, members: &[(&str, u64)]) -> u64 {
        let link = |&(name, address): &(&str, u64)| {
            (6, [&[1, 0, name.len() as u8], name.as_bytes(), &longs(&[address])].concat())
        };
        let compact = (2, [vec![0, 0], longs(&[UNDEFINED; 2])].concat());
        self.object(&Vec::from_iter(members.iter().map(link).chain([compact])))
    }

    fn finish(mut self, members: &[(&str, u64)]) -> Vec<u8> {
        let root = self.group(members);
        let start = b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08\0\x04\0\x10\0\0\0\0\0";
        let addresses = longs(&[0, UNDEFINED, self.0.len() as u64, UNDEFINED, 0, root, 0, 0, 0]);
        self.0[..SUPERBLOCK_BYTES].copy_from_slice(&[&start[..], &addresses].concat());
        self.0
    }
}

#[test]
fn the_only_volume_is_found_with_its_voxel_size_and_scale() {
    let mut file = File::new();
    let samples = file.contiguous(&Vec::from_iter(0..24));
    let size = attribute("element_size_um", &[3, 2, 1]);
    let volume = file.dataset(&SHAPE, &[samples.clone(), size, attribute("scale_factor", &[2])]);
    let (list, group) = (file.dataset(&[24], &[samples]), file.group(&[("data", volume)]));
    let file = file.finish(&[("list", list), ("scan", group)]);

    let read = scan(&file, Format::Hdf5).unwrap();
    assert_eq!(read.values, counting(&[2, 3, 4]));
    assert_eq!(read.voxel_size.as_deref(), Some("3 x 2 x 1 um"));
    assert!(read.notes.contains("scale 2.0"));
    let calibrated = scan_as(&file, Format::Hdf5, &how(|how| how.is_calibrated = true));
    assert_eq!(calibrated.unwrap().values, read.values * 2.0);
    let named = |name: &str| scan_as(&file, Format::Hdf5, &how(|how| how.name = Some(name.into())));
    assert_eq!(named("list").unwrap().values, counting(&[24]));
    assert_refused(named("absent"), "`scan/data`");
}

#[test]
fn chunks_may_be_in_gzip_or_lzf() {
    let read = |filter, packed: &[u8]| {
        let mut file = File::new();
        let storage = file.chunked(filter, packed);
        let volume = file.dataset(&SHAPE, &storage);
        scan(&file.finish(&[("data", volume)]), Format::Hdf5)
    };
    let expected = counting(&[2, 3, 4]) % 4.0;
    assert_eq!(read(1, &zlib(&[0, 1, 2, 3].repeat(6))).unwrap().values, expected);
    // Four bytes as they are; then 4 and 16 from four back.
    assert_eq!(read(32000, &[3, 0, 1, 2, 3, 2 << 5, 3, 7 << 5, 7, 3]).unwrap().values, expected);
    assert_refused(read(32000, &[3, 0, 1, 2, 3, 2 << 5, 9]), "damaged");
    assert_refused(read(32001, &[0; 8]), "its compression");
}

#[test]
fn a_huge_claim_is_refused_by_the_size_of_the_file() {
    let mut file = File::new();
    let samples = file.contiguous(&[0; 24]);
    let volume = file.dataset(&[90_000; 3], &[samples]);
    assert_refused(scan(&file.finish(&[("data", volume)]), Format::Hdf5), "far too small");
}

#[test]
fn a_shape_beyond_its_maximum_is_damage() {
    let mut file = File::new();
    let space = [padded(&[1, 3, 1]), longs(&[2, 3, 400]), longs(&SHAPE)].concat();
    let storage = file.chunked(1, &zlib(&[0; 24]));
    let volume = file.object(&[&[(1, space), (3, datatype())], &storage[..]].concat());
    assert_refused(scan(&file.finish(&[("data", volume)]), Format::Hdf5), "damaged");
}
