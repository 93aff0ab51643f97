//! Keeps the allocator's use of address space foreseeable.

use rmtr_files::internal::memory::number_after;

/// Under `ulimit -v`, makes all threads allocate from one arena. Call it before any is started.
///
/// glibc reserves 64 MiB for each thread when it next finds room, which may be after the memory
/// check has promised that room to the solver.
pub(crate) fn share_arena_if_limited() {
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    if number_after(&limits, "Max address space").is_some() {
        share_arena();
    }
}

#[allow(unsafe_code)]
fn share_arena() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this sets a number inside the allocator, and no other thread exists to read it.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}
