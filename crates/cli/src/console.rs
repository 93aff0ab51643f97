//! Standard output and error. Unlike `println!`, nothing here panics when they are closed or full.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::fault::Fault;

static IS_MUTED: AtomicBool = AtomicBool::new(false);

/// Prints nothing from now on, because another rank says the same.
#[cfg(feature = "mpi")]
pub fn mute() {
    IS_MUTED.store(true, Ordering::Relaxed);
}

pub fn is_muted() -> bool {
    IS_MUTED.load(Ordering::Relaxed)
}

/// Prints a result. A reader that has left, such as `head`, is no failure.
pub fn print(text: impl Display) -> Result<(), Diagnostic> {
    if is_muted() {
        return Ok(());
    }
    let mut out = io::stdout().lock();
    match out.write_all(text.to_string().as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Fault::writing(error).in_file(Path::new("standard output")).into())
        }
        _ => Ok(()),
    }
}

pub fn note(text: impl Display) {
    say(format_args!("note: {text}"));
}

pub fn error(diagnostic: &Diagnostic) {
    say(diagnostic.render());
}

fn say(text: impl Display) {
    if !is_muted() {
        _ = writeln!(anstream::stderr(), "{text}");
    }
}
