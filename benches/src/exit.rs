//! How the binaries end.

use std::error::Error;
use std::process::ExitCode;

/// The end of a `main`. Returning the error instead would print its `Debug` form.
pub fn exit_with(outcome: Result<(), Box<dyn Error>>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("{error}");
    // As `rmtr` does for bad input. Its 1 means a solve that did not converge.
    2.into()
}
