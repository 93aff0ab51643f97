//! Passes the memory that is left on to the library, which refuses what would not fit.

use rmtr::{Error, Options};
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::memory::{self, Available, Limit};

use crate::ranks::Ranks;

pub struct MemoryLimit(Option<Available>);

impl MemoryLimit {
    /// The least that any rank has now, less the bytes that the command line itself will need
    /// meanwhile on all of them together.
    pub fn measure(ranks: &Ranks, reserved: u64) -> Self {
        let mine = memory::available().map(less_slack);
        let bytes = ranks.each(mine.map_or(u64::MAX, |available| available.bytes));
        let limits = ranks.each(mine.map_or(u64::MAX, |available| available.limit as u64));
        let all = bytes.into_iter().zip(limits).filter_map(|(bytes, code)| {
            let limit = Limit::ALL.into_iter().find(|&limit| limit as u64 == code)?;
            Some(Available { bytes: bytes.saturating_sub(reserved / ranks.size() as u64), limit })
        });
        Self(all.min_by_key(|available| available.bytes))
    }

    pub fn bytes(&self) -> Option<u64> {
        self.0.map(|available| available.bytes)
    }

    pub fn impose(&self, options: Options) -> Options {
        self.0.iter().fold(options, |options, available| options.max_memory(available.bytes))
    }

    /// Names the limit behind a refusal for lack of memory: the library knows only its size.
    pub fn annotate(&self, error: &Error, diagnostic: Diagnostic) -> Diagnostic {
        match self.0 {
            Some(available) if error.part().is_none() && error.message().contains("memory") => {
                diagnostic.note(format!("the tightest limit is {}", available.limit))
            }
            _ => diagnostic,
        }
    }
}

/// The limits on address space also count pages that are never touched: the alignment of large
/// buffers, and the gaps between small ones.
fn less_slack(available: Available) -> Available {
    const SLACK: u64 = 128 << 20;
    match available.limit {
        Limit::AddressSpace | Limit::DataSegment => {
            Available { bytes: available.bytes - SLACK.min(available.bytes / 2), ..available }
        }
        Limit::Machine | Limit::Cgroup => available,
    }
}
