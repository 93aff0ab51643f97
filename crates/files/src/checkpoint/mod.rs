//! Saves and restores the current point. `docs/data-files.md` gives the layout.
//!
//! Each index of the first grid axis, a slab, has its own checksum, so ranks read and write
//! their slabs independently. Values have the field as an extra first axis if there are several.

mod fingerprint;
mod header;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use ndarray::{ArrayD, ArrayViewD, Axis};
use xxhash_rust::xxh3::xxh3_64_with_seed;

pub use self::fingerprint::Fingerprint;
pub use self::header::Header;
use self::header::START_AFRESH;
use crate::fault::{Fault, FileError};
use crate::positioned::{ReadAt, open_regular, write_at};
use crate::{memory, shape};

/// Thin slabs are written together, up to about this many values.
const BATCH: usize = 1 << 16;

/// Writes the slabs from `first` on, with their checksums. The writer of slab zero writes the
/// header too, on which all writers must agree.
pub fn write_slabs(
    file: &File,
    header: &Header,
    first: usize,
    values: ArrayViewD<f64>,
) -> io::Result<()> {
    let count = values.len() / (header.fields * header.slab_length());
    assert!(values.shape() == header.shape_of(count) && first + count <= header.nodes[0]);
    if first == 0 {
        write_at(file, 0, &header.to_bytes())?;
    }
    let values = if header.fields == 1 { values.insert_axis(Axis(0)) } else { values };
    let per_batch = BATCH.div_ceil(header.slab_length());
    let mut words = Vec::new();
    for (number, batch) in values.axis_chunks_iter(Axis(1), per_batch).enumerate() {
        let start = first + number * per_batch;
        let mut checksums = Checksums::new(header, start..start + batch.len_of(Axis(1)));
        for (field, slabs) in batch.outer_iter().enumerate() {
            words.clear();
            slabs.iter().for_each(|value| words.push(value.to_le_bytes()));
            checksums.absorb(words.as_flattened());
            write_at(file, header.value_offset(field, start), words.as_flattened())?;
        }
        write_at(file, header.checksum_offset(start), checksums.words.as_flattened())?;
    }
    Ok(())
}

/// An open checkpoint whose header and size have been verified.
#[derive(Debug)]
pub struct Checkpoint<S = File> {
    path: PathBuf,
    source: S,
    header: Header,
}

impl Checkpoint {
    /// Opens the checkpoint of the given problem. `None` means that there is no file yet.
    pub fn open(
        path: &Path,
        fingerprint: u64,
        fields: usize,
        nodes: &[usize],
    ) -> Result<Option<Self>, FileError> {
        if matches!(path.try_exists(), Ok(false)) {
            return Ok(None);
        }
        let file = open_regular(path).map_err(|fault| fault.in_file(path))?;
        let checkpoint = Self::from_source(path, file)?;
        let saved = &checkpoint.header;
        let difference = if saved.nodes != nodes {
            format!("it has {} nodes, not {}", shape::display(&saved.nodes), shape::display(nodes))
        } else if saved.fields != fields {
            format!("its number of fields is {}, not {fields}", saved.fields)
        } else if saved.fingerprint != fingerprint {
            "its energy, parameters or data differ".to_owned()
        } else {
            return Ok(Some(checkpoint));
        };
        let cause = format!("the checkpoint belongs to another problem: {difference}");
        Err(Fault::new(cause, START_AFRESH).in_file(path))
    }
}

impl<S: ReadAt> Checkpoint<S> {
    /// Opens a checkpoint of any problem. `path` only names it in errors.
    pub fn from_source(path: &Path, source: S) -> Result<Self, FileError> {
        let header = Header::read(&source).map_err(|fault| fault.in_file(path))?;
        Ok(Self { path: path.to_owned(), source, header })
    }

    /// What was saved, and after how many iterations.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Reads and verifies every value.
    pub fn read(&self) -> Result<ArrayD<f64>, FileError> {
        self.read_slabs(0..self.header.nodes[0])
    }

