//! Replaces a file all at once or not at all.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::fault::{Fault, FileError};

/// Checks that `path` could be written now, without touching what is there.
pub fn check_writable(path: &Path) -> Result<(), FileError> {
    let check = || match Target::inspect(path)? {
        // Opening a FIFO would wait for its reader, and closing it would end the reader's input.
        Target::Special => Ok(()),
        Target::Regular { resolved, .. } => temporary_beside(&resolved).map(drop),
    };
    check().map_err(|fault| fault.in_file(path))
}

/// Replaces `path` with what `contents` writes, unless that fails.
pub fn replace(
    path: &Path,
    contents: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<(), FileError> {
    let replacement = Replacement::begin(path)?;
    let mut writer = BufWriter::with_capacity(1 << 16, replacement.file());
    let written = contents(&mut writer).and_then(|()| writer.flush());
    drop(writer);
    written.map_err(|error| Fault::writing(error).in_file(path))?;
    replacement.commit()
}

/// Whether `path` is a pipe or a device, which is written in place and in order.
pub fn is_special(path: &Path) -> bool {
    matches!(Target::inspect(path), Ok(Target::Special))
}

/// Writes one rank's part of the file that [`Replacement::begin_shared`] has given this name.
pub fn contribute(
    path: &Path,
    name: &str,
    part: impl FnOnce(&File) -> io::Result<()>,
) -> Result<(), FileError> {
    let explain = |error: io::Error| match error.kind() {
        ErrorKind::NotFound => Fault::new(
            "the ranks do not all see the same directory there",
            "write to a file system that they share",
        ),
        _ => Fault::writing(error),
    };
    let file = OpenOptions::new().write(true).open(follow_links(path).with_file_name(name));
    // A network file system takes the data only at the sync, which must precede the rename.
    (file.and_then(|file| part(&file).and_then(|()| file.sync_all())))
        .map_err(|error| explain(error).in_file(path))
}

/// A file being written. Dropping it before [`Self::commit`] leaves the old file as it was.
#[derive(Debug)]
pub struct Replacement {
    path: PathBuf,
    sink: Sink,
}

#[derive(Debug)]
enum Sink {
    Staged { temporary: NamedTempFile, resolved: PathBuf },
    InPlace(File),
}

impl Replacement {
    /// Creates a temporary file beside the target. A device or a pipe is opened in place.
    pub fn begin(path: &Path) -> Result<Self, FileError> {
        let sink = Sink::open(path).map_err(|fault| fault.in_file(path))?;
        Ok(Self { path: path.to_owned(), sink })
    }

    /// Where to write.
    pub fn file(&self) -> &File {
        match &self.sink {
            Sink::Staged { temporary, .. } => temporary.as_file(),
            Sink::InPlace(file) => file,
        }
    }

    /// As [`Self::begin`], with the name under which each rank can [`contribute`] to the file.
    pub fn begin_shared(path: &Path) -> Result<(Self, String), FileError> {
        let refusal = Fault::new("ranks cannot share a pipe or a device", "name a regular file");
        let replacement = (!is_special(path)).then(|| Self::begin(path)).transpose()?;
        let name = match replacement.as_ref().map(|replacement| &replacement.sink) {
            Some(Sink::Staged { temporary, .. }) => temporary.path().file_name(),
            _ => None,
        };
        let name = name.map(|name| name.to_string_lossy().into_owned());
        replacement.zip(name).ok_or_else(|| refusal.in_file(path))
    }

    /// Puts the new contents in place.
    pub fn commit(self) -> Result<(), FileError> {
        let Sink::Staged { temporary, resolved } = self.sink else { return Ok(()) };
        // Without the sync, a crash could leave the name on an empty file. Network file
        // systems also report a full disk only here.
        (temporary.as_file().sync_all())
            .and_then(|()| temporary.persist(resolved).map(drop).map_err(|failed| failed.error))
            .map_err(|error| Fault::writing(error).in_file(&self.path))
    }
}

impl Sink {
    fn open(path: &Path) -> Result<Self, Fault> {
        match Target::inspect(path)? {
            Target::Special => open_existing(path).map(Self::InPlace),
            Target::Regular { resolved, permissions } => {
                let temporary = temporary_beside(&resolved)?;
                if let Some(permissions) = permissions {
                    // Some file systems have no permissions to set; that must not lose the answer.
                    _ = temporary.as_file().set_permissions(permissions);
                }
                Ok(Self::Staged { temporary, resolved })
            }
        }
    }
}

enum Target {
    /// `permissions` are those of the existing file, if there is one.
    Regular {
        resolved: PathBuf,
        permissions: Option<Permissions>,
    },
    Special,
}

impl Target {
    fn inspect(path: &Path) -> Result<Self, Fault> {
        let directory = || Fault::new("it is a directory", "name a file");
        let permissions = match fs::metadata(path) {
            Ok(found) if found.is_dir() => return Err(directory()),
            Ok(found) if !found.is_file() => return Ok(Self::Special),
            Ok(found) if found.permissions().readonly() => {
                return Err(Fault::new(
                    "it is read-only",
                    "make it writable or choose another path",
                ));
            }
            // A rename would get past the file's own permissions, so ask for them.
            Ok(found) => open_existing(path).map(|_| Some(found.permissions()))?,
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(Fault::writing(error)),
        };
        if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(directory());
        }
        Ok(Self::Regular { resolved: follow_links(path), permissions })
    }
}

fn open_existing(path: &Path) -> Result<File, Fault> {
    OpenOptions::new().write(true).open(path).map_err(Fault::writing)
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    const LONGEST_CHAIN: usize = 64;
    let mut path = path.to_owned();
    for _ in 0..LONGEST_CHAIN {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    path
}

fn temporary_beside(path: &Path) -> Result<NamedTempFile, Fault> {
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    // The library's own files are private; an output gets the usual permissions.
    let create = |name: &Path| OpenOptions::new().write(true).create_new(true).open(name);
    tempfile::Builder::new()
        .prefix(".rmtr-")
        .suffix(".tmp")
        .make_in(directory.unwrap_or(Path::new(".")), create)
        .map_err(Fault::writing)
}
