//! Runs a level's jobs on rayon's threads, and keeps those awake between passes.
//!
//! A solve makes hundreds of short parallel passes, with serial work on small levels between them.
//! Rayon's threads fall asleep in the gaps, and waking one, on a virtual machine above all, can take
//! longer than the pass.

use rayon::Yield;
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// How long a thread looks for work before it may sleep.
const VIGIL: Duration = Duration::from_millis(2);

thread_local! {
    /// Whether this thread hands out jobs or keeps a vigil, so that a vigil would hold it up.
    static IS_ENGAGED: Cell<bool> = const { Cell::new(false) };
}

/// Runs jobs in parallel, but a single one on this thread.
pub(crate) fn run_all<Job: Send, Out: Send>(
    jobs: Vec<Job>,
    run: impl Fn(Job) -> Out + Sync,
) -> Vec<Out> {
    if jobs.len() <= 1 {
        return jobs.into_iter().map(run).collect();
    }
    let mut outs = Vec::from_iter(jobs.iter().map(|_| None));
    let (unfinished, _engaged) = (AtomicUsize::new(jobs.len()), Engagement::begin());
    let finish = |job, out: &mut Option<Out>| {
        let _countdown = Countdown(&unfinished);
        *out = Some(run(job));
    };
    rayon::in_place_scope(|scope| {
        let mut jobs = jobs.into_iter().zip(&mut outs);
        let first = jobs.next();
        for (job, out) in jobs {
            scope.spawn(|_| {
                finish(job, out);
                if !IS_ENGAGED.get() {
                    rayon::spawn(keep_vigil);
                }
            });
        }
        first.into_iter().for_each(|(job, out)| finish(job, out));
        look_for_work(|| unfinished.load(Ordering::Acquire) > 0);
    });
    outs.into_iter().flatten().collect()
}

fn keep_vigil() {
    if !IS_ENGAGED.get() {
        let _engaged = Engagement::begin();
        look_for_work(|| true);
    }
}

/// Runs the pool's jobs while that is wanted, unless none comes for a whole vigil.
fn look_for_work(is_wanted: impl Fn() -> bool) {
    let mut since = Instant::now();
    while is_wanted() && since.elapsed() < VIGIL {
        match rayon::yield_now() {
            Some(Yield::Executed) => since = Instant::now(),
            Some(Yield::Idle) | None => std::thread::yield_now(),
        }
    }
}

/// Restores the flag, after a panic too.
struct Engagement(bool);

impl Engagement {
    fn begin() -> Self {
        Self(IS_ENGAGED.replace(true))
    }
}

impl Drop for Engagement {
    fn drop(&mut self) {
        IS_ENGAGED.set(self.0);
    }
}

/// Counts a job as finished, after a panic too.
struct Countdown<'a>(&'a AtomicUsize);

impl Drop for Countdown<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Release);
    }
}
