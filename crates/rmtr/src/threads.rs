//! Where a call runs: on how many threads, with whose memory, and what a failed allocation becomes.

use crate::{Error, Options, Problem, memory};
use rmtr_grid::internal::{OutOfMemory, Pool, Recycler};
use std::alloc::{Layout, handle_alloc_error};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// No pass over fewer nodes is shared out, so waking a pool would only cost time.
pub const FEWEST_PARALLEL_NODES: usize = 12_000;

/// The calls in this process that have a pool at the moment.
static PARALLEL_CALLS: AtomicUsize = AtomicUsize::new(0);

/// The threads of one call.
pub(crate) struct Threads {
    /// As reported: a small problem leaves them unused.
    pub(crate) count: usize,
    on_caller: bool,
}

impl Threads {
    /// By default, calls at the same time divide the cores, or a `par_iter` of them would start
    /// the square of their number.
    fn new(options: &Options) -> Self {
        let others = PARALLEL_CALLS.load(Ordering::Relaxed);
        let share = || rayon::current_num_threads().div_ceil(others + 1);
        let count = options.threads.unwrap_or_else(share);
        Self { count, on_caller: count == 1 }
    }

    /// A hand-written objective always gets a pool, for its own use of rayon.
    pub(crate) fn for_problem(problem: &Problem, options: &Options) -> Self {
        let Self { count, on_caller } = Self::new(options);
        let is_small = problem.grid().nodes().iter().product::<usize>() < FEWEST_PARALLEL_NODES;
        Self { count, on_caller: (on_caller || is_small) && !problem.is_hand_written() }
    }

    pub(crate) fn run<T: Send>(
        &self,
        options: &Options,
        recycler: &mut Recycler,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let count = self.count;
        let cannot_start = |cause: String| Error::new(cause).with_help("use fewer");
        let refused = |error| cannot_start(format!("cannot start {count} threads: {error}"));
        let _call = (!self.on_caller).then(ParallelCall::begin);
        let pool = match self.on_caller {
            true => Ok(Pool::caller()),
            false => Pool::new(count, options.spin.unwrap_or_else(spins_by_default)),
        };
        let pool = match (options.ranks.any([pool.is_err()]), pool) {
            ([false], Ok(pool)) => pool,
            (_, Err(error)) => return Err(refused(error)),
            _ => return Err(cannot_start("another rank cannot start its threads".into())),
        };
        match catch_unwind(AssertUnwindSafe(|| pool.run(recycler, work))) {
            Ok(outcome) => outcome.map_err(refused)?,
            Err(panic) => match panic.downcast_ref() {
                // The other ranks would wait for this one for ever.
                Some(&OutOfMemory { bytes }) if options.ranks.count() > 1 => {
                    handle_alloc_error(Layout::array::<u8>(bytes).unwrap_or(Layout::new::<u8>()))
                }
                Some(&OutOfMemory { bytes }) => {
                    *recycler = Recycler::default();
                    Err(memory::exhausted(bytes as u64))
                }
                None => resume_unwind(panic),
            },
        }
    }
}

/// Runs `work` on the threads that the options allow, with no memory kept.
pub(crate) fn on_threads<T: Send>(
    options: &Options,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    Threads::new(options).run(options, &mut Recycler::default(), work)
}

/// Runs a pass over this process's own `nodes`, on at most `count` threads that are not the host's.
pub(crate) fn locally<T: Send>(
    count: usize,
    nodes: usize,
    mut work: impl FnMut() -> T + Send,
) -> T {
    let is_shared = count > 1 && nodes >= FEWEST_PARALLEL_NODES;
    let mut run = |pool: Pool| pool.run(&mut Recycler::default(), &mut work).ok();
    let shared = is_shared.then(|| Pool::new(count, false).ok()).flatten().and_then(&mut run);
    shared.or_else(|| run(Pool::caller())).expect("the calling thread needs no start")
}

fn spins_by_default() -> bool {
    static SPINS: OnceLock<bool> = OnceLock::new();
    *SPINS.get_or_init(|| std::env::var_os("RMTR_SPIN").is_none_or(|value| value != "0"))
}

/// Counts itself while it lives.
struct ParallelCall;

impl ParallelCall {
    fn begin() -> Self {
        PARALLEL_CALLS.fetch_add(1, Ordering::Relaxed);
        Self
    }
}

impl Drop for ParallelCall {
    fn drop(&mut self) {
        PARALLEL_CALLS.fetch_sub(1, Ordering::Relaxed);
    }
}
