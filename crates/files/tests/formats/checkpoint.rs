use std::fs;
use std::path::Path;

use ndarray::{ArrayD, Axis, Slice};
use rmtr_files::internal::checkpoint::{self, Checkpoint, Fingerprint, Header};
use rmtr_files::internal::fault::FileError;

use crate::{assert_refused, counting};

fn header(fields: usize, nodes: &[usize]) -> Header {
    Header { fingerprint: 42, fields, nodes: nodes.to_vec(), iterations: 7 }
}

fn save(path: &Path, header: &Header, values: &ArrayD<f64>) {
    checkpoint::write_slabs(&fs::File::create(path).unwrap(), header, 0, values.view()).unwrap();
}

fn restore(bytes: &[u8]) -> Result<ArrayD<f64>, FileError> {
    Checkpoint::from_source(Path::new("run.ck"), bytes)?.read()
}

#[test]
fn any_split_over_ranks_writes_and_reads_the_same() {
    let directory = tempfile::tempdir().unwrap();
    let (whole, shared) = (directory.path().join("whole"), directory.path().join("shared"));
    for (fields, shape) in [(1, &[150_000][..]), (1, &[5, 3]), (3, &[3, 9, 130, 140])] {
        let axis = Axis(usize::from(fields > 1));
        let (header, values) = (header(fields, &shape[axis.0..]), counting(shape));
        let slabs = header.nodes[0];
        save(&whole, &header, &values);

        let file = fs::File::create(&shared).unwrap();
        for part in [2..slabs, 0..2, 2..2] {
            let values = values.slice_axis(axis, Slice::from(part.clone()));
            checkpoint::write_slabs(&file, &header, part.start, values).unwrap();
        }
        assert_eq!(fs::read(&whole).unwrap(), fs::read(&shared).unwrap());

        let saved = Checkpoint::open(&shared, 42, fields, &header.nodes).unwrap().unwrap();
        assert_eq!((saved.header(), &saved.read().unwrap()), (&header, &values));
        for part in [0..1, 1..1, 1..slabs] {
            let expected = values.slice_axis(axis, Slice::from(part.clone()));
            assert_eq!(saved.read_slabs(part).unwrap(), expected);
        }
        let mut run = [0.0; 9];
        saved.read_run(4, &mut run).unwrap();
        assert_eq!(run, values.as_slice().unwrap()[4..13]);
    }
}

#[test]
fn each_kind_of_wrong_file_has_its_own_message() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("run.ck");
    assert!(Checkpoint::open(&path, 42, 2, &[4, 3]).unwrap().is_none());
    save(&path, &header(2, &[4, 3]), &counting(&[2, 4, 3]));
    assert_refused(Checkpoint::open(&path, 43, 2, &[4, 3]), "run.ck: the checkpoint belongs to");
    assert_refused(Checkpoint::open(&path, 42, 2, &[3, 4]), "4x3 nodes, not 3x4");
    assert_refused(Checkpoint::open(&path, 42, 1, &[4, 3]), "fields is 2, not 1");

    let bytes = fs::read(&path).unwrap();
    assert_eq!(bytes.len(), 80 + 8 * (4 + 24));
    for at in 0..bytes.len() {
        assert_refused(restore(&bytes[..at]), "truncated");
        let mut changed = bytes.clone();
        changed[at] ^= 2;
        let expected = match at {
            0..8 => "not an rmtr checkpoint",
            8..16 => "newer",
            _ => "damaged",
        };
        assert_refused(restore(&changed), expected);
    }
    assert_refused(restore(&[&bytes[..], &[0]].concat()), "longer");
}

#[test]
fn fingerprints_are_stable_and_tell_problems_apart() {
    let of_texts = |a, b| Fingerprint::default().text(a).text(b).finish();
    assert_ne!(of_texts("ab", "c"), of_texts("a", "bc"));
    let whole = Fingerprint::default().numbers([0.0, f64::NAN]).finish();
    assert_eq!(whole, Fingerprint::default().numbers([-0.0]).numbers([-f64::NAN]).finish());
    let pinned = Fingerprint::default().text("surf").integer(3).numbers([0.5]).finish();
    assert_eq!(pinned, 0x674e_0c62_9824_f53e);
}
