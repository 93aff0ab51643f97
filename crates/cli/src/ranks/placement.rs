//! The cores that a rank was given.

use std::{fs, thread};

use rmtr::internal::Link;
use rmtr_files::internal::checkpoint::Fingerprint;

/// Ranks that are bound to the same cores, or to none, divide them. `machine` joins the ranks of
/// this machine.
pub(super) fn share_of_cores(machine: &dyn Link) -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed_list:"));
    let mine = Fingerprint::default().text(allowed.unwrap_or_default()).finish();
    let rivals = super::each(machine, mine).into_iter().filter(|&other| other == mine).count();
    thread::available_parallelism().map_or(1, |cores| cores.get() / rivals).max(1)
}
