//! The one place where input files become values for the library.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use ndarray::ArrayD;
use rmtr::Values;

use crate::checkpoint::Fingerprint;
use crate::console;
use crate::error::{Fault, FileError};
use crate::input::{self, Channel, Input};
use crate::memory::Bytes;

/// Far more than the widest stencil takes in any format.
const MAX_WEIGHTS_FILE_BYTES: u64 = 256 << 10;

/// Reads arrays whole, so that no file is read while the solve is timed.
#[derive(Default)]
pub struct Arrays {
    /// Of all data so far. It costs a pass over them, so it is kept only for checkpoints.
    fingerprint: Option<Fingerprint>,
    time_spent: Duration,
}

/// One value for each node, from a file.
pub(crate) struct Array {
    pub path: PathBuf,
    pub shape: Vec<usize>,
    pub values: Values,
    pub is_picture: bool,
}

impl Arrays {
    pub(crate) fn fingerprinted() -> Self {
        Self { fingerprint: Some(Fingerprint::default()), ..Self::default() }
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        self.fingerprint.as_ref().map_or(0, Fingerprint::finish)
    }

    pub(crate) fn time_spent(&self) -> Duration {
        self.time_spent
    }

    pub(crate) fn read_data(
        &mut self,
        path: &Path,
        channel: Option<Channel>,
    ) -> Result<Array, FileError> {
        let began = Instant::now();
        let Input { values, is_picture, .. } = read_aloud(path, channel)?;
        if let Some(fingerprint) = &mut self.fingerprint {
            fingerprint.numbers(values.iter().copied());
        }
        self.time_spent += began.elapsed();
        let shape = values.shape().to_vec();
        Ok(Array { path: path.to_owned(), shape, values: values.into(), is_picture })
    }

    /// A start is no part of the problem, so it leaves the fingerprint alone.
    pub(crate) fn read_start(&self, path: &Path) -> Result<Values, FileError> {
        Ok(read_aloud(path, None)?.values.into())
    }

    pub(crate) fn read_weights(&mut self, path: &Path) -> Result<ArrayD<f64>, FileError> {
        if fs::metadata(path).is_ok_and(|file| file.len() > MAX_WEIGHTS_FILE_BYTES) {
            let limit = Bytes(MAX_WEIGHTS_FILE_BYTES);
            let cause = format!("it is past the limit of {limit} for an operator's weights");
            return Err(Fault::new(cause, "use a narrower stencil").in_file(path));
        }
        let began = Instant::now();
        let weights = read_aloud(path, None)?.values;
        self.time_spent += began.elapsed();
        Ok(weights)
    }
}

/// Tells the user how the file was interpreted.
fn read_aloud(path: &Path, channel: Option<Channel>) -> Result<Input, FileError> {
    let input = input::read(path, channel)?;
    input.notes.iter().for_each(|note| console::note(format_args!("{}: {note}", path.display())));
    Ok(input)
}
