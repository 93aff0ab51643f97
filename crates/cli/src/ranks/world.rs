//! Starts and ends MPI around a command.

use std::sync::Arc;
use std::{panic, process};

use rmtr::mpi::collective::CommunicatorCollectives;
use rmtr::mpi::topology::{Communicator, SimpleCommunicator};
use rmtr::mpi::{self, Threading};
use rmtr_files::internal::diagnostic::Diagnostic;

use super::launcher::Announced;
use super::meter::Meter;
use super::{Connection, LEADER, Ranks, placement};
use crate::console;

pub(super) fn run<T>(
    announced: Option<Announced>,
    command: impl FnOnce(Result<Ranks, Diagnostic>) -> T,
) -> T {
    exit_on_panic();
    let (universe, _) =
        mpi::initialize_with_threading(Threading::Serialized).expect("MPI starts only here");
    let world = universe.world();
    if world.rank() as usize != LEADER {
        console::mute();
    }
    let outcome = command(join(&world, announced));
    // A launcher kills the rest when one rank exits with a failure, so all must be done by then.
    world.barrier();
    outcome
}

/// Unwinding would end in `MPI_Finalize`, and wait there for ranks that wait for this one.
fn exit_on_panic() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        report(panic);
        process::exit(101);
    }));
}

fn join(world: &SimpleCommunicator, announced: Option<Announced>) -> Result<Ranks, Diagnostic> {
    if world.size() == 1 {
        let cure = "use the mpirun of the MPI that rmtr was built with, or `srun --mpi=pmix`";
        let refuse = |announced: Announced| Err(announced.refuse("MPI finds rmtr alone", cure));
        return announced.map_or(Ok(Ranks::default()), refuse);
    }
    let link = rmtr::internal::link_over(world)?;
    let machine = rmtr::internal::link_over(&world.split_shared(world.rank()))?;
    let meter = Meter { link: link.clone(), traffic: Arc::default() };
    Ok(Ranks(Some(Arc::new(Connection {
        link,
        traffic: meter.traffic.clone(),
        metered: Arc::new(meter),
        on_machine: machine.ranks(),
        cores: placement::share_of_cores(&*machine),
    }))))
}
