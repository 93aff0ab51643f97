//! Measures how many threads a solve could use: its total work over its longest path.
//!
//! The solve runs as it always does, on any number of threads, however few the cores. Each job
//! begins on the path where the job that started it stood, and a pass ends where its last job does.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The work that the calling thread has done so far, in any unit.
pub type Clock = fn() -> u64;

/// What [`record`] found, in the unit of its clock.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    /// Of all threads together.
    pub work: u64,
    /// The longest chain of work in which each part waits for the one before.
    pub longest_path: u64,
}

/// A place on the way through a recording.
#[derive(Clone)]
pub(crate) struct Mark {
    clock: Clock,
    work: Arc<AtomicU64>,
    pub(crate) path: u64,
}

thread_local! {
    static COUNT: Cell<u64> = const { Cell::new(0) };
    /// Where this thread's job stood when its clock had that reading.
    static RUNNING: RefCell<Option<(Mark, u64)>> = const { RefCell::new(None) };
}

/// Counts work: the entries of rows that were applied, or the nodes of a plain pass.
#[inline]
pub fn charge(values: usize) {
    COUNT.set(COUNT.get() + values as u64);
}

/// The clock that [`charge`] moves.
pub fn counted() -> u64 {
    COUNT.get()
}

/// Runs `work`, and follows it onto the threads that it uses.
pub fn record<T>(clock: Clock, work: impl FnOnce() -> T) -> (T, Schedule) {
    let start = Mark { clock, work: Arc::default(), path: 0 };
    let (result, longest_path) = follow(Some(start.clone()), work);
    (result, Schedule { work: start.work.load(Ordering::Relaxed), longest_path })
}

/// Stops this thread's clock, and says where it stood. `None` outside a recording.
pub(crate) fn pause() -> Option<Mark> {
    let (mark, since) = RUNNING.take()?;
    let done = (mark.clock)() - since;
    mark.work.fetch_add(done, Ordering::Relaxed);
    Some(Mark { path: mark.path + done, ..mark })
}

/// Goes on from a mark, or from `earliest` if that is later.
pub(crate) fn resume(mark: Option<Mark>, earliest: u64) {
    RUNNING.set(mark.map(|mark| {
        let since = (mark.clock)();
        (Mark { path: mark.path.max(earliest), ..mark }, since)
    }));
}

pub(crate) fn here() -> Option<Mark> {
    let mark = pause();
    resume(mark.clone(), 0);
    mark
}

/// Runs a job from a mark, on a thread whose clock is stopped, and says where on the path it ended.
pub(crate) fn follow<T>(from: Option<Mark>, job: impl FnOnce() -> T) -> (T, u64) {
    resume(from, 0);
    (job(), pause().map_or(0, |mark| mark.path))
}
