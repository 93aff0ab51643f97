//! The ranks that run one command together. A lone process counts as one rank.
//!
//! Every method that takes a value from each rank is collective. So a step that may fail on one
//! rank alone must pass through [`Ranks::agree`], or the others would wait for it for ever.

mod launcher;
#[cfg(feature = "mpi")]
mod meter;
#[cfg(feature = "mpi")]
mod placement;
mod slabs;
#[cfg(feature = "mpi")]
mod world;

use std::error::Error;
use std::sync::{Arc, Mutex};

use rayon::ThreadPoolBuilder;
use rmtr::Options;
use rmtr::internal::Link;
use rmtr_files::internal::diagnostic::Diagnostic;

pub use self::launcher::launch;
pub use self::slabs::Slab;

/// The rank that prints, and that writes what the ranks cannot write together.
const LEADER: usize = 0;

/// It is cheap to clone.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<Connection>>);

/// What joins two or more ranks.
struct Connection {
    link: Arc<dyn Link>,
    /// The same link, which counts the solver's messages.
    metered: Arc<dyn Link>,
    traffic: Arc<Mutex<Traffic>>,
    /// The ranks on this machine, this one included.
    on_machine: usize,
    /// This rank's share of its cores.
    cores: usize,
}

/// What the solver has sent from one rank.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    /// Messages to a neighbour.
    pub halos: u64,
    pub halo_bytes: u64,
    /// Operations in which all ranks take part.
    pub reductions: u64,
    pub reduction_bytes: u64,
}

impl Ranks {
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |connection| connection.link.rank())
    }

    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |connection| connection.link.ranks())
    }

    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    pub fn is_leader(&self) -> bool {
        self.rank() == LEADER
    }

    /// The ranks that share this one's memory.
    pub fn on_machine(&self) -> usize {
        self.0.as_ref().map_or(1, |connection| connection.on_machine)
    }

    /// Starts this process's threads, and returns the default options with its part in the work.
    ///
    /// They are rayon's global pool, which the copies of the answer would otherwise start later,
    /// on all cores and outside the memory check.
    pub fn start(&self, threads: Option<usize>) -> Result<Options, Diagnostic> {
        threads.map_or(Ok(()), |threads| Options::default().threads(threads).validate())?;
        let threads = threads.or(self.0.as_ref().map(|connection| connection.cores));
        let started = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build_global();
        // An error without a cause means that a host program has started the pool already.
        let is_hosted = started.as_ref().is_err_and(|error| error.source().is_none());
        let own_threads = threads.filter(|_| is_hosted);
        let options = own_threads.into_iter().fold(Options::default(), Options::threads);
        let started = if is_hosted { Ok(()) } else { started };
        self.agree(started.map_err(|error| {
            Diagnostic::new(format!("cannot start the threads: {error}"))
                .help("use fewer with --threads, or raise the limits on processes and memory")
        }))?;
        let share = |options: Options, connection: &Arc<Connection>| {
            options.link(connection.metered.clone())
        };
        Ok(self.0.iter().fold(options, share))
    }

    /// Each rank's number, in their order.
    pub fn each(&self, mine: u64) -> Vec<u64> {
        self.0.as_ref().map_or(vec![mine], |connection| each(&*connection.link, mine))
    }

    pub fn max(&self, mine: u64) -> u64 {
        self.each(mine).into_iter().fold(0, u64::max)
    }

    pub fn any(&self, mine: bool) -> bool {
        self.max(mine.into()) > 0
    }

    /// The leader's number.
    pub fn follow(&self, mine: u64) -> u64 {
        self.each(mine)[LEADER]
    }

    /// The text of rank `from`.
    fn broadcast(&self, from: usize, mine: &str) -> String {
        let mut bytes = vec![0.0; self.each(mine.len() as u64)[from] as usize];
        if self.rank() == from {
            bytes = mine.bytes().map(f64::from).collect();
        }
        self.0.iter().for_each(|connection| connection.link.sum(&mut bytes));
        String::from_utf8_lossy(&Vec::from_iter(bytes.iter().map(|&byte| byte as u8))).into_owned()
    }

    /// Fails on every rank if it has failed on any, with the cause on the first of those.
    pub fn agree<T>(&self, outcome: Result<T, impl Into<Diagnostic>>) -> Result<T, Diagnostic> {
        let outcome = outcome.map_err(Into::into);
        let failed = self.each(outcome.is_err().into());
        let Some(first) = failed.iter().position(|&failed| failed > 0) else { return outcome };
        let mine = outcome.err();
        let text = self.broadcast(first, &mine.as_ref().map_or(String::new(), Diagnostic::pack));
        Err(match mine {
            Some(diagnostic) if first == LEADER => diagnostic,
            _ => Diagnostic::unpack(&text).note(format!("on rank {first} of {}", self.size())),
        })
    }

    /// Lets the leader alone do the work, and all know if it failed.
    pub fn lead<T, E: Into<Diagnostic>>(
        &self,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<Option<T>, Diagnostic> {
        self.agree(self.is_leader().then(work).transpose())
    }

    /// Ranks that were given different things would not take the same steps.
    pub fn require_same(&self, what: &str, fingerprint: u64) -> Result<(), Diagnostic> {
        let all = self.each(fingerprint);
        match all.iter().position(|&other| other != all[LEADER]) {
            Some(rank) => Err(Diagnostic::new(format!("ranks 0 and {rank} have different {what}"))
                .help("the ranks solve one problem together: give them all the same")),
            None => Ok(()),
        }
    }

    /// The largest counts of any rank, if there are several.
    pub fn traffic(&self) -> Option<Traffic> {
        let mine = *self.0.as_ref()?.traffic.lock().ok()?;
        Some(Traffic {
            halos: self.max(mine.halos),
            halo_bytes: self.max(mine.halo_bytes),
            reductions: self.max(mine.reductions),
            reduction_bytes: self.max(mine.reduction_bytes),
        })
    }
}

/// A gather copies bits, so they need not make a number.
fn each(link: &dyn Link, mine: u64) -> Vec<u64> {
    link.gather(&[f64::from_bits(mine)]).into_iter().map(f64::to_bits).collect()
}
