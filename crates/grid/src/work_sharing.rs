//! Runs the jobs of one pass in parallel, and keeps the threads awake between passes.
//!
//! A solve makes hundreds of short parallel passes, with serial work on small levels between them.
//! Rayon's threads fall asleep in the gaps, and waking one, on a virtual machine above all, can
//! take longer than the pass. So they spin, but only in a solve's own pool and on cores that are
//! free.

use crate::pool::may_spin;
use crate::schedule::{self, Mark};
use rayon::{Scope, Yield};
use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// How long a thread looks for work before it may sleep.
const LONGEST_SPIN: Duration = Duration::from_millis(2);
/// A yield takes about a microsecond, unless the system had another thread for the core.
const CONTESTED_YIELD: Duration = Duration::from_micros(200);

thread_local! {
    /// Whether this thread hands out jobs or spins already, so that a spin would hold it up.
    static IS_BUSY: Cell<bool> = const { Cell::new(false) };
}

/// Lets a job give some of its work to a thread that has finished. Cores are seldom equally fast.
pub struct WorkSharing<'a, Job> {
    idle: &'a AtomicUsize,
    spawn: &'a dyn Fn(Job),
}

impl<Job> WorkSharing<'_, Job> {
    /// Whether a thread waits for work. If so, the caller is to hand some over.
    pub fn claim_idle_thread(&self) -> bool {
        let one_fewer = |idle: usize| idle.checked_sub(1);
        self.idle.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_fewer).is_ok()
    }

    /// Gives a job to the thread that was claimed, or else to the next that is free.
    pub fn hand_over(&self, job: Job) {
        (self.spawn)(job);
    }
}

/// Runs jobs in parallel, but on this thread if there is only one job or one thread.
///
/// Each thread prefers the job whose place in the list is its own in the pool. So it meets the same
/// planes in every pass, and they lie in the memory that is nearest to it, since it wrote them
/// first.
pub fn run_all<Job: Send>(jobs: Vec<Job>, run: impl Fn(Job, &WorkSharing<Job>) + Sync) {
    let (idle, threads) = (AtomicUsize::new(0), crate::pool::threads());
    if jobs.len() <= 1 || threads == 1 {
        let alone = WorkSharing { idle: &idle, spawn: &|_| unreachable!("none is idle") };
        return jobs.into_iter().for_each(|job| run(job, &alone));
    }
    let (start, jobs) =
        (schedule::pause(), Vec::from_iter(jobs.into_iter().map(|job| Mutex::new(Some(job)))));
    let pass = Pass { run: &run, idle, unfinished: AtomicUsize::new(1), end: AtomicU64::new(0) };
    let claim = || {
        let own = rayon::current_thread_index().unwrap_or(0) * jobs.len() / threads;
        let mut places = (own..own + jobs.len()).map(|place| &jobs[place % jobs.len()]);
        places.find_map(|place| place.lock().ok()?.take()).expect("a job for each claim")
    };
    let busy = Busy::begin();
    rayon::in_place_scope(|scope| {
        let first = claim();
        (1..jobs.len()).for_each(|_| pass.spawn(scope, start.clone(), &claim));
        pass.finish(scope, start.clone(), first);
        spin_while(|| pass.unfinished.load(Ordering::Acquire) > 0);
    });
    drop(busy);
    schedule::resume(start, pass.end.into_inner());
}

/// The jobs of one call.
struct Pass<'a, Job> {
    run: &'a (dyn Fn(Job, &WorkSharing<Job>) + Sync),
    idle: AtomicUsize,
    unfinished: AtomicUsize,
    /// The end of the longest path so far, in a recording.
    end: AtomicU64,
}

impl<Job: Send> Pass<'_, Job> {
    fn spawn<'s>(
        &'s self,
        scope: &Scope<'s>,
        start: Option<Mark>,
        job: impl FnOnce() -> Job + Send + 's,
    ) {
        self.unfinished.fetch_add(1, Ordering::Relaxed);
        scope.spawn(|scope| {
            self.finish(scope, start, job());
            if !IS_BUSY.get() && may_spin() {
                rayon::spawn(spin_for_next_pass);
            }
        });
    }

    fn finish<'s>(&'s self, scope: &Scope<'s>, start: Option<Mark>, job: Job) {
        let _countdown = Countdown(&self.unfinished);
        let spawn = |job| self.spawn(scope, schedule::here(), || job);
        // A recording may have more threads than cores, and then they are idle for the wrong
        // reason.
        let is_helpful = start.is_none();
        let ((), end) = schedule::follow(start, || {
            (self.run)(job, &WorkSharing { idle: &self.idle, spawn: &spawn })
        });
        self.end.fetch_max(end, Ordering::Relaxed);
        self.idle.fetch_add(usize::from(is_helpful), Ordering::Relaxed);
    }
}

fn spin_for_next_pass() {
    if !IS_BUSY.get() {
        let _busy = Busy::begin();
        spin_while(|| true);
    }
}

/// Runs the pool's jobs while that is wanted, until none comes or another thread needs the core.
fn spin_while(is_wanted: impl Fn() -> bool) {
    let mut since = Instant::now();
    while is_wanted() && may_spin() {
        if rayon::yield_now() == Some(Yield::Executed) {
            since = Instant::now();
            continue;
        }
        let before = Instant::now();
        std::thread::yield_now();
        if before - since > LONGEST_SPIN || before.elapsed() > CONTESTED_YIELD {
            return;
        }
    }
}

/// Restores the flag, after a panic too.
struct Busy(bool);

impl Busy {
    fn begin() -> Self {
        Self(IS_BUSY.replace(true))
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        IS_BUSY.set(self.0);
    }
}

/// Counts a job as finished, after a panic too.
struct Countdown<'a>(&'a AtomicUsize);

impl Drop for Countdown<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Release);
    }
}
