//! The bytes of an input, which threads may read anywhere.

use std::io::{self, BufReader, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use super::limits::{MAX_FILE_BYTES, USE_NPY};
use crate::fault::Fault;
use crate::positioned::{ReadAt, open_regular, read_whole};
use crate::text;

/// An open file, or what unpacking or decoding one has given.
#[derive(Clone)]
pub(super) struct Contents {
    bytes: Arc<dyn ReadAt + Send + Sync>,
    size: u64,
}

/// A cursor, for code that reads a stream.
pub(super) struct Cursor {
    contents: Contents,
    position: u64,
}

impl From<Vec<u8>> for Contents {
    fn from(bytes: Vec<u8>) -> Self {
        Self { size: bytes.len() as u64, bytes: Arc::new(bytes) }
    }
}

impl Contents {
    pub fn open(path: &Path) -> Result<Self, Fault> {
        let file = open_regular(path)?;
        Ok(Self { size: file.size().map_err(Fault::reading)?, bytes: Arc::new(file) })
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn fill_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        self.bytes.fill_at(offset, buffer).map_err(Fault::reading)
    }

    /// Enough to tell what kind of file it is.
    pub fn start(&self) -> Result<Vec<u8>, Fault> {
        let mut start = vec![0; self.size.min(4096) as usize];
        self.fill_at(0, &mut start).map(|()| start)
    }

    /// For the formats that are not streamed.
    pub fn whole(&self) -> Result<Vec<u8>, Fault> {
        read_whole(&*self.bytes, MAX_FILE_BYTES, USE_NPY)
    }

    pub fn stream_from(&self, position: u64) -> BufReader<Cursor> {
        BufReader::new(Cursor { contents: self.clone(), position })
    }

    /// For a format that starts with ASCII: the same in UTF-8, if an editor has saved it otherwise.
    pub fn with_plain_lines(self) -> Result<Self, Fault> {
        match text::needs_decoding(&self.start()?) {
            true => Ok(text::decode(&self.whole()?)?.content.into_bytes().into()),
            false => Ok(self),
        }
    }
}

impl io::Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.contents.size.saturating_sub(self.position);
        let count = left.min(buffer.len() as u64) as usize;
        if count > 0 {
            self.contents.fill_at(self.position, &mut buffer[..count]).map_err(io::Error::other)?;
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl io::Seek for Cursor {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        let position = match to {
            io::SeekFrom::Start(offset) => Some(offset),
            io::SeekFrom::Current(step) => self.position.checked_add_signed(step),
            io::SeekFrom::End(step) => self.contents.size.checked_add_signed(step),
        };
        self.position = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
