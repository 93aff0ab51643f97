//! How much memory this process may still take, and how much it has taken.

mod cgroup;

use std::fmt;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::fault::Fault;

/// The ranks on this machine, which allocate alike and at the same time.
static SHARERS: AtomicUsize = AtomicUsize::new(1);

/// The memory that can still be allocated, and the limit that sets it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Available {
    /// Room under the tightest limit.
    pub bytes: u64,
    /// That limit.
    pub limit: Limit,
}

/// Something that bounds memory. Displays as a noun phrase.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Limit {
    /// `MemAvailable`. Swap is not counted: a solver that swaps does not finish.
    Machine,
    /// A container's or a batch job's control group, or one above it.
    Cgroup,
    /// `RLIMIT_AS`.
    AddressSpace,
    /// `RLIMIT_DATA`.
    DataSegment,
}

impl fmt::Display for Limit {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Machine => "the machine's free memory",
            Self::Cgroup => "the cgroup memory limit",
            Self::AddressSpace => "the address-space limit (ulimit -v)",
            Self::DataSegment => "the data-segment limit (ulimit -d)",
        })
    }
}

impl Limit {
    pub const ALL: [Self; 4] = [Self::Machine, Self::Cgroup, Self::AddressSpace, Self::DataSegment];
}

/// From now on, this process counts on one part in so many of what the machine has.
pub fn share_among(ranks: usize) {
    SHARERS.store(ranks, Ordering::Relaxed);
}

/// This process's share of the room under the tightest limit, or `None` without `/proc`.
pub fn available() -> Option<Available> {
    available_to(SHARERS.load(Ordering::Relaxed))
}

fn available_to(sharers: usize) -> Option<Available> {
    available_from(&|path| std::fs::read_to_string(path).ok(), sharers)
}

/// As [`available`], with `read` standing for the files under `/proc` and `/sys`.
pub fn available_from(read: &dyn Fn(&Path) -> Option<String>, sharers: usize) -> Option<Available> {
    let share = |bytes: u64| bytes / sharers as u64;
    let text = |path: &str| read(Path::new(path)).unwrap_or_default();
    let (limits, status) = (text("/proc/self/limits"), text("/proc/self/status"));
    let under_rlimit = |limit, usage| {
        Some(number_after(&limits, limit)?.saturating_sub(kibibytes(&status, usage).unwrap_or(0)))
    };
    [
        (kibibytes(&text("/proc/meminfo"), "MemAvailable:").map(share), Limit::Machine),
        (cgroup::room(read).map(share), Limit::Cgroup),
        (under_rlimit("Max address space", "VmSize:"), Limit::AddressSpace),
        (under_rlimit("Max data size", "VmData:"), Limit::DataSegment),
    ]
    .into_iter()
    .filter_map(|(bytes, limit)| Some(Available { bytes: bytes?, limit }))
    .min_by_key(|available| available.bytes)
}

/// The most bytes that have been resident at once, or `None` on a system without `/proc`.
pub fn peak() -> Option<u64> {
    kibibytes(&std::fs::read_to_string("/proc/self/status").ok()?, "VmHWM:")
}

/// The number on the line that starts with `key`. `unlimited` is no number.
pub fn number_after(text: &str, key: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix([' ', '\t']))?;
    rest.split_whitespace().next()?.parse().ok()
}

fn kibibytes(text: &str, key: &str) -> Option<u64> {
    number_after(text, key)?.checked_mul(1024)
}

/// A buffer whose size a file dictates: too large a one is an error, not an abort or a kill.
pub fn zeroed<T: bytemuck::Zeroable>(count: usize) -> Result<Vec<T>, Fault> {
    Need::of::<T>("reading", count, SHARERS.load(Ordering::Relaxed)).zeroed()
}

/// Room for some items, in each of some processes on this machine.
pub struct Need {
    purpose: &'static str,
    count: usize,
    bytes: u64,
    sharers: usize,
}

impl Need {
    /// `purpose` is a verb in -ing.
    pub fn of<T>(purpose: &'static str, count: usize, sharers: usize) -> Self {
        let bytes = (count as u64).saturating_mul(size_of::<T>() as u64);
        Self { purpose, count, bytes, sharers }
    }

    pub fn check(&self) -> Result<(), Fault> {
        const WORTH_ASKING: u64 = 16 << 20;
        let room = (self.bytes > WORTH_ASKING).then(|| available_to(self.sharers)).flatten();
        match room.filter(|room| room.bytes < self.bytes) {
            Some(room) => Err(self.refuse(&format!("{} leaves {}", room.limit, Bytes(room.bytes)))),
            None => Ok(()),
        }
    }

    pub fn zeroed<T: bytemuck::Zeroable>(&self) -> Result<Vec<T>, Fault> {
        self.check()?;
        bytemuck::allocation::try_zeroed_vec(self.count)
            .map_err(|()| self.refuse("that was refused"))
    }

    fn refuse(&self, reason: &str) -> Fault {
        let (purpose, needed) = (self.purpose, Bytes(self.bytes));
        let cause = format!("{purpose} it needs {needed} of memory, but {reason}");
        Fault::new(cause, "use a smaller array or allow more memory")
    }
}

/// Displays a size to about three figures: `512 bytes`, `1.50 GiB`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (mut size, mut unit) = (self.0 as f64, None);
        for larger in ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"] {
            if size >= 1023.5 {
                (size, unit) = (size / 1024.0, Some(larger));
            }
        }
        let decimals = usize::from(size < 9.995) + usize::from(size < 99.95);
        formatter.pad(&match unit {
            Some(unit) => format!("{size:.decimals$} {unit}"),
            None if self.0 == 1 => "1 byte".to_owned(),
            None => format!("{size} bytes"),
        })
    }
}
