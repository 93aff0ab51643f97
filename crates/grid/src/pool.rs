//! The threads of a solve, which are never those of the host program.
//!
//! A rayon worker that waits runs other jobs of its pool meanwhile. On a shared pool, the host's
//! workers would be caught in our spinning, and one solve would run on another's stack. So each
//! solve borrows a pool for itself, and the thread that called it only blocks.

use crate::recycler::Recycler;
use crate::schedule;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{io, mem, process, thread};

/// Pools that wait for the next solve, the latest last. A loop of solves starts its threads once.
static IDLE_POOLS: Mutex<Vec<Workers>> = Mutex::new(Vec::new());
const MOST_IDLE_POOLS: usize = 4;

thread_local! {
    static CURRENT: RefCell<Option<Arc<Shared>>> = const { RefCell::new(None) };
}

/// What the threads of one solve have in common.
struct Shared {
    threads: usize,
    may_spin: AtomicBool,
    recycler: Mutex<Recycler>,
}

impl Shared {
    fn new(threads: usize) -> Arc<Self> {
        Arc::new(Self { threads, may_spin: AtomicBool::new(false), recycler: Mutex::default() })
    }

    fn recycler(&self) -> MutexGuard<'_, Recycler> {
        self.recycler.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// `None` outside a solve, and while the thread ends.
fn with_current<T>(look: impl FnOnce(&Shared) -> T) -> Option<T> {
    CURRENT.try_with(|current| current.borrow().as_deref().map(look)).ok().flatten()
}

/// The threads that a pass may use: those of the solve, or else of rayon's current pool.
pub fn threads() -> usize {
    with_current(|shared| shared.threads).unwrap_or_else(rayon::current_num_threads)
}

pub(crate) fn may_spin() -> bool {
    with_current(|shared| shared.may_spin.load(Ordering::Relaxed)).unwrap_or(false)
}

pub(crate) fn with_recycler<T>(act: impl FnOnce(&mut Recycler) -> T) -> Option<T> {
    with_current(|shared| act(&mut shared.recycler()))
}

struct Workers {
    pool: ThreadPool,
    shared: Arc<Shared>,
    /// The threads do not survive a `fork`.
    process: u32,
}

impl Workers {
    fn borrow(threads: usize) -> io::Result<Self> {
        let kept = idle_pools().and_then(|mut idle| {
            let latest = idle.iter().rposition(|workers| workers.shared.threads == threads)?;
            Some(idle.remove(latest))
        });
        kept.map_or_else(|| Self::start(threads), Ok)
    }

    fn start(threads: usize) -> io::Result<Self> {
        let shared = Shared::new(threads);
        let theirs = shared.clone();
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|index| format!("rmtr-{index}"))
            .start_handler(move |_| CURRENT.set(Some(theirs.clone())))
            .build();
        Ok(Self { pool: pool.map_err(io::Error::other)?, shared, process: process::id() })
    }

    fn give_back(self) {
        if let Some(mut idle) = idle_pools() {
            idle.push(self);
            if idle.len() > MOST_IDLE_POOLS {
                idle.remove(0);
            }
        }
    }

    fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> io::Result<T> {
        if rayon::current_thread_index().is_none() {
            return Ok(self.pool.install(work));
        }
        // In `install` a worker of another pool would run that pool's jobs. In `join` it sleeps.
        thread::scope(|scope| {
            let waiter = thread::Builder::new().spawn_scoped(scope, || self.pool.install(work))?;
            Ok(waiter.join().unwrap_or_else(|panic| resume_unwind(panic)))
        })
    }
}

/// Never waits, because after a `fork` the holder of the lock may not exist.
fn idle_pools() -> Option<MutexGuard<'static, Vec<Workers>>> {
    let mut idle = IDLE_POOLS.try_lock().ok()?;
    if idle.first().is_some_and(|workers| workers.process != process::id()) {
        // To drop them would signal threads that are not there.
        mem::forget(mem::take(&mut *idle));
    }
    Some(idle)
}

/// Where a solve runs.
pub struct Pool {
    /// `None` is the calling thread.
    workers: Option<Workers>,
    may_spin: bool,
}

impl Pool {
    /// The calling thread alone.
    pub fn caller() -> Self {
        Self { workers: None, may_spin: false }
    }

    /// Threads that nothing else uses. If they `may_spin`, they stay awake between passes.
    pub fn new(threads: usize, may_spin: bool) -> io::Result<Self> {
        Ok(Self { workers: Some(Workers::borrow(threads)?), may_spin })
    }

    /// Runs `work`, whose buffers come from `recycler` and go back to it.
    pub fn run<T: Send>(
        self,
        recycler: &mut Recycler,
        work: impl FnOnce() -> T + Send,
    ) -> io::Result<T> {
        let shared = self.workers.as_ref().map_or_else(|| Shared::new(1), |w| w.shared.clone());
        *shared.recycler() = mem::take(recycler);
        shared.may_spin.store(self.may_spin, Ordering::Relaxed);
        let outer = CURRENT.replace(Some(shared.clone()));
        let outcome = catch_unwind(AssertUnwindSafe(|| match &self.workers {
            Some(workers) => {
                let start = schedule::pause();
                let done = workers.install(|| schedule::follow(start.clone(), work));
                schedule::resume(start, done.as_ref().map_or(0, |(_, end)| *end));
                done.map(|(result, _)| result)
            }
            None => Ok(work()),
        }));
        CURRENT.set(outer);
        shared.may_spin.store(false, Ordering::Relaxed);
        *recycler = mem::take(&mut shared.recycler());
        self.workers.into_iter().for_each(Workers::give_back);
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_spin_only_within_a_solve_that_allows_it() {
        let spins = |pool: Pool| pool.run(&mut Recycler::default(), may_spin).unwrap();
        assert!(spins(Pool::new(2, true).unwrap()));
        assert!(!spins(Pool::new(2, false).unwrap()));
        assert!(!spins(Pool::caller()));
        assert!(!rayon::scope(|_| may_spin()));
    }
}
