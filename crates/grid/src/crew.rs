//! Runs a level's jobs on rayon's threads, and keeps those awake between passes.
//!
//! A solve makes hundreds of short parallel passes, with serial work on small levels between them.
//! Rayon's threads fall asleep in the gaps, and waking one, on a virtual machine above all, can take
//! longer than the pass.

use rayon::{Scope, Yield};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// How long a thread looks for work before it may sleep.
const VIGIL: Duration = Duration::from_millis(2);

thread_local! {
    /// Whether this thread hands out jobs or keeps a vigil, so that a vigil would hold it up.
    static IS_ENGAGED: Cell<bool> = const { Cell::new(false) };
}

/// Lets a job give some of its work to a thread that has finished. Cores are seldom equally fast.
pub(crate) struct Crew<'a, Job> {
    idle: &'a AtomicUsize,
    spawn: &'a dyn Fn(Job),
}

impl<Job> Crew<'_, Job> {
    /// Whether a thread waits for work. If so, the caller is to hand some over.
    pub(crate) fn claim_idle_thread(&self) -> bool {
        let one_fewer = |idle: usize| idle.checked_sub(1);
        self.idle.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_fewer).is_ok()
    }

    pub(crate) fn hand_over(&self, job: Job) {
        (self.spawn)(job);
    }
}

/// Runs jobs in parallel, but a single one on this thread.
pub(crate) fn run_all<Job: Send>(jobs: Vec<Job>, run: impl Fn(Job, &Crew<Job>) + Sync) {
    let shift = Shift { run: &run, idle: AtomicUsize::new(0), unfinished: AtomicUsize::new(1) };
    let mut jobs = jobs.into_iter();
    let Some(first) = jobs.next() else { return };
    if jobs.len() == 0 {
        return run(first, &Crew { idle: &shift.idle, spawn: &|_| unreachable!("none is idle") });
    }
    let _engaged = Engagement::begin();
    rayon::in_place_scope(|scope| {
        jobs.for_each(|job| shift.spawn(scope, job));
        shift.finish(scope, first);
        look_for_work(|| shift.unfinished.load(Ordering::Acquire) > 0);
    });
}

/// The jobs of one call.
struct Shift<'a, Job> {
    run: &'a (dyn Fn(Job, &Crew<Job>) + Sync),
    idle: AtomicUsize,
    unfinished: AtomicUsize,
}

impl<Job: Send> Shift<'_, Job> {
    fn spawn<'s>(&'s self, scope: &Scope<'s>, job: Job) {
        self.unfinished.fetch_add(1, Ordering::Relaxed);
        scope.spawn(|scope| {
            self.finish(scope, job);
            if !IS_ENGAGED.get() {
                rayon::spawn(keep_vigil);
            }
        });
    }

    fn finish<'s>(&'s self, scope: &Scope<'s>, job: Job) {
        let _countdown = Countdown(&self.unfinished);
        (self.run)(job, &Crew { idle: &self.idle, spawn: &|job| self.spawn(scope, job) });
        self.idle.fetch_add(1, Ordering::Relaxed);
    }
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
