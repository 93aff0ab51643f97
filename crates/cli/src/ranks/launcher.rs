//! Notices `mpirun` and `srun`.

use std::env;

use rmtr_files::internal::diagnostic::Diagnostic;

use super::Ranks;

/// `SLURM_NTASKS` is not among them: `sbatch` sets it for a script that runs only once.
const RANK_COUNTS: [&str; 5] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "PMIX_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
];

/// Some launchers give a rank and no count.
const RANKS: [&str; 4] = ["PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE"];

/// What a launcher says that it has started.
#[derive(Clone, Copy)]
pub(super) struct Announced {
    variable: &'static str,
    pub ranks: usize,
}

impl Announced {
    pub fn find() -> Option<Self> {
        RANK_COUNTS.into_iter().find_map(|variable| {
            Some(Self { variable, ranks: env::var(variable).ok()?.trim().parse().ok()? })
        })
    }

    /// Each rank would solve the whole problem, and all would write the same files.
    pub fn refuse(self, cause: &str, cure: &str) -> Diagnostic {
        let Self { variable, ranks } = self;
        Diagnostic::new(format!("{cause}, but was started as one of {ranks} ranks"))
            .note(format!("{variable} is {ranks}"))
            .note(way_out())
            .help(cure)
    }
}

/// Launchers set several variables, and any one that is left would be noticed in its turn.
fn way_out() -> String {
    let set = RANK_COUNTS.iter().chain(&RANKS).filter(|variable| env::var_os(variable).is_some());
    let flags = String::from_iter(set.map(|variable| format!(" -u {variable}")));
    format!(
        "if this is a lone command, as in an interactive Slurm step, put `env{flags}` before it"
    )
}

/// Runs a command with the ranks that were launched, or with the reason why there can be none.
#[cfg(feature = "mpi")]
pub fn launch<T>(command: impl FnOnce(Result<Ranks, Diagnostic>) -> T) -> T {
    let announced = Announced::find();
    let has_rank = || RANKS.iter().any(|variable| env::var_os(variable).is_some());
    // Starting MPI takes long, and may fail on a login node, so a lone process does without.
    match announced.map_or_else(has_rank, |announced| announced.ranks > 1) {
        true => super::world::run(announced, command),
        false => command(Ok(Ranks::default())),
    }
}

/// Runs a command with the ranks that were launched, or with the reason why there can be none.
#[cfg(not(feature = "mpi"))]
pub fn launch<T>(command: impl FnOnce(Result<Ranks, Diagnostic>) -> T) -> T {
    let cure = "start one process, which uses all cores, or build it with `--features mpi`";
    let later_rank = |variable| {
        Some((
            variable,
            env::var(variable).ok()?.trim().parse().ok().filter(|&rank: &usize| rank > 0)?,
        ))
    };
    command(match (Announced::find(), RANKS.into_iter().find_map(later_rank)) {
        (Some(announced), _) if announced.ranks > 1 => {
            Err(announced.refuse("this rmtr is built without MPI", cure))
        }
        // Rank 0 cannot know of the others, so it goes on, and alone writes the files.
        (_, Some((variable, rank))) => Err(Diagnostic::new(format!(
            "this rmtr is built without MPI, but was started as rank {rank}"
        ))
        .note(format!("{variable} is {rank}"))
        .note(way_out())
        .help(cure)),
        _ => Ok(Ranks::default()),
    })
}
