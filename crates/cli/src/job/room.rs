//! Passes the memory that is left on to the library, which refuses what would not fit.

use rmtr::{Error, Options};
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::memory::{self, Available, Limit};

use crate::team::Team;

pub struct Room(Option<Available>);

impl Room {
    /// The least that any rank has now, less the bytes that the command line itself will need
    /// meanwhile on all of them together.
    pub fn measure(team: &Team, reserved: u64) -> Self {
        let mine = memory::available().map(less_slack);
        let bytes = team.each(mine.map_or(u64::MAX, |room| room.bytes));
        let limits = team.each(mine.map_or(u64::MAX, |room| room.limit as u64));
        let rooms = bytes.into_iter().zip(limits).filter_map(|(bytes, code)| {
            let limit = Limit::ALL.into_iter().find(|&limit| limit as u64 == code)?;
            Some(Available { bytes: bytes.saturating_sub(reserved / team.size() as u64), limit })
        });
        Self(rooms.min_by_key(|room| room.bytes))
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

/// The limits on address space also count pages that are never touched: the alignment of large
/// buffers, and the gaps between small ones.
fn less_slack(room: Available) -> Available {
    const SLACK: u64 = 128 << 20;
    match room.limit {
        Limit::AddressSpace | Limit::DataSegment => {
            Available { bytes: room.bytes - SLACK.min(room.bytes / 2), ..room }
        }
        Limit::Machine | Limit::Cgroup => room,
    }
}
