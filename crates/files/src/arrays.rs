//! The one place where input files become values for the library.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use std::{fs, io};

use ndarray::{ArrayD, Axis};
use rmtr::Values;

use crate::checkpoint::Fingerprint;
use crate::fault::{Fault, FileError};
use crate::input::{self, Format, Input, Reading, Slabs, Traits, VoxelSize};
use crate::memory::Bytes;

/// Far more than the widest stencil takes in any format.
const MAX_WEIGHTS_FILE_BYTES: u64 = 256 << 10;

/// A lone process reads arrays whole, so that no file is read while the solve is timed. Ranks
/// leave what files they can on the disk, and each reads what it needs when it needs it.
#[derive(Clone, Default)]
pub struct Arrays {
    rank: usize,
    /// More than one read by slabs.
    ranks: usize,
    /// Of all data so far. It costs a pass over them, so it is kept only for checkpoints.
    fingerprint: Option<Fingerprint>,
    time_spent: Duration,
    /// How the files were interpreted, for the user.
    notes: Vec<String>,
    /// The data read so far, which are not read again.
    known: Vec<(Reading, Array)>,
    /// Those same arrays, for a caller that looks at their values.
    readers: Vec<Arc<ReadRun>>,
    late_failure: Arc<OnceLock<FileError>>,
}

/// One value for each node, from a file.
#[derive(Clone, Debug)]
pub struct Array {
    pub path: PathBuf,
    pub shape: Vec<usize>,
    pub values: Values,
    pub traits: Traits,
    pub voxel_size: Option<VoxelSize>,
}

pub type ReadRun = Box<dyn Fn(usize, &mut [f64]) -> Result<(), FileError> + Send + Sync>;

impl Arrays {
    pub fn new(rank: usize, ranks: usize, takes_fingerprint: bool) -> Self {
        let fingerprint = takes_fingerprint.then(Fingerprint::default);
        Self { rank, ranks, fingerprint, ..Self::default() }
    }

    /// The notes since the last call.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    /// Adds a note, unless it is waiting already.
    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub(crate) fn note_on(&mut self, path: &Path, notes: &[String]) {
        notes.iter().for_each(|note| self.note(format!("{}: {note}", path.display())));
    }

    pub fn fingerprint(&self) -> u64 {
        self.fingerprint.as_ref().map_or(0, Fingerprint::finish)
    }

    pub fn time_spent(&self) -> Duration {
        self.time_spent
    }

    pub fn read_data(&mut self, path: &Path, how: &Reading) -> Result<Array, FileError> {
        // A fingerprint takes in every use of a file.
        let mut known = self.known.iter().filter(|_| self.fingerprint.is_none());
        if let Some((_, array)) = known.find(|(known, array)| array.path == path && known == how) {
            return Ok(array.clone());
        }
        let began = Instant::now();
        let Input { values: (shape, read), traits, voxel_size, .. } = self.open(path, how)?;
        self.fingerprint.iter_mut().try_for_each(|print| absorb(&shape, &read, print))?;
        let read = Arc::new(read);
        self.readers.push(read.clone());
        let values = self.deferred(&shape, move |first, run| read(first, run));
        let array = Array { path: path.to_owned(), shape, values, traits, voxel_size };
        self.time_spent += began.elapsed();
        self.known.push((how.clone(), array.clone()));
        Ok(array)
    }

    /// The data that were read last, and a way to their values.
    pub fn last_data(&self) -> Option<(&Array, &ReadRun)> {
        Some((&self.known.last()?.1, self.readers.last()?))
    }

    /// A start is no part of the problem, so it leaves the fingerprint alone.
    pub fn read_start(
        &mut self,
        path: &Path,
        how: &Reading,
        fields: &[&str],
    ) -> Result<Values, FileError> {
        let how = Reading { has_field_axis: fields.len() > 1, ..Reading::default().or(how) };
        if Format::of(path) == Ok(Format::Vti) {
            return self.read_named_fields(path, &how, fields);
        }
        let (shape, read) = self.open(path, &how)?.values;
        Ok(self.deferred(&shape, read))
    }

