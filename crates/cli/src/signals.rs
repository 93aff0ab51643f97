//! Signals that would otherwise end the process and lose its work.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// `mpirun` follows SIGTERM with SIGKILL within a second, but passes SIGUSR1 on and waits.
const STOP_SIGNALS: &[c_int] = &[
    SIGINT,
    SIGTERM,
    #[cfg(unix)]
    signal_hook::consts::SIGUSR1,
];

/// Batch systems and closing terminals send these. One that is ignored at the start, as under
/// `nohup`, stays so.
#[cfg(unix)]
const IGNORABLE_SIGNALS: &[c_int] = &[libc::SIGHUP, libc::SIGUSR2, libc::SIGXCPU];

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only writes to it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Whether Ctrl-C or another signal has asked the run to stop.
#[derive(Clone)]
pub struct StopRequest(Arc<AtomicBool>);

impl StopRequest {
    /// A second signal does no more than the first: `timeout` and job schedulers send theirs twice.
    pub fn listen() -> Self {
        let raised = Arc::default();
        let signals = STOP_SIGNALS.iter();
        #[cfg(unix)]
        let signals =
            signals.chain(IGNORABLE_SIGNALS.iter().filter(|&&signal| !is_ignored(signal)));
        for &signal in signals {
            // Without a handler the signal ends the process, which is no reason to refuse the run.
            _ = flag::register(signal, Arc::clone(&raised));
        }
        Self(raised)
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Makes a write past `ulimit -f` fail like any other, instead of killing the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}
