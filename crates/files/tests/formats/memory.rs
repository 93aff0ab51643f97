use std::path::Path;

use rmtr_files::internal::memory::{self, Bytes, Limit};

const MEMINFO: (&str, &str) =
    ("/proc/meminfo", "MemFree: 1 kB\nMemAvailable:    1000 kB\nSwapFree: 9000 kB\n");

fn available(files: &[(&str, &str)]) -> Option<(u64, Limit)> {
    share(files, 1)
}

fn share(files: &[(&str, &str)], ranks: usize) -> Option<(u64, Limit)> {
    let read = |path: &Path| Some(files.iter().find(|file| path == file.0)?.1.to_owned());
    memory::available_from(&read, ranks).map(|available| (available.bytes, available.limit))
}

#[test]
fn swap_is_not_counted_and_unknown_is_none() {
    assert_eq!(available(&[MEMINFO]), Some((1_024_000, Limit::Machine)));
    assert_eq!(available(&[]), None);
}

#[test]
fn a_parent_cgroup_binds_and_its_caches_count_as_free() {
    let files = [
        MEMINFO,
        ("/proc/self/cgroup", "0::/job/step\n"),
        ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
        ("/sys/fs/cgroup/job/memory.max", "5000\n"),
        ("/sys/fs/cgroup/job/memory.current", "4000\n"),
        ("/sys/fs/cgroup/job/memory.stat", "file 900\ninactive_file 500\nactive_file 200\n"),
    ];
    assert_eq!(available(&files), Some((1700, Limit::Cgroup)));
}

#[test]
fn a_version_1_container_sees_only_its_own_group() {
    let files = [
        MEMINFO,
        ("/proc/self/cgroup", "5:cpu:/other\n4:memory:/docker/abc\n0::/\n"),
        ("/proc/self/mountinfo", "9 8 0:3 /docker/abc /groups ro - cgroup cgroup rw,memory\n"),
        ("/groups/memory.limit_in_bytes", "5000\n"),
        ("/groups/memory.usage_in_bytes", "3000\n"),
        ("/groups/memory.stat", "inactive_file 1\ntotal_inactive_file 100\n"),
    ];
    assert_eq!(available(&files), Some((2100, Limit::Cgroup)));
}

#[test]
fn a_version_1_limit_above_the_mount_binds() {
    let files = [
        MEMINFO,
        ("/proc/self/cgroup", "4:memory:/\n"),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
        ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "3000\n"),
        ("/sys/fs/cgroup/memory/memory.stat", "hierarchical_memory_limit 5000\n"),
    ];
    assert_eq!(available(&files), Some((2000, Limit::Cgroup)));
}

#[test]
fn soft_rlimits_bind_less_what_is_in_use() {
    let status = ("/proc/self/status", "VmSize:\t  4 kB\nVmData:\t  2 kB\n");
    let under = |limits| available(&[MEMINFO, status, ("/proc/self/limits", limits)]);
    let address = "Max data size  unlimited  unlimited\nMax address space  5000  9000  bytes\n";
    assert_eq!(under(address), Some((904, Limit::AddressSpace)));
    assert_eq!(under("Max data size  1000  unlimited  bytes\n"), Some((0, Limit::DataSegment)));
}

#[test]
fn ranks_divide_the_machine_but_not_their_own_limits() {
    assert_eq!(share(&[MEMINFO], 4), Some((256_000, Limit::Machine)));
    let limits = ("/proc/self/limits", "Max address space  5000  9000  bytes\n");
    assert_eq!(share(&[MEMINFO, limits], 4), Some((5000, Limit::AddressSpace)));
}

#[cfg(target_os = "linux")]
#[test]
fn the_peak_includes_memory_already_freed() {
    drop(std::hint::black_box(vec![1u8; 64 << 20]));
    assert!(memory::peak().unwrap() >= 60 << 20);
    assert!(memory::available().is_some());
}

#[test]
fn sizes_have_three_figures() {
    let shown = [512, 1536, (1 << 20) - 1, 70_000_000, u64::MAX].map(|n| Bytes(n).to_string());
    assert_eq!(shown, ["512 bytes", "1.50 KiB", "1.00 MiB", "66.8 MiB", "16.0 EiB"]);
}