    /// Reads and verifies a range of the first grid axis. Panics if it leaves the grid.
    pub fn read_slabs(&self, slabs: Range<usize>) -> Result<ArrayD<f64>, FileError> {
        assert!(slabs.end <= self.header.nodes[0]);
        self.read_verified(slabs).map_err(|fault| fault.in_file(&self.path))
    }

    /// Verifies a range of the first grid axis, and keeps none of it in memory.
    pub fn verify(&self, slabs: Range<usize>) -> Result<(), FileError> {
        let (end, per_batch) = (slabs.end, BATCH.div_ceil(self.header.slab_length()));
        let mut batches = slabs.step_by(per_batch).map(|start| start..end.min(start + per_batch));
        batches.try_for_each(|batch| self.read_slabs(batch).map(drop))
    }

    /// Reads consecutive values from number `first` on. It leaves the checks to [`Self::verify`].
    pub fn read_run(&self, first: usize, values: &mut [f64]) -> Result<(), FileError> {
        let offset = self.header.value_offset(0, 0) + 8 * first as u64;
        (self.source.fill_at(offset, bytemuck::cast_slice_mut(values)))
            .map_err(|error| Fault::reading(error).in_file(&self.path))?;
        from_little_endian(values);
        Ok(())
    }

    fn read_verified(&self, slabs: Range<usize>) -> Result<ArrayD<f64>, Fault> {
        let header = &self.header;
        let per_field = slabs.len() * header.slab_length();
        let mut values: Vec<f64> = memory::zeroed(header.fields * per_field)?;
        let per_batch = BATCH.div_ceil(header.slab_length());
        for start in slabs.clone().step_by(per_batch) {
            let batch = start..slabs.end.min(start + per_batch);
            let skipped = (start - slabs.start) * header.slab_length();
            let mut checksums = Checksums::new(header, batch.clone());
            for (field, values) in values.chunks_exact_mut(per_field).enumerate() {
                let values = &mut values[skipped..][..batch.len() * header.slab_length()];
                let bytes = bytemuck::cast_slice_mut(values);
                let offset = header.value_offset(field, start);
                self.source.fill_at(offset, bytes).map_err(Fault::reading)?;
                checksums.absorb(bytes);
            }
            self.compare(start, &checksums)?;
        }
        from_little_endian(&mut values);
        Ok(ArrayD::from_shape_vec(header.shape_of(slabs.len()), values).expect("counted above"))
    }

    fn compare(&self, first: usize, computed: &Checksums) -> Result<(), Fault> {
        let mut stored = vec![[0; 8]; computed.words.len()];
        let offset = self.header.checksum_offset(first);
        self.source.fill_at(offset, stored.as_flattened_mut()).map_err(Fault::reading)?;
        match stored.iter().zip(&computed.words).position(|(stored, computed)| stored != computed) {
            None => Ok(()),
            Some(slab) => Err(Fault::new(
                format!("the checkpoint is damaged: slab {} fails its checksum", first + slab),
                START_AFRESH,
            )),
        }
    }
}

fn from_little_endian(values: &mut [f64]) {
    values.iter_mut().for_each(|value| *value = f64::from_le_bytes(value.to_ne_bytes()));
}

/// The running checksums of consecutive slabs. Seeding them with the header and the index
/// catches a slab that is intact but in the wrong place, or from another save.
struct Checksums {
    words: Vec<[u8; 8]>,
    slab_bytes: usize,
}

impl Checksums {
    fn new(header: &Header, slabs: Range<usize>) -> Self {
        let seed = header.checksum();
        let words = slabs.map(|index| seed.wrapping_add(index as u64).to_le_bytes()).collect();
        Self { words, slab_bytes: 8 * header.slab_length() }
    }

    /// Takes in one field's values on these slabs.
    fn absorb(&mut self, bytes: &[u8]) {
        for (word, slab) in self.words.iter_mut().zip(bytes.chunks_exact(self.slab_bytes)) {
            *word = xxh3_64_with_seed(slab, u64::from_le_bytes(*word)).to_le_bytes();
        }
    }
}
