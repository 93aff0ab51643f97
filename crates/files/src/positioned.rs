//! Reads and writes at an offset, so that threads and ranks can share a file without a cursor.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::fault::Fault;
use crate::memory::{self, Bytes};

/// Bytes that can be read anywhere: a file, or a slice in tests and fuzz targets.
pub trait ReadAt {
    /// The length in bytes.
    fn size(&self) -> io::Result<u64>;
    /// Fills `buffer` with the bytes that start at `offset`.
    fn fill_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
}

impl ReadAt for &[u8] {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn fill_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let bytes = usize::try_from(offset).ok().and_then(|at| self.get(at..)?.get(..buffer.len()));
        buffer.copy_from_slice(bytes.ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }
}

impl ReadAt for Vec<u8> {
    fn size(&self) -> io::Result<u64> {
        self.as_slice().size()
    }

    fn fill_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.as_slice().fill_at(offset, buffer)
    }
}

impl ReadAt for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    #[cfg(unix)]
    fn fill_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, buffer, offset)
    }

    #[cfg(not(unix))]
    fn fill_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        with_cursor_at(self, offset, |mut file| io::Read::read_exact(&mut file, buffer))
    }
}

/// Writes all of `bytes` at `offset`.
pub fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::write_all_at(file, bytes, offset);
    #[cfg(not(unix))]
    return with_cursor_at(file, offset, |mut file| io::Write::write_all(&mut file, bytes));
}

#[cfg(not(unix))]
fn with_cursor_at(
    mut file: &File,
    offset: u64,
    transfer: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    static CURSOR: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _held = CURSOR.lock();
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    transfer(file)
}

/// Opens an input. Pipes and devices are refused: they may block or never end.
pub(crate) fn open_regular(path: &Path) -> Result<File, Fault> {
    let metadata = fs::metadata(path).map_err(Fault::reading)?;
    if metadata.is_dir() {
        return Err(Fault::new("it is a directory", "name a file"));
    }
    if !metadata.is_file() {
        return Err(Fault::new("it is a pipe or a device", "save its contents to a file first"));
    }
    File::open(path).map_err(Fault::reading)
}

/// All of a source, which may be no larger than `limit`.
pub(crate) fn read_whole(
    source: &(impl ReadAt + ?Sized),
    limit: u64,
    cure: &str,
) -> Result<Vec<u8>, Fault> {
    let size = source.size().map_err(Fault::reading)?;
    if size > limit {
        let cause = format!("its {} exceed the limit of {}", Bytes(size), Bytes(limit));
        return Err(Fault::new(cause, cure));
    }
    let mut bytes = memory::zeroed(size as usize)?;
    source.fill_at(0, &mut bytes).map_err(Fault::reading)?;
    Ok(bytes)
}
