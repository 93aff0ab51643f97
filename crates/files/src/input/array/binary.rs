//! Samples that lie in one piece in a file, whole or in runs.

use std::io::{self, ErrorKind, Read};

use super::stored::Stored;
use crate::fault::Fault;
use crate::input::element::Dtype;
use crate::input::limits::COPY_AGAIN;
use crate::input::reading::Reading;
use crate::input::samples::{BATCH, Coding, Samples};
use crate::memory::Bytes;
use crate::positioned::ReadAt;
use crate::shape;

/// What a header says, or the user in its place.
#[derive(Debug)]
pub(in crate::input) struct Layout {
    pub shape: Vec<usize>,
    /// Whether the first axis runs fastest.
    pub is_fortran: bool,
    pub dtype: Dtype,
    /// Where the samples start.
    pub offset: u64,
}

impl Layout {
    /// That of a raw file of `size` bytes.
    pub(super) fn stated(how: &Reading, size: u64) -> Result<Self, Fault> {
        let (Some(shape), Some(dtype)) = (how.shape.clone(), how.dtype) else {
            return Err(Fault::new(
                "a raw file does not state its shape and type",
                "add `shape = [100, 200, 300], dtype = \"uint8\"` to its [data] entry, \
                 or give --shape and --dtype; the last axis runs fastest",
            ));
        };
        let layout = Self { shape, is_fortran: false, dtype, offset: 0 };
        match layout.byte_count()? {
            claimed if claimed == size => Ok(layout),
            claimed => Err(Fault::new(
                format!(
                    "it has {size} bytes, but {} samples of that type take {claimed}",
                    shape::display(&layout.shape)
                ),
                "correct `shape` or `dtype`, or cut off its header",
            )),
        }
    }

    /// The size of the samples, provided that their shape is one that a problem can use.
    pub(super) fn byte_count(&self) -> Result<u64, Fault> {
        if !(1..=4).contains(&self.shape.len()) {
            let cause = format!("it has {} axes", self.shape.len());
            return Err(Fault::new(cause, "save an array with one value for every node"));
        }
        if self.shape.contains(&0) {
            let cause = format!("its {} array is empty", shape::display(&self.shape));
            return Err(Fault::new(cause, "save it again"));
        }
        let count = shape::count(&self.shape).map_or(u64::MAX, |count| count as u64);
        Ok(count.saturating_mul(self.dtype.element.size as u64))
    }

    /// The bytes that follow the samples in a file of `size` bytes.
    pub(super) fn check_fits(&self, size: u64) -> Result<u64, Fault> {
        let held = size.saturating_sub(self.offset);
        held.checked_sub(self.byte_count()?).ok_or_else(|| {
            let (shown, held) =
                (shape::display(&self.shape), held / self.dtype.element.size as u64);
            let cause =
                format!("it is truncated: its header claims {shown} values, but it holds {held}");
            Fault::new(cause, COPY_AGAIN)
        })
    }

    pub(super) fn check_fills(&self, size: u64) -> Result<(), Fault> {
        match self.check_fits(size)? {
            0 => Ok(()),
            rest => Err(Fault::new(
                format!("{} follow its {} array", Bytes(rest), shape::display(&self.shape)),
                "save one array to a file",
            )),
        }
    }

    /// Whether a slab is in one piece.
    pub fn is_in_c_order(&self) -> bool {
        !self.is_fortran || self.shape.iter().filter(|&&length| length > 1).count() <= 1
    }

    /// Reads all samples from a stream that stands at the first.
    pub(super) fn read(&self, stream: &mut impl Read) -> Result<Stored, Fault> {
        let is_reversed = !self.is_in_c_order();
        let mut shape = self.shape.clone();
        if is_reversed {
            shape.reverse();
        }
        let mut samples = Samples::zeros(&shape, Coding::plain(self.dtype.element))?;
        stream.read_exact(&mut samples.bytes).map_err(damaged)?;
        self.dtype.make_native(&mut samples.bytes);
        Ok(Stored { is_reversed, ..Stored::new(samples) })
    }

    /// Reads values that are consecutive in the file, from value number `first` on.
    pub fn read_run(
        &self,
        source: &impl ReadAt,
        coding: &Coding,
        first: usize,
        values: &mut [f64],
    ) -> Result<(), Fault> {
        let size = self.dtype.element.size;
        let mut buffer = vec![0; values.len().min(BATCH) * size];
        let mut offset = self.offset + (first * size) as u64;
        for batch in values.chunks_mut(BATCH) {
            let bytes = &mut buffer[..batch.len() * size];
            source.fill_at(offset, bytes).map_err(Fault::reading)?;
            self.dtype.make_native(bytes);
            coding.decode(bytes, batch);
            offset += bytes.len() as u64;
        }
        Ok(())
    }
}

/// Explains a failure of a stream that may be compressed.
pub(super) fn damaged(error: io::Error) -> Fault {
    match error.kind() {
        ErrorKind::UnexpectedEof | ErrorKind::InvalidData | ErrorKind::InvalidInput => {
            Fault::new(format!("it is damaged or truncated ({error})"), COPY_AGAIN)
        }
        _ => Fault::reading(error),
    }
}
