//! The solver's messages, carried by MPI.

use crate::{Error, Options};
use mpi::collective::{CommunicatorCollectives, SystemOperation};
use mpi::environment::{self, Threading};
use mpi::point_to_point::{Destination, Source, send_receive_into};
use mpi::topology::{Communicator, Rank, SimpleCommunicator};
use rmtr_grid::internal::Link;
use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// MPI counts in a C `int`, and some transports fail well before its end.
const LONGEST_MESSAGE: usize = 1 << 27;
/// A sum needs a copy of its terms, so it goes in pieces of this many.
const LONGEST_SUM: usize = 1 << 18;

/// Below [`Threading::Multiple`], MPI takes one call at a time from the whole process.
static TURN: Mutex<()> = Mutex::new(());

fn take_turn() -> Option<MutexGuard<'static, ()>> {
    static IS_MULTIPLE: OnceLock<bool> = OnceLock::new();
    let turn = || TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let is_multiple = IS_MULTIPLE.get_or_init(|| {
        let _turn = turn();
        environment::threading_support() == Threading::Multiple
    });
    (!is_multiple).then(turn)
}

impl Options {
    /// Shares the grid among the ranks of a communicator, each of which gets a slab along x.
    ///
    /// This call is collective, and so is every run with these options: all ranks must make it,
    /// with the same problem and options, and one run at a time. They all get the same outcome,
    /// and their own [`slab`](crate::Solution::slab) of the values. Messages travel on a duplicate
    /// of the communicator, so they never meet yours.
    ///
    /// For runs at the same time on several communicators, start MPI with [`Threading::Multiple`].
    /// With less, their calls take turns, and ranks that take them in different orders deadlock.
    ///
    /// ```no_run
    /// use rmtr::mpi::{self, Threading};
    /// use rmtr::{Grid, Options, Problem};
    ///
    /// let (universe, _) = mpi::initialize_with_threading(Threading::Serialized).unwrap();
    /// let problem = Problem::on(Grid::unit([513, 513, 513])?)
    ///     .boundary(0.0)
    ///     .cells(|at| at.gradient_squared() / 2.0 - at.u());
    /// let options = Options::default().communicator(&universe.world())?;
    /// let solution = rmtr::minimize(&problem, &options)?;
    /// assert_eq!(solution.values().shape(), [solution.slab().len(), 513, 513]);
    /// # Ok::<(), rmtr::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If MPI is not running with at least [`Threading::Serialized`], if this is an
    /// intercommunicator, or if the ranks' processors have different instruction sets.
    pub fn communicator(self, communicator: &impl Communicator) -> Result<Self, Error> {
        Ok(self.link(link_over(communicator)?))
    }
}

/// A link over a duplicate of the communicator. Collective.
pub fn link_over(communicator: &impl Communicator) -> Result<Arc<dyn Link>, Error> {
    const INITIALISE: &str = "start it with `initialize_with_threading(Threading::Serialized)`";
    if !environment::is_initialized() || environment::is_finalized() {
        return Err(Error::new("MPI is not running").with_help(INITIALISE));
    }
    let turn = take_turn();
    if environment::threading_support() < Threading::Serialized {
        let cause = "MPI takes calls from the main thread only, but the solver runs on others";
        return Err(Error::new(cause).with_help(INITIALISE));
    }
    if communicator.test_inter() {
        return Err(Error::new("this is an intercommunicator").with_help("merge its groups"));
    }
    let link = MpiLink {
        rank: communicator.rank() as usize,
        ranks: communicator.size() as usize,
        duplicate: Mutex::new(Duplicate(Some(communicator.duplicate()))),
    };
    drop(turn);
    require_one_instruction_set(&link)?;
    Ok(Arc::new(link))
}

/// Every rank computes the small levels, and would go its own way if it rounded differently.
fn require_one_instruction_set(link: &dyn Link) -> Result<(), Error> {
    let code = rmtr_simd::instruction_set().bytes().map(f64::from).sum();
    if link.gather(&[code]).iter().all(|&other| other == code) {
        return Ok(());
    }
    Err(Error::new("the ranks' processors have different instruction sets")
        .with_help("set RMTR_SIMD on all of them to one that they share, such as avx2"))
}

struct MpiLink {
    rank: usize,
    ranks: usize,
    duplicate: Mutex<Duplicate>,
}

/// It is `None` only while it is dropped.
struct Duplicate(Option<SimpleCommunicator>);

// SAFETY: the handle belongs to the process and not to a thread. `link_over` has checked that MPI
// takes calls from any thread, one at a time, and `take_turn` keeps them apart.
#[allow(unsafe_code)]
unsafe impl Send for Duplicate {}

impl Duplicate {
    fn get(&self) -> &SimpleCommunicator {
        self.0.as_ref().expect("a communicator until it is dropped")
    }
}

impl Drop for Duplicate {
    /// Options and solutions may outlive MPI, which has then freed the communicator itself.
    fn drop(&mut self) {
        if environment::is_finalized() {
            _ = ManuallyDrop::new(self.0.take());
        } else {
            let _turn = take_turn();
            self.0 = None;
        }
    }
}

impl MpiLink {
    fn lock(&self) -> (MutexGuard<'_, Duplicate>, Option<MutexGuard<'_, ()>>) {
        // Overlapping calls could take their turns in another order on another rank.
        debug_assert!(self.duplicate.try_lock().is_ok(), "two threads call one link at once");
        (self.duplicate.lock().unwrap_or_else(PoisonError::into_inner), take_turn())
    }
}

impl Link for MpiLink {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    fn shift(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>) {
        let (duplicate, _turn) = self.lock();
        let process = |rank: usize| duplicate.get().process_at_rank(rank as Rank);
        let ((to, send), (from, receive)) = (send.unwrap_or_default(), receive.unwrap_or_default());
        let (mut sends, mut receives) =
            (send.chunks(LONGEST_MESSAGE), receive.chunks_mut(LONGEST_MESSAGE));
        loop {
            match (sends.next(), receives.next()) {
                (Some(out), Some(into)) => {
                    send_receive_into(out, &process(to), into, &process(from));
                }
                (Some(out), None) => process(to).send(out),
                (None, Some(into)) => _ = process(from).receive_into(into),
                (None, None) => return,
            }
        }
    }

    fn gather(&self, mine: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; mine.len() * self.ranks];
        self.lock().0.get().all_gather_into(mine, &mut all[..]);
        all
    }

    fn sum(&self, values: &mut [f64]) {
        let ((duplicate, _turn), mut terms) = (self.lock(), Vec::new());
        for sums in values.chunks_mut(LONGEST_SUM) {
            sums.clone_into(&mut terms);
            duplicate.get().all_reduce_into(&terms[..], sums, SystemOperation::sum());
        }
    }
}
