//! Standard output and error. Unlike `println!`, nothing here panics when they are closed or full.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use crate::diagnostic::Diagnostic;
use crate::error::Fault;

/// Prints a result. A reader that has left, such as `head`, is no failure.
pub fn print(text: impl Display) -> Result<(), Diagnostic> {
    let mut out = io::stdout().lock();
    match out.write_all(text.to_string().as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Fault::writing(error).in_file(Path::new("standard output")).into())
        }
        _ => Ok(()),
    }
}

pub fn note(text: impl Display) {
    _ = writeln!(anstream::stderr(), "note: {text}");
}

pub fn error(diagnostic: &Diagnostic) {
    _ = writeln!(anstream::stderr(), "{}", diagnostic.render());
}
