//! Passes the memory that is left on to the library, which refuses what would not fit.

use rmtr::{Error, Options};

use crate::diagnostic::Diagnostic;
use crate::memory::{self, Available};

pub(crate) struct Room(Option<Available>);

impl Room {
    /// What is available now, less the bytes that the command line itself will need meanwhile.
    pub fn measure(reserved: u64) -> Self {
        let reduce =
            |all: Available| Available { bytes: all.bytes.saturating_sub(reserved), ..all };
        Self(memory::available().map(reduce))
    }

    pub fn limit(&self, options: Options) -> Options {
        self.0.iter().fold(options, |options, room| options.max_memory(room.bytes))
    }

    /// Names the limit behind a refusal for lack of memory: the library knows only its size.
    pub fn annotate(&self, error: &Error, diagnostic: Diagnostic) -> Diagnostic {
        match self.0 {
            Some(room) if error.part().is_none() && error.message().contains("memory") => {
                diagnostic.note(format!("the tightest limit is {}", room.limit))
            }
            _ => diagnostic,
        }
    }
}
