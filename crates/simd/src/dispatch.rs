//! Chooses the instruction set, once a process.

use fearless_simd::Level;
use std::sync::LazyLock;

static CHOSEN: LazyLock<(Level, &str)> =
    LazyLock::new(|| choose(std::env::var("RMTR_SIMD").ok().as_deref()));

/// The level that every kernel dispatches on.
#[inline]
pub fn level() -> Level {
    CHOSEN.0
}

/// The instruction set in use: `avx512`, `avx2`, `neon` or `baseline`.
///
/// It is the widest that the processor has. The environment variable `RMTR_SIMD` caps it at
/// `avx2` or `baseline`.
pub fn instruction_set() -> &'static str {
    CHOSEN.1
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
fn choose(cap: Option<&str>) -> (Level, &'static str) {
    let best = Level::new();
    match (cap, best.as_avx512(), best.as_avx2()) {
        (Some("baseline"), ..) | (_, None, None) => (Level::baseline(), "baseline"),
        (Some("avx2"), _, Some(avx2)) | (_, None, Some(avx2)) => (Level::Avx2(avx2), "avx2"),
        _ => (best, "avx512"),
    }
}

#[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
fn choose(_cap: Option<&str>) -> (Level, &'static str) {
    (Level::new(), if cfg!(target_arch = "aarch64") { "neon" } else { "baseline" })
}

/// Compiles a plain loop once for each instruction set. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    fearless_simd::dispatch!(level(), _ => work())
}
