//! Errors that name the file, the cause and the cure.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// What is wrong with some bytes, before it is known which file they belong to.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{cause}; {cure}")]
pub struct Fault {
    /// What went wrong.
    pub cause: String,
    /// What the user can do about it.
    pub cure: String,
}

/// A fault in a named file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}: {fault}", path.display())]
pub struct FileError {
    /// The path as the user gave it.
    pub path: PathBuf,
    /// The cause and the cure.
    pub fault: Fault,
}

impl Fault {
    /// Both parts are lower-case clauses without a full stop.
    pub fn new(cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self { cause: cause.into(), cure: cure.into() }
    }

    /// Names the file.
    pub fn in_file(self, path: &Path) -> FileError {
        FileError { path: path.to_owned(), fault: self }
    }

    /// Explains a failure to open or read.
    pub fn reading(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::NotFound => Self::new("there is no such file", "check the path"),
            ErrorKind::PermissionDenied => {
                Self::new("permission to read it is denied", "change its permissions")
            }
            ErrorKind::UnexpectedEof => {
                Self::new("it shrank while being read", "let the program writing it finish")
            }
            _ => Self::new(format!("it cannot be read: {error}"), "check the path and the disk"),
        }
    }

    /// Explains a failure to create or write.
    pub fn writing(error: io::Error) -> Self {
        const FREE_SPACE: &str = "free some space or write to another disk";
        const ELSEWHERE: &str = "choose another path";
        let (cause, cure) = match error.kind() {
            ErrorKind::StorageFull => ("the disk is full (no space left on device)", FREE_SPACE),
            ErrorKind::QuotaExceeded => ("the disk quota is used up", FREE_SPACE),
            ErrorKind::FileTooLarge => {
                ("the file is larger than allowed", "raise `ulimit -f` or write to another disk")
            }
            ErrorKind::NotFound => {
                ("its directory does not exist or takes no files", "create it or choose another")
            }
            ErrorKind::NotADirectory => ("part of the path is not a directory", ELSEWHERE),
            ErrorKind::ReadOnlyFilesystem => ("the file system is read-only", ELSEWHERE),
            ErrorKind::PermissionDenied => (
                "permission to write is denied",
                "make the file and its directory writable or choose another path",
            ),
            ErrorKind::BrokenPipe => ("the pipe was closed", "keep its reader running to the end"),
            _ => return Self::new(format!("it cannot be written: {error}"), ELSEWHERE),
        };
        Self::new(cause, cure)
    }
}

/// Quotes part of a file in a message: short, and with no control characters for the terminal.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let shown: String = text.chars().take(LONGEST).map(printable).collect();
    let ellipsis = if text.chars().nth(LONGEST).is_some() { "…" } else { "" };
    format!("`{shown}{ellipsis}`")
}