    fn read_named_fields(
        &mut self,
        path: &Path,
        how: &Reading,
        fields: &[&str],
    ) -> Result<Values, FileError> {
        let named = |&field: &&str| Reading { name: Some(field.to_owned()), ..how.clone() };
        let arrays = fields.iter().map(|field| self.read_whole(path, &named(field)));
        let arrays = arrays.collect::<Result<Vec<_>, _>>()?;
        let all = ndarray::stack(Axis(0), &Vec::from_iter(arrays.iter().map(|array| array.view())));
        let misfit = || Fault::new("its fields differ in shape", "start from an output of rmtr");
        Ok(all.map_err(|_| misfit().in_file(path))?.into())
    }

    fn read_whole(&mut self, path: &Path, how: &Reading) -> Result<ArrayD<f64>, FileError> {
        let input = input::read(path, how)?;
        self.note_on(path, &input.notes);
        input.values.to_array().map_err(|fault| fault.in_file(path))
    }

    /// The shape, and a way to the values.
    fn open(
        &mut self,
        path: &Path,
        how: &Reading,
    ) -> Result<Input<(Vec<usize>, ReadRun)>, FileError> {
        let opened = match self.ranks {
            0 | 1 => Slabs::Whole(None),
            ranks => input::open_by_slabs(path, how, self.rank, ranks)?,
        };
        let input = match opened {
            Slabs::Separate(input) => input.map(|reader| -> (_, ReadRun) {
                (reader.shape().to_vec(), Box::new(move |first, run| reader.read_run(first, run)))
            }),
            Slabs::Whole(reason) => {
                self.note_on(path, reason.map(str::to_owned).as_slice());
                input::read(path, how)?.map(|samples| -> (_, ReadRun) {
                    let shape = samples.shape().to_vec();
                    let read = move |first, run: &mut [f64]| {
                        samples.read_run(first, run);
                        Ok(())
                    };
                    (shape, Box::new(read))
                })
            }
        };
        self.note_on(path, &input.notes);
        Ok(input)
    }

    /// Values that the library reads in runs, during the solve.
    pub fn deferred(
        &self,
        shape: &[usize],
        read: impl Fn(usize, &mut [f64]) -> Result<(), FileError> + Send + Sync + 'static,
    ) -> Values {
        let failure = Arc::clone(&self.late_failure);
        Values::from_reader(shape, move |first, run| {
            read(first, run).map_err(|e| io::Error::other(failure.get_or_init(|| e).clone()))
        })
    }

    /// The first failure to read [`deferred`](Self::deferred) values on this rank.
    pub fn late_failure(&self) -> Result<(), FileError> {
        self.late_failure.get().cloned().map_or(Ok(()), Err)
    }

    pub fn read_weights(&mut self, path: &Path, how: &Reading) -> Result<ArrayD<f64>, FileError> {
        if fs::metadata(path).is_ok_and(|file| file.len() > MAX_WEIGHTS_FILE_BYTES) {
            let limit = Bytes(MAX_WEIGHTS_FILE_BYTES);
            let cause = format!("it is past the limit of {limit} for an operator's weights");
            return Err(Fault::new(cause, "use a narrower stencil").in_file(path));
        }
        let began = Instant::now();
        let weights = self.read_whole(path, &Reading::default().or(how))?;
        self.time_spent += began.elapsed();
        Ok(weights)
    }
}

fn absorb(shape: &[usize], read: &ReadRun, fingerprint: &mut Fingerprint) -> Result<(), FileError> {
    const BATCH: usize = 1 << 15;
    let (count, mut buffer) = (shape.iter().product(), vec![0.0; BATCH]);
    for first in (0..count).step_by(BATCH) {
        let run = &mut buffer[..BATCH.min(count - first)];
        read(first, run)?;
        fingerprint.numbers(run.iter().copied());
    }
    Ok(())
}
