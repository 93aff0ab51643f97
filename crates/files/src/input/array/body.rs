//! Where the samples of an array are, and how they are packed.

use std::io::Read;

use crate::fault::Fault;
use crate::input::contents::Contents;
use crate::input::element::Dtype;
use crate::input::samples::{BATCH, Coding};
use crate::input::streams::{Stream, damaged, discard};

pub(super) enum Body {
    /// As they are, from this offset on.
    InPlace(Contents, u64),
    /// Opens a stream that starts at this byte of them.
    Encoded(Box<dyn Fn(u64) -> Result<Stream, Fault> + Send + Sync>),
}

impl Body {
    /// For an encoding that can only be read from its start.
    pub fn sequential(open: impl Fn() -> Result<Stream, Fault> + Send + Sync + 'static) -> Self {
        Self::Encoded(Box::new(move |from| {
            let mut stream = open()?;
            discard(&mut stream, from).map(|()| stream)
        }))
    }

    /// The samples from byte `from` of them on. It may end at byte `to`, or go on.
    pub fn stream(&self, from: u64, to: u64) -> Result<Stream, Fault> {
        match self {
            Self::InPlace(contents, offset) => {
                Ok(Box::new(contents.stream_from(offset + from).take(to - from)))
            }
            Self::Encoded(open) => open(from),
        }
    }

    /// Reads values that are consecutive in the file, from value number `first` on.
    pub fn read_run(
        &self,
        dtype: Dtype,
        coding: &Coding,
        first: usize,
        values: &mut [f64],
    ) -> Result<(), Fault> {
        let size = dtype.element.size;
        let [from, to] = [first, first + values.len()].map(|index| (index * size) as u64);
        let mut stream = self.stream(from, to)?;
        let mut buffer = vec![0; values.len().min(BATCH) * size];
        for batch in values.chunks_mut(BATCH) {
            let bytes = &mut buffer[..batch.len() * size];
            stream.read_exact(bytes).map_err(damaged)?;
            dtype.make_native(bytes);
            coding.decode(bytes, batch);
        }
        Ok(())
    }
}
