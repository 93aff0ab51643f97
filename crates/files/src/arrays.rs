//! The one place where input files become values for the library.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use std::{fs, io};

use ndarray::ArrayD;
use rmtr::Values;

use crate::checkpoint::Fingerprint;
use crate::fault::{Fault, FileError};
use crate::input::{self, Channel, Format, Input, NpyReader};
use crate::memory::Bytes;

/// Far more than the widest stencil takes in any format.
const MAX_WEIGHTS_FILE_BYTES: u64 = 256 << 10;

/// A lone process reads arrays whole, so that no file is read while the solve is timed. Ranks
/// leave a `.npy` file on the disk, and each reads what it needs when it needs it.
#[derive(Clone, Default)]
pub struct Arrays {
    is_by_slabs: bool,
    /// Of all data so far. It costs a pass over them, so it is kept only for checkpoints.
    fingerprint: Option<Fingerprint>,
    time_spent: Duration,
    /// How the files were interpreted, for the user.
    notes: Vec<String>,
    /// The data read so far, which are not read again.
    known: Vec<(Option<Channel>, Array)>,
    late_failure: Arc<OnceLock<FileError>>,
}

/// One value for each node, from a file.
#[derive(Clone, Debug)]
pub struct Array {
    pub path: PathBuf,
    pub shape: Vec<usize>,
    pub values: Values,
    pub is_picture: bool,
}

impl Arrays {
    pub fn new(is_by_slabs: bool, takes_fingerprint: bool) -> Self {
        let fingerprint = takes_fingerprint.then(Fingerprint::default);
        Self { is_by_slabs, fingerprint, ..Self::default() }
    }

    /// The notes since the last call.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    fn read_aloud(&mut self, path: &Path, channel: Option<Channel>) -> Result<Input, FileError> {
        let input = input::read(path, channel)?;
        self.notes.extend(input.notes.iter().map(|note| format!("{}: {note}", path.display())));
        Ok(input)
    }

    pub fn fingerprint(&self) -> u64 {
        self.fingerprint.as_ref().map_or(0, Fingerprint::finish)
    }

    pub fn time_spent(&self) -> Duration {
        self.time_spent
    }

    pub fn read_data(&mut self, path: &Path, channel: Option<Channel>) -> Result<Array, FileError> {
        // A fingerprint takes in every use of a file.
        let mut known = self.known.iter().filter(|_| self.fingerprint.is_none());
        if let Some((_, array)) = known.find(|(how, array)| array.path == path && *how == channel) {
            return Ok(array.clone());
        }
        let began = Instant::now();
        let array = match self.open_by_slabs(path, channel)? {
            Some(reader) => {
                self.fingerprint.iter_mut().try_for_each(|print| absorb(&reader, print))?;
                let shape = reader.shape().to_vec();
                let values = self.deferred(&shape, move |first, run| reader.read_run(first, run));
                Array { path: path.to_owned(), shape, values, is_picture: false }
            }
            None => {
                let Input { values, is_picture, .. } = self.read_aloud(path, channel)?;
                if let Some(fingerprint) = &mut self.fingerprint {
                    fingerprint.numbers(values.iter().copied());
                }
                let shape = values.shape().to_vec();
                Array { path: path.to_owned(), shape, values: values.into(), is_picture }
            }
        };
        self.time_spent += began.elapsed();
        self.known.push((channel, array.clone()));
        Ok(array)
    }

    /// A start is no part of the problem, so it leaves the fingerprint alone.
    pub fn read_start(&mut self, path: &Path) -> Result<Values, FileError> {
        let Some(reader) = self.open_by_slabs(path, None)? else {
            return Ok(self.read_aloud(path, None)?.values.into());
        };
        let shape = reader.shape().to_vec();
        Ok(self.deferred(&shape, move |first, run| reader.read_run(first, run)))
    }

    fn open_by_slabs(
        &mut self,
        path: &Path,
        channel: Option<Channel>,
    ) -> Result<Option<NpyReader>, FileError> {
        if !self.is_by_slabs || channel.is_some() || Format::of(path)? != Format::Npy {
            return Ok(None);
        }
        let reader = Some(NpyReader::open(path)?).filter(NpyReader::is_in_c_order);
        if reader.is_none() {
            self.notes.push(format!(
                "{}: it is in Fortran order, so every rank reads all of it; \
                 save `numpy.ascontiguousarray` of it to have it read by slabs",
                path.display()
            ));
        }
        Ok(reader)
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

    pub fn read_weights(&mut self, path: &Path) -> Result<ArrayD<f64>, FileError> {
        if fs::metadata(path).is_ok_and(|file| file.len() > MAX_WEIGHTS_FILE_BYTES) {
            let limit = Bytes(MAX_WEIGHTS_FILE_BYTES);
            let cause = format!("it is past the limit of {limit} for an operator's weights");
            return Err(Fault::new(cause, "use a narrower stencil").in_file(path));
        }
        let began = Instant::now();
        let weights = self.read_aloud(path, None)?.values;
        self.time_spent += began.elapsed();
        Ok(weights)
    }
}

fn absorb(reader: &NpyReader, fingerprint: &mut Fingerprint) -> Result<(), FileError> {
    const BATCH: usize = 1 << 15;
    let (count, mut buffer) = (reader.shape().iter().product(), vec![0.0; BATCH]);
    for first in (0..count).step_by(BATCH) {
        let run = &mut buffer[..BATCH.min(count - first)];
        reader.read_run(first, run)?;
        fingerprint.numbers(run.iter().copied());
    }
    Ok(())
}
